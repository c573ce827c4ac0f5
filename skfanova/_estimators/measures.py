"""The method ``measure``, which FunctionalANOVA and SparseANOVA share."""

from dataclasses import replace
from typing import Any

from .._analysis.measure import Wanted, measure_curves
from .._report.captions import SELECTED
from .._report.measurement import measurement_warnings
from .._results.measurement import Measurement
from .._utils.limits import explaining_memory
from .._utils.messages import warn
from .effects import EffectsTest


@explaining_memory()
def measure(
    self: EffectsTest,
    what: Any,
    window: Any = None,
    factor: Any = None,
    *,
    of: str = "means",
    control: Any = None,
    by: Any = None,
    at: Any = None,
    fraction: float = 0.5,
) -> Measurement:
    """Read peaks, latencies or areas off the mean curves, and compare them.

    Choose the window before looking at the differences. A time that the curve does not
    determine gets a warning, and an interval of all that is possible. The intervals are
    two-sided, with the test's own seed and ``alpha``, and at least 999 resamples.

    Parameters
    ----------
    what : str, callable, or a list of those
        ``"mean"``, ``"area"``, ``"peak"``, ``"trough"``, ``"range"``, ``"peak_time"``,
        ``"trough_time"``, ``"onset"``, or a function that takes the window's
        ``(curve, grid)`` to a number. Times are read after smoothing, as far as the
        noise is rough.
    window : (start, end), default=None
        In the grid's units, both included; None is the whole curve, or that end of it.
        On a periodic grid the start may come after the end.
    factor : str, default=None
        The factor whose levels are measured, as for :meth:`posthoc`.
    of : {"means", "differences"}, default="means"
        Measure each level's mean curve, or the difference curve of each pair.
    control : label, default=None
        Compare each other level with this one only.
    by : str, default=None
        A second factor, at each of whose levels the curves are measured. With
        ``of="differences"``, its levels are what is compared.
    at : dict, default=None
        Values of covariates, as for :meth:`posthoc`; they count as ``by`` does.
    fraction : float, default=0.5
        The onset is where a curve first reaches this share of its peak in the window,
        counted from 0; or of its trough, if it only falls below 0.

    Returns
    -------
    Measurement
        The levels' measures and their differences, with ``to_frame()``, ``summary()``
        and ``plot()``. All the differences share one error rate.
    """
    problem, factor = self._problem_of(factor).held_at(at), self._factor_of(factor)
    wanted = Wanted(what, window, factor, of, control, by, fraction)
    found = measure_curves(problem, wanted)
    for message in measurement_warnings(found):
        warn(message)
    return (
        found
        if self._analysis.selection is None
        else replace(found, _reminder=SELECTED)
    )
