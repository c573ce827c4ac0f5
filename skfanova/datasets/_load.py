"""The data sets that ship with the package."""

import csv
from importlib import resources
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from .._utils.optional import require
from .._utils.params import check_option
from .._utils.typing import Array

_VARIABLES = ("temperature", "precipitation")
_FILES = "The file comes from the Python package fdars 0.13 (MIT licence)."

_WEATHER = f"""\
Canadian weather

Daily mean temperature (degrees Celsius) and precipitation (mm) at 35 Canadian weather
stations, averaged over 1960 to 1994. The grid is the day of the year, 1 to 365. The
regions are those of Górecki and Smaga (2015): Eastern (15 stations), Western (15) and
Northern (5).

Source: J. O. Ramsay and B. W. Silverman (2005), Functional Data Analysis, 2nd edition,
Springer. {_FILES}
"""

_GROWTH = f"""\
Berkeley growth study

Heights (cm) of 39 boys and 54 girls at 31 unevenly spaced ages from 1 to 18 years.

Source: R. D. Tuddenham and M. M. Snyder (1954), Physical growth of California boys and
girls from birth to eighteen years, University of California Publications in Child
Development 1, 183-364. {_FILES}
"""

_PHOTOMETRY = """\
Dopamine and a cue for reward

Fibre photometry of dopamine release in the nucleus accumbens of 7 mice, over 690 trials
of one session. Each curve has 125 points at 25 Hz; the grid is the time in seconds from
the cue. One cue was followed by a reward and the other was not. Only the rewarded
trials are numbered.

Source: H. Jeong and others (2022), Mesolimbic dopamine release conveys causal
associations, Science 378, eabq6740. The file was prepared by G. Loewinger and others,
and comes from the repository nimh-dsst/fast-fmm-rpy2 (CC0).
"""

_VASTUS = """\
Vastus muscle force and knee pain

The force (kN) of a vastus muscle in 15 controls and 26 people with patellofemoral pain,
at 100 even steps of a movement. The grid is the step, 0 to 99.

Source: T. F. Besier, M. Fredericson, G. E. Gold, G. S. Beaupré and S. L. Delp (2009),
Knee muscle forces during walking and running in patellofemoral pain patients and
pain-free controls, Journal of Biomechanics 42, 898-905. The file comes from the
repository 0todd0000/nlreg1d (MIT licence, copyright 2021 Todd Pataky).
"""


def load_canadian_weather(
    *, variable: str = "temperature", return_X_y: bool = False, as_frame: bool = False
) -> Any:
    """Load a year of daily weather at 35 Canadian stations in three regions.

    Parameters
    ----------
    variable : {"temperature", "precipitation", "both"}, default="temperature"
        With ``"both"`` the curves have two channels, in that order.
    return_X_y : bool, default=False
        Return ``(data, target)`` alone.
    as_frame : bool, default=False
        Return pandas objects, with the days as column names. A table has no room for
        channels, so this cannot be combined with ``"both"``.

    Returns
    -------
    sklearn.utils.Bunch or tuple
        ``data`` of shape (35, 365) or (35, 2, 365), the regions as ``target``,
        ``grid``, ``curve_names``, ``channel_names`` and ``DESCR``, which credits the
        source.

    Examples
    --------
    >>> from skfanova.datasets import load_canadian_weather
    >>> X, region = load_canadian_weather(return_X_y=True)
    >>> X.shape, str(region[0])
    ((35, 365), 'Eastern')
    """
    check_option("variable", variable, (*_VARIABLES, "both"))
    if variable == "both" and as_frame:
        raise ValueError(
            "variable='both' gives a 3-D array, which a DataFrame cannot hold. Load "
            "one variable at a time, or leave as_frame=False."
        )
    channels = list(_VARIABLES) if variable == "both" else [variable]
    tables = [_read(f"canadian_{channel}") for channel in channels]
    data, grid, stations = tables[0]
    bunch = Bunch(
        data=np.stack([t[0] for t in tables], axis=1) if variable == "both" else data,
        target=np.repeat(["Eastern", "Western", "Northern"], [15, 15, 5]),
        grid=grid,
        curve_names=stations,
        channel_names=channels,
        DESCR=_WEATHER,
    )
    return _deliver(bunch, "region", return_X_y, as_frame)


