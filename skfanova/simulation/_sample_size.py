"""The search for a sample size that reaches a given power."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from .._results.studies import PowerCurve
from .._utils.params import check_fraction, check_integer
from .._utils.typing import Seed
from ._design import Allocation
from ._power import build_curve
from ._study import Study, binomial_interval
from ._warnings import Notice, show_once

if TYPE_CHECKING:
    from ..plotting import PowerCurveDisplay

_RESOLUTION = 0.03  # sizes closer than this share differ by less than the noise
_FIRST_LOOK = 100  # runs that settle a size far from the answer


@dataclass(frozen=True, eq=False)
class SampleSize:
    """The result of :func:`required_sample_size`.

    Attributes
    ----------
    n : int
        The number of curves in the smallest group, or of subjects.
    group_sizes : tuple of int or None
        The size of each group; ``None`` for repeated curves.
    power : float
        The power at ``n``, from runs that the search did not use.
    low, high : float
        Its exact 95 % interval; ``low`` is at least ``target``.
    target : float
        The power that was asked for.
    curve : PowerCurve
        The power at every size that was tried.

    Examples
    --------
    >>> from functools import partial
    >>> from skfanova import FmaxTest
    >>> from skfanova.datasets import make_curves
    >>> from skfanova.simulation import required_sample_size
    >>> test, generator = FmaxTest(n_resamples=99), partial(make_curves, effect=9.0)
    >>> required_sample_size(test, generator, n_runs=50, random_state=0).group_sizes
    (4, 4, 4)
    """

    n: int
    group_sizes: tuple[int, ...] | None
    power: float
    low: float
    high: float
    target: float
    curve: PowerCurve = field(repr=False)

    def plot(self, ax: Any = None) -> "PowerCurveDisplay":
        """Draw the sizes tried and the one found, on ``ax`` or on a new figure."""
        from ..plotting import PowerCurveDisplay

        display = PowerCurveDisplay(self.curve, target=self.target, sample_size=self.n)
        return display.plot(ax)


def required_sample_size(
    test: Any,
    generator: Callable[..., Any],
    *,
    power: float = 0.8,
    allocation: Sequence[float] | None = None,
    min_size: int = 4,
    max_size: int = 1000,
    n_runs: int = 1000,
    alpha: float = 0.05,
    random_state: Seed = None,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> SampleSize:
    """Find a sample size at which a test reaches the given power.

    A size is accepted when the whole 95 % interval of its simulated power is at least
    ``power``. Doubling and bisection find the smallest such size. As a search favours
    sizes whose runs were lucky, that size must then pass on new runs, and is raised
    until it does. The result therefore errs on the large side: with the defaults its
    true power is typically 0.82 to 0.86. More runs narrow that margin.

    Parameters
    ----------
    test : estimator
        A test, or a Pipeline that ends in one.
    generator : callable
        The effect and the noise, as in :func:`power_curve`.
    power : float, default=0.8
        The probability of rejection to reach.
    allocation : sequence of float, default=None
        The relative size of each group, as in :func:`power_curve`.
    min_size, max_size : int, default=4 and 1000
        The range of the search, in curves in the smallest group, or in subjects. Raise
        ``min_size`` for a test that cannot be fitted on so few curves.
    n_runs : int, default=1000
        The number of samples at each size near the answer; others need fewer.
    alpha, random_state, n_jobs, verbose
        As in :func:`rejection_rates`.

    Returns
    -------
    SampleSize
        The size ``n``, its ``group_sizes`` and its ``power``, with ``plot()``.

    Raises
    ------
    ValueError
        If even ``max_size`` does not reach the power.

    Examples
    --------
    >>> from functools import partial
    >>> from skfanova import FmaxTest
    >>> from skfanova.datasets import make_curves
    >>> from skfanova.simulation import required_sample_size
    >>> test, generator = FmaxTest(n_resamples=99), partial(make_curves, effect=2.0)
    >>> result = required_sample_size(test, generator, n_runs=50, random_state=0)
    >>> 6 <= result.n <= 14, result.low >= 0.8
    (True, True)
    >>> display = result.plot()
    """
    target = check_fraction("power", power)
    min_size = check_integer("min_size", min_size, 2)
    max_size = check_integer("max_size", max_size, min_size)
    n_runs = check_integer("n_runs", n_runs)
    if binomial_interval(n_runs, n_runs)[0] < target:
        raise ValueError(
            f"n_runs={n_runs} cannot show a power of {target:g}, even if every run "
            f"rejects. Use n_runs={math.ceil(round(20 / (1 - target), 6))} or more."
        )
    study = Study(
        test, alpha=alpha, random_state=random_state, n_jobs=n_jobs, verbose=verbose
    )
    if len(study.names) > 1:
        raise ValueError(
            f"required_sample_size takes one test; got {len(study.names)}. Call it for "
            "each, or compare them with power_curve."
        )
    design = Allocation(generator, allocation)
    search = _Search(study, design, target, n_runs)

    n = search.bisect(min_size, max_size)
    while n is not None and not search.confirms(n):
        n = min(max_size, math.ceil(n * (1 + _RESOLUTION))) if n < max_size else None
    # Warnings about the sizes that were passed over would only mislead.
    show_once(search.notices)
    curve = search.curve()
    if n is None:
        raise ValueError(
            f"With max_size={max_size} {design.unit} the power is "
            f"{curve.power[0, -1]:.3f} (95 % interval {curve.low[0, -1]:.3f} to "
            f"{curve.high[0, -1]:.3f}), which does not assure {target:g}. Check that "
            "the generator's groups differ, or raise max_size."
        )
    at = 0, curve.sample_sizes.searchsorted(n)
    return SampleSize(
        n=n,
        group_sizes=design.group_sizes(n),
        power=float(curve.power[at]),
        low=float(curve.low[at]),
        high=float(curve.high[at]),
        target=target,
        curve=curve,
    )


class _Search:
    """Simulations at one size after another, none of which shares a run."""

    def __init__(
        self, study: Study, design: Allocation, target: float, n_runs: int
    ) -> None:
        self.study = study
        self.design = design
        self.target = target
        self.n_runs = n_runs
        self.next_run = 0
        self.tried: dict[int, tuple[int, int]] = {}  # size: (rejections, runs)
        self.notices: Counter[Notice] = Counter()  # of the latest simulation

    def bisect(self, min_size: int, max_size: int) -> int | None:
        """Return the smallest size that seems enough, if there is one."""
        short, enough = min_size - 1, min_size
        while not self.seems_enough(enough):
            if enough == max_size:
                return None
            short, enough = enough, min(2 * enough, max_size)
        while enough - short > max(1, _RESOLUTION * enough):
            middle = (short + enough) // 2
            if self.seems_enough(middle):
                enough = middle
            else:
                short = middle
        return enough

    def seems_enough(self, n: int) -> bool:
        """Judge a size, on few runs if it is far from the answer."""
        first = min(_FIRST_LOOK, self.n_runs)
        low, high = self._extend(n, first)
        if low < self.target <= high and first < self.n_runs:
            low, _ = self._extend(n, self.n_runs - first)
        return low >= self.target

    def confirms(self, n: int) -> bool:
        """Judge a size on new runs alone."""
        self.tried.pop(n, None)
        return self._extend(n, self.n_runs)[0] >= self.target

    def curve(self) -> PowerCurve:
        """Return the power at every size tried."""
        sizes = sorted(self.tried)
        counts, n_runs = np.array([self.tried[n] for n in sizes]).T
        return build_curve(self.study, self.design, sizes, counts[None], n_runs)

    def _extend(self, n: int, n_runs: int) -> tuple[float, float]:
        """Add runs at size ``n``, and return the interval of its power."""
        runs = range(self.next_run, self.next_run + n_runs)
        self.next_run = runs.stop
        scenarios = [self.design.scenario(n)]
        counts, self.notices = self.study.count_rejections(scenarios, runs)
        rejections, earlier_runs = self.tried.get(n, (0, 0))
        self.tried[n] = rejections + counts.item(), earlier_runs + n_runs
        low, high = binomial_interval(*self.tried[n])
        return float(low), float(high)
