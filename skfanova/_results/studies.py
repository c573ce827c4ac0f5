"""The results of simulation studies."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._utils.optional import require
from .._utils.typing import Array

if TYPE_CHECKING:
    from ..plotting import CriticalDifferenceDisplay, PowerCurveDisplay


@dataclass(frozen=True, eq=False)
class PowerCurve:
    """The simulated power of tests at several sample sizes, from :func:`power_curve`.

    Attributes
    ----------
    labels : tuple
        The names of the tests.
    sample_sizes : ndarray of shape (n_sizes,)
        The sample sizes, in increasing order.
    unit : str
        What they count, such as ``"curves per group"`` or ``"subjects"``.
    power : ndarray of shape (n_tests, n_sizes)
        The share of the runs in which each test rejected.
    low, high : ndarray of shape (n_tests, n_sizes)
        The exact 95 % interval of each power.
    n_runs : ndarray of shape (n_sizes,)
        The number of runs at each size.
    alpha : float
        The level of the tests.

    Examples
    --------
    >>> from skfanova import GPFTest
    >>> from skfanova.datasets import make_curves
    >>> from skfanova.simulation import power_curve
    >>> test = GPFTest(n_resamples=99)
    >>> curve = power_curve(test, make_curves, sample_sizes=[5, 10], n_runs=20)
    >>> list(curve.to_frame())
    ['test', 'sample_size', 'power', 'low', 'high', 'n_runs']
    """

    labels: tuple[Any, ...]
    sample_sizes: Array
    unit: str
    power: Array
    low: Array
    high: Array
    n_runs: Array
    alpha: float

    def to_frame(self) -> Any:
        """Return a DataFrame with a row for each test and sample size."""
        pandas = require("pandas", "to_frame")
        return pandas.DataFrame(
            {
                "test": [label for label in self.labels for _ in self.sample_sizes],
                "sample_size": np.tile(self.sample_sizes, len(self.labels)),
                "power": self.power.ravel(),
                "low": self.low.ravel(),
                "high": self.high.ravel(),
                "n_runs": np.tile(self.n_runs, len(self.labels)),
            }
        )

    def plot(
        self, ax: Any = None, *, target: float | None = None
    ) -> "PowerCurveDisplay":
        """Draw the curves on ``ax``, or on a new figure, with a line at ``target``."""
        from ..plotting import PowerCurveDisplay

        return PowerCurveDisplay(self, target=target).plot(ax)


@dataclass(frozen=True, eq=False)
class Ranking:
    """The result of :func:`rank_tests`.

    Attributes
    ----------
    labels : tuple
        The names of the tests, from best to worst.
    mean_ranks : ndarray of shape (n_tests,)
        Their mean ranks, in that order; 1 is the best.
    friedman_statistic : float
        Friedman's chi-squared statistic, corrected for ties.
    statistic : float
        Iman and Davenport's F statistic.
    pvalue : float
        Its p-value, for the hypothesis that all tests do equally well.
    critical_difference : float
        Two tests differ, by Nemenyi's procedure, if their mean ranks differ by more.
    groups : tuple of tuple
        The largest sets of tests among which no two differ, from best to worst. They
        may overlap.
    alpha : float
        The chance, if all tests do equally well, that any two are said to differ.

    Examples
    --------
    >>> from skfanova.simulation import rank_tests
    >>> rank_tests({"a": [0.5, 0.6, 0.7], "b": [0.6, 0.8, 0.9]}).to_frame()
          mean_rank groups
    test
    b           1.0   (1,)
    a           2.0   (1,)
    """

    labels: tuple[Any, ...]
    mean_ranks: Array
    friedman_statistic: float
    statistic: float
    pvalue: float
    critical_difference: float
    groups: tuple[tuple[Any, ...], ...]
    alpha: float

    def to_frame(self) -> Any:
        """Return each test's mean rank and its groups, numbered from 1."""
        pandas = require("pandas", "to_frame")
        memberships = [
            tuple(i for i, group in enumerate(self.groups, 1) if label in group)
            for label in self.labels
        ]
        return pandas.DataFrame(
            {"mean_rank": self.mean_ranks, "groups": memberships},
            index=pandas.Index(self.labels, name="test", tupleize_cols=False),
        )

    def plot(self, ax: Any = None) -> "CriticalDifferenceDisplay":
        """Draw the critical-difference diagram on ``ax``, or on a new figure."""
        from ..plotting import CriticalDifferenceDisplay

        return CriticalDifferenceDisplay(self).plot(ax)
