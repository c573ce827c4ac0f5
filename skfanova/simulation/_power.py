"""Power as a function of the sample size."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._results.studies import PowerCurve
from .._utils.params import check_integer
from .._utils.typing import Array, Seed
from ._design import Allocation
from ._study import Study, binomial_interval
from ._warnings import show_once


def power_curve(
    tests: Any,
    generator: Callable[..., Any],
    *,
    sample_sizes: Sequence[int] = (5, 10, 20, 40, 80),
    allocation: Sequence[float] | None = None,
    n_runs: int = 1000,
    alpha: float = 0.05,
    random_state: Seed = None,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> PowerCurve:
    """Simulate the power of tests at several sample sizes.

    Parameters
    ----------
    tests : estimator, list of estimators, or dict from names to estimators
        As in :func:`rejection_rates`.
    generator : callable
        As in :func:`rejection_rates`, with a parameter named ``group_sizes`` or
        ``n_subjects``, which is set here. For a stated effect and noise use, say,
        ``partial(make_curves, effect=1.0, noise="t")``; for pilot curves,
        :func:`pilot_generator`.
    sample_sizes : sequence of int, default=(5, 10, 20, 40, 80)
        The numbers of curves in the smallest group, or of subjects.
    allocation : sequence of float, default=None
        The relative size of each group: ``(2, 1)`` makes the first twice as large as
        the second. ``None`` gives equal groups, as many as the generator draws by
        default.
    n_runs : int, default=1000
        The number of samples of each size.
    alpha, random_state, n_jobs, verbose
        As in :func:`rejection_rates`.

    Returns
    -------
    PowerCurve
        The powers and their intervals, with ``to_frame()`` and ``plot()``.

    Examples
    --------
    >>> from functools import partial
    >>> from skfanova import FmaxTest
    >>> from skfanova.datasets import make_curves
    >>> from skfanova.simulation import power_curve
    >>> curve = power_curve(
    ...     FmaxTest(n_resamples=99),
    ...     partial(make_curves, effect=1.5),
    ...     sample_sizes=[4, 30],
    ...     n_runs=50,
    ...     random_state=0,
    ... )
    >>> curve.power > 0.8
    array([[False,  True]])
    >>> display = curve.plot(target=0.8)
    """
    if np.ndim(sample_sizes) != 1 or not len(sample_sizes):
        raise ValueError(
            "sample_sizes must be a sequence of sizes, such as (10, 20, 40); got "
            f"{sample_sizes!r}."
        )
    sizes = sorted({check_integer("Each of sample_sizes", n, 2) for n in sample_sizes})
    n_runs = check_integer("n_runs", n_runs)
    design = Allocation(generator, allocation)
    study = Study(
        tests, alpha=alpha, random_state=random_state, n_jobs=n_jobs, verbose=verbose
    )
    scenarios = [design.scenario(n) for n in sizes]
    counts, notices = study.count_rejections(scenarios, range(n_runs))
    show_once(notices)
    return build_curve(study, design, sizes, counts, np.full(len(sizes), n_runs))


def build_curve(
    study: Study, design: Allocation, sizes: list[int], counts: Array, n_runs: Array
) -> PowerCurve:
    """Turn counts of rejections, of shape (n_tests, n_sizes), into a curve."""
    low, high = binomial_interval(counts, n_runs)
    return PowerCurve(
        labels=study.names,
        sample_sizes=np.array(sizes),
        unit=design.unit,
        power=counts / n_runs,
        low=low,
        high=high,
        n_runs=n_runs,
        alpha=study.alpha,
    )
