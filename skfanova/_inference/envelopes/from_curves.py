"""A global envelope from any observed and simulated curves."""

from typing import Any

import numpy as np

from ..._input.curves import resolve_domain
from ..._input.domain import Domain
from ..._input.floats import as_floats
from ..._input.grid import Grid
from ..._input.origin import origin_of
from ..._input.shapes import tested_points
from ..._input.tables import labels_of
from ..._resampling.pvalues import warn_if_unattainable
from ..._results.band import Layout
from ..._results.envelope import Envelope
from ..._utils.messages import InferenceWarning, warn
from ..._utils.params import check_fraction, check_option
from .columns import StoredColumns
from .orderings import ORDERINGS, rank_band
from .ranks import SIDES
from .trust import doubt_about_ranks


def global_envelope(
    observed: Any,
    simulated: Any,
    *,
    ordering: str = "erl",
    alternative: str = "two-sided",
    alpha: float = 0.05,
    grid: Any = None,
) -> Envelope:
    """Test whether a curve is extreme among curves simulated under a null hypothesis.

    Parameters
    ----------
    observed : array-like of shape (n_points,) or (n_panels, n_points)
        The curve, or several that are to share one error rate.
    simulated : array-like of shape (n_simulations, ...)
        Curves of the same shape, exchangeable with ``observed`` under the null
        hypothesis.
    ordering : {"erl", "rank", "area", "continuous"}, default="erl"
        How curves are ordered; see :class:`GlobalEnvelopeTest`.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        Which values are extreme.
    alpha : float, default=0.05
        The family-wise level of the band.
    grid : array-like of shape (n_points,) or Grid, default=None
        Where the curves are observed. By default the numbers that name the columns of
        ``simulated``, or else 0, 1, 2, ... With a Grid they can be images.

    Returns
    -------
    Envelope
        The band and its p-value; panels are labelled 0, 1, 2, ...

    References
    ----------
    Myllymäki, Mrkvička, Grabarnik, Seijo and Hahn (2017). Global envelope tests for
    spatial processes. Journal of the Royal Statistical Society B 79, 381-404.

    Examples
    --------
    >>> import numpy as np
    >>> from skfanova import global_envelope
    >>> walks = np.random.default_rng(0).normal(size=(1000, 50)).cumsum(axis=1)
    >>> walks[0, 10:20] += 25
    >>> global_envelope(walks[0], walks[1:]).regions()
    [Region(label=0, start=10.0, end=19.0, side='above')]
    """
    check_option("ordering", ordering, ORDERINGS)
    check_option("alternative", alternative, SIDES)
    alpha = check_fraction("alpha", alpha)
    curve, null = as_floats(observed), as_floats(simulated)
    labels, origin = labels_of(simulated), origin_of(simulated)
    own = None if origin is None else origin.grid
    known = own if grid is None else grid
    if isinstance(known, Grid | Domain) and null.shape[1:] == curve.shape:
        curve, null = tested_points(curve[None], known)[0], tested_points(null, known)
    if curve.ndim not in (1, 2) or null.shape[1:] != curve.shape or not null.size:
        raise ValueError(
            "observed must have shape (n_points,) or (n_panels, n_points), and "
            f"simulated one more leading axis; got {curve.shape} and {null.shape}. If "
            "each simulation is a column, pass simulated.T."
        )
    for name, values in (("observed", curve), ("simulated", null)):
        if not np.isfinite(values).all():
            raise ValueError(f"{name} contains NaN or inf; leave those points out.")
    curve = np.atleast_2d(curve)
    if hasattr(observed, "iloc") and observed.ndim == 1 and labels.points is not None:
        index, names = list(observed.index), list(labels.points)
        if index != names and set(index) == set(names):
            raise ValueError(
                "observed has the columns of simulated in another order. Pass "
                "observed[simulated.columns]."
            )
    points = resolve_domain(grid, own, labels, curve.shape[1])
    source = StoredColumns(curve, null.reshape(len(null), *curve.shape))
    band = rank_band(source, curve, ordering, alternative, alpha)
    warn_if_unattainable(band.ranking.smallest_pvalue, alpha, "Use more simulations.")
    if doubt := doubt_about_ranks(band, alternative == "two-sided", None):
        warn(doubt, InferenceWarning)
    varying = np.ones(len(points), dtype=bool)
    return Layout(points, tuple(range(len(curve))), "value", varying).envelope(band)