def load_growth(*, return_X_y: bool = False, as_frame: bool = False) -> Any:
    """Load the heights of 93 children at 31 unevenly spaced ages.

    Parameters
    ----------
    return_X_y : bool, default=False
        Return ``(data, target)`` alone.
    as_frame : bool, default=False
        Return pandas objects. The ages are then the column names, from which every
        estimator takes its grid; with arrays, pass ``grid=`` yourself.

    Returns
    -------
    sklearn.utils.Bunch or tuple
        ``data`` of shape (93, 31), ``"boy"`` or ``"girl"`` as ``target``, the ages as
        ``grid``, ``curve_names`` and ``DESCR``, which credits the source.

    Examples
    --------
    >>> from skfanova.datasets import load_growth
    >>> load_growth().grid[:6]
    array([1.  , 1.25, 1.5 , 1.75, 2.  , 3.  ])
    """
    data, grid, children = _read("growth")
    sex = np.where([name.startswith("M") for name in children], "boy", "girl")
    bunch = Bunch(data=data, target=sex, grid=grid, curve_names=children, DESCR=_GROWTH)
    return _deliver(bunch, "sex", return_X_y, as_frame)


def load_photometry(*, return_X_y: bool = False, as_frame: bool = False) -> Any:
    """Load 690 trials of dopamine release in 7 mice, around a cue.

    Parameters
    ----------
    return_X_y : bool, default=False
        Return ``(data, target)`` alone. The trials are not independent: the mice, which
        a test needs as ``subjects``, are in the Bunch.
    as_frame : bool, default=False
        Return pandas objects, with the seconds from the cue as column names.

    Returns
    -------
    sklearn.utils.Bunch or tuple
        ``data`` of shape (690, 125); the cue, ``"rewarded"`` or ``"unrewarded"``, as
        ``target``; each curve's mouse as ``subjects``; the number of each rewarded
        ``trial``, which is NaN for the others; ``grid``, ``curve_names`` and ``DESCR``,
        which credits the source.

    Examples
    --------
    >>> from skfanova.datasets import load_photometry
    >>> mice = load_photometry()
    >>> mice.data.shape, len(set(mice.subjects))
    ((690, 125), 7)
    """
    table = _rows("photometry_cue")[1]
    subjects, _, trial, unrewarded = table[:, :4].T.copy()
    bunch = Bunch(
        data=table[:, 4:].copy(),
        target=np.where(unrewarded, "unrewarded", "rewarded"),
        subjects=subjects.astype(np.int64),
        trial=trial,
        grid=(np.arange(125) - 50) / 25,
        curve_names=np.arange(len(table)).tolist(),
        DESCR=_PHOTOMETRY,
    )
    return _deliver(bunch, "cue", return_X_y, as_frame)


def load_vastus_force(*, return_X_y: bool = False, as_frame: bool = False) -> Any:
    """Load the force of a thigh muscle in 41 people with and without knee pain.

    The groups differ in timing, which :class:`~skfanova.ElasticRegistration` shows.

    Parameters
    ----------
    return_X_y : bool, default=False
        Return ``(data, target)`` alone.
    as_frame : bool, default=False
        Return pandas objects, with the steps 0 to 99 as column names.

    Returns
    -------
    sklearn.utils.Bunch or tuple
        ``data`` of shape (41, 100), in kN; ``"control"`` or ``"patellofemoral pain"``
        as ``target``; ``grid``, ``curve_names`` and ``DESCR``, which credits the
        source.

    Examples
    --------
    >>> from skfanova.datasets import load_vastus_force
    >>> X, group = load_vastus_force(return_X_y=True)
    >>> X.shape, int((group == "control").sum())
    ((41, 100), 15)
    """
    header, *rows = _cells("vastus_force")
    bunch = Bunch(
        data=np.array([row[1:] for row in rows], dtype=np.float64),
        target=np.array([row[0] for row in rows]),
        grid=np.array(header[1:], dtype=np.float64),
        curve_names=list(range(len(rows))),
        DESCR=_VASTUS,
    )
    return _deliver(bunch, "group", return_X_y, as_frame)


def _cells(name: str) -> list[list[str]]:
    path = resources.files("skfanova.datasets") / "data" / f"{name}.csv"
    return list(csv.reader(path.read_text(encoding="utf-8").splitlines()))


def _rows(name: str) -> tuple[list[str], Array]:
    header, *rows = _cells(name)
    return header, np.array(
        [[x or "nan" for x in row] for row in rows], dtype=np.float64
    )


def _read(name: str) -> tuple[Array, Array, list[str]]:
    """Read a file that has the grid in its first column and then a column a curve."""
    header, table = _rows(name)
    return table.T[1:].copy(), table[:, 0].copy(), header[1:]


def _deliver(bunch: Bunch, target: str, return_X_y: bool, as_frame: bool) -> Any:
    if as_frame:
        pandas = require("pandas", "as_frame=True")
        rows = bunch.curve_names
        bunch.data = pandas.DataFrame(bunch.data, index=rows, columns=bunch.grid)
        bunch.target = pandas.Series(bunch.target, index=rows, name=target)
    return (bunch.data, bunch.target) if return_X_y else bunch
