"""The result of a global envelope test."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._input.grid import Axis, Grid
from .._input.optional import require
from .._input.typing import Array

if TYPE_CHECKING:
    from ..plotting import EnvelopeDisplay


class Region(NamedTuple):
    """A run of points outside the band, from ``start`` to ``end`` inclusive."""

    label: Any
    start: Any
    end: Any
    side: str


@dataclass(frozen=True, eq=False, repr=False)
class Envelope:
    """A simultaneous band for one or more curves, and where they leave it.

    Under the null hypothesis the observed curves stay inside the band at every point
    of every panel with probability at least ``1 - alpha``. Without ties,
    ``outside.any() == (pvalue <= alpha)``. Tests and :func:`global_envelope` build it.

    Attributes
    ----------
    grid : ndarray of shape (n_points,)
        Where the curves are observed.
    labels : tuple
        One label a panel.
    observed : ndarray of shape (n_panels, n_points)
        The statistic of the data.
    central : ndarray of shape (n_panels, n_points)
        Its centre under the null hypothesis.
    lower, upper : ndarray of shape (n_panels, n_points)
        The band; infinite on the side that a one-sided test ignores.
    outside : ndarray of bool, shape (n_panels, n_points)
        Where ``observed`` lies strictly outside the band.
    alpha : float
        The family-wise level.
    pvalue : float
        The p-value of all panels together.
    panel_pvalues : ndarray of shape (n_panels,)
        P-values adjusted for all panels and points; the smallest is ``pvalue``.
    quantity : str
        What the curves measure, for the axis of a plot.

    Examples
    --------
    >>> from skfanova import FmaxTest
    >>> from skfanova.datasets import load_growth
    >>> X, sex = load_growth(return_X_y=True, as_frame=True)
    >>> FmaxTest(random_state=0).fit(X, sex).envelope_.regions()[-1]
    Region(label='F', start=14.0, end=18.0, side='above')
    """

    grid: Array
    labels: tuple[Any, ...]
    observed: Array
    central: Array
    lower: Array
    upper: Array
    outside: Array
    alpha: float
    pvalue: float
    panel_pvalues: Array
    quantity: str = "value"
    _axis: Axis = field(default=Axis(), kw_only=True)

    def regions(self) -> list[Region]:
        """List the runs of points at which the observed curves leave the band.

        Returns
        -------
        list of named tuples
            ``label``, ``start`` and ``end`` (the lowest and the highest value of the
            grid in the run) and ``side``, which is ``"above"`` or ``"below"``. No run
            crosses a hole in the grid. They can be passed to ``pandas.DataFrame``.
        """
        sides = np.where(self.observed > self.central, 1, -1)
        sides[self.observed > self.upper], sides[self.observed < self.lower] = 1, -1
        grid = grid_of(self)
        return [
            Region(label, start, end, "above" if side > 0 else "below")
            for label, marks in zip(self.labels, sides * self.outside, strict=True)
            for start, end, side in grid.runs(marks)
        ]

    def to_frame(self) -> Any:
        """Return the envelope as a table with one row a panel and point.

        Returns
        -------
        pandas.DataFrame
            The columns ``label``, ``grid``, ``observed``, ``central``, ``lower``,
            ``upper`` and ``outside``.
        """
        return panel_frame(self, ("observed", "central", "lower", "upper", "outside"))

    def plot(self, ax: Any = None, **options: Any) -> "EnvelopeDisplay":
        """Draw each panel with its band, its observed curve and the exceedances.

        Parameters
        ----------
        ax : matplotlib axes or an array of them, default=None
            One for each panel. None makes a new figure.
        **options
            Passed to :meth:`skfanova.plotting.EnvelopeDisplay.plot`.

        Returns
        -------
        EnvelopeDisplay
            The figure, its axes and its artists.
        """
        from ..plotting import EnvelopeDisplay

        return EnvelopeDisplay(self).plot(ax, **options)

    def __repr__(self) -> str:
        return (
            f"Envelope({len(self.labels)} panel(s) x {len(self.grid)} points, "
            f"alpha={self.alpha:g}, pvalue={self.pvalue:.4g}, "
            f"{int(self.outside.sum())} points outside)"
        )


def grid_of(band: Any) -> Grid:
    """Return the grid of an envelope or of a confidence band."""
    return Grid.of(np.asarray(band.grid), band._axis)


def panel_frame(band: Any, fields: tuple[str, ...]) -> Any:
    """Lay the (n_panels, n_points) fields of a band out as a long table."""
    columns = {
        "label": [label for label in band.labels for _ in band.grid],
        "grid": np.tile(band.grid, len(band.labels)),
        **{name: getattr(band, name).ravel() for name in fields},
    }
    return require("pandas", "to_frame").DataFrame(columns)
