"""Sizes and powers by simulation."""

from collections.abc import Callable
from typing import Any

from .._utils.optional import require
from .._utils.params import check_integer
from .._utils.typing import Seed
from ._study import Scenario, Study, binomial_interval, check_generator
from ._warnings import show_once


def rejection_rates(
    tests: Any,
    generator: Callable[..., Any],
    *,
    n_runs: int = 1000,
    alpha: float = 0.05,
    random_state: Seed = None,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Any:
    """Estimate how often each test rejects, all tests seeing the same samples.

    The rate is a test's size where the generator's groups have equal means, and its
    power where they do not.

    Parameters
    ----------
    tests : estimator, list of estimators, or dict from names to estimators
        Anything that has ``pvalue_`` after ``fit``, or a Pipeline that ends in such a
        step. The objects passed are not changed. In each run every ``random_state``
        within them is replaced by a new seed.
    generator : callable
        Called as ``generator(random_state=seed)`` with an integer, it returns
        ``(X, y)``, or ``(X, condition, subjects)``, in which case the test is fitted
        with ``subjects=``. Fix other parameters with :func:`functools.partial`.
    n_runs : int, default=1000
        The number of samples.
    alpha : float, default=0.05
        A test rejects when its p-value is at most this.
    random_state : int, RandomState or Generator, default=None
        With an integer, a test's rate is the same for any ``n_jobs``, any joblib
        backend and any choice of the other tests.
    n_jobs : int, default=None
        The number of joblib workers, by default processes, that share the runs.
    verbose : int, default=0
        If positive, show a progress bar.

    Returns
    -------
    pandas.DataFrame
        One row a test, with the ``rate``, its exact (Clopper–Pearson) 95 % interval
        from ``low`` to ``high``, ``n_rejections`` and ``n_runs``.

    Notes
    -----
    A warning from the fits is shown once, at the end, with its count. An error stops
    the study, and names the test, the run and the seed of the sample.

    Examples
    --------
    >>> from functools import partial
    >>> from skfanova import GPFTest
    >>> from skfanova.datasets import make_curves
    >>> from skfanova.simulation import rejection_rates
    >>> test = GPFTest(n_resamples=99)
    >>> generator = partial(make_curves, effect=5.0)
    >>> rejection_rates(test, generator, n_runs=50, random_state=0).round(2)
             rate   low  high  n_rejections  n_runs
    test
    GPFTest   1.0  0.93   1.0            50      50
    """
    pandas = require("pandas", "rejection_rates")
    check_generator(generator)
    n_runs = check_integer("n_runs", n_runs)
    study = Study(
        tests, alpha=alpha, random_state=random_state, n_jobs=n_jobs, verbose=verbose
    )
    counts, notices = study.count_rejections([Scenario(generator)], range(n_runs))
    show_once(notices)
    rejections = counts[:, 0]
    low, high = binomial_interval(rejections, n_runs)
    return pandas.DataFrame(
        {
            "rate": rejections / n_runs,
            "low": low,
            "high": high,
            "n_rejections": rejections,
            "n_runs": n_runs,
        },
        index=pandas.Index(study.names, name="test", tupleize_cols=False),
    )
