"""Comparison of several tests over several problems."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special, stats

from .._results.studies import Ranking
from .._utils.messages import listing
from .._utils.optional import require
from .._utils.params import check_flag, check_fraction
from .._utils.typing import Array


def rank_tests(
    scores: Any, *, higher_is_better: bool = True, alpha: float = 0.05
) -> Ranking:
    """Rank tests within each problem, and find which differ across the problems.

    Friedman's test, in the F form of Iman and Davenport, asks whether any tests differ;
    Nemenyi's procedure says which. Both take the problems as independent.

    Parameters
    ----------
    scores : DataFrame, dict or array-like of shape (n_problems, n_tests)
        One row for each data set or model, and one column (or entry) for each test,
        holding a score such as its power.
    higher_is_better : bool, default=True
        Whether the highest score of a row gets rank 1. Equal scores share their ranks.
    alpha : float, default=0.05
        The level of the pairwise comparisons, all together.

    Returns
    -------
    Ranking
        Mean ranks, the overall p-value and the groups, with ``to_frame()`` and
        ``plot()``.

    References
    ----------
    T. Górecki and Ł. Smaga (2015), A comparison of tests for the one-way ANOVA problem
    for functional data, Computational Statistics 30, section 3.3.

    Examples
    --------
    >>> from skfanova.simulation import rank_tests
    >>> ranking = rank_tests(
    ...     {
    ...         "A": [0.91, 0.62, 0.75, 0.44, 0.83, 0.58],
    ...         "B": [0.88, 0.65, 0.70, 0.41, 0.80, 0.52],
    ...         "C": [0.52, 0.31, 0.48, 0.20, 0.61, 0.33],
    ...     }
    ... )
    >>> ranking.pvalue < 0.001, ranking.groups
    (True, (('A', 'B'), ('B', 'C')))
    >>> display = ranking.plot()
    """
    check_flag("higher_is_better", higher_is_better)
    alpha = check_fraction("alpha", alpha)
    table, names = _check_scores(scores)
    n, k = table.shape
    ranks = stats.rankdata(-table if higher_is_better else table, axis=1)
    friedman, statistic, pvalue = _friedman(ranks)
    quantile = stats.studentized_range.ppf(1 - alpha, k, np.inf)
    critical_difference = float(quantile * math.sqrt(k * (k + 1) / (12 * n)))  # eq. 7

    order = np.argsort(ranks.mean(axis=0), kind="stable")
    mean_ranks = ranks.mean(axis=0)[order]
    labels = tuple(names[position] for position in order)
    # Of the runs of similar tests that end at the same test, the first holds the rest.
    reach = mean_ranks.searchsorted(mean_ranks + critical_difference, side="right")
    stops, starts = np.unique(reach, return_index=True)
    return Ranking(
        labels=labels,
        mean_ranks=mean_ranks,
        friedman_statistic=friedman,
        statistic=statistic,
        pvalue=pvalue,
        critical_difference=critical_difference,
        groups=tuple(labels[i:j] for i, j in zip(starts, stops, strict=True)),
        alpha=alpha,
    )


def _friedman(ranks: Array) -> tuple[float, float, float]:
    """Return Friedman's statistic, its F form, and the p-value of the latter."""
    n, k = ranks.shape
    mean_ranks = ranks.mean(axis=0)
    between_ss = float(n * ((mean_ranks - (k + 1) / 2) ** 2).sum())
    error_ss = float(((ranks - mean_ranks) ** 2).sum())
    if between_ss == 0:
        return 0.0, 0.0, 1.0
    friedman = n * (k - 1) * between_ss / (between_ss + error_ss)
    if error_ss == 0:
        # F is infinite. The exact p-value is the chance that all rows repeat the first.
        ties = np.unique(ranks[0], return_counts=True)[1]
        log_orders = special.gammaln(k + 1) - special.gammaln(ties + 1).sum()
        return friedman, math.inf, math.exp(-(n - 1) * log_orders)
    statistic = (n - 1) * between_ss / error_ss
    return friedman, statistic, float(stats.f.sf(statistic, k - 1, (k - 1) * (n - 1)))


def _check_scores(scores: Any) -> tuple[Array, list[Any]]:
    """Return a float table with a column for each test, and the tests' names."""
    if isinstance(scores, Mapping) and any(hasattr(v, "iloc") for v in scores.values()):
        scores = require("pandas", "rank_tests").DataFrame(scores)  # align by index
    try:
        if isinstance(scores, Mapping):
            table = np.array(list(scores.values()), dtype=np.float64).T
        else:
            table = np.asarray(scores, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(
            "scores must hold one number for each problem and test. Move a column of "
            "names to the index, and drop problems that lack a score."
        ) from error
    if table.ndim != 2 or min(table.shape) < 2:
        raise ValueError(
            "scores must have a row for each of at least two problems and a column for "
            f"each of at least two tests; got shape {table.shape}."
        )
    columns = getattr(scores, "columns", range(table.shape[1]))
    names = list(scores if isinstance(scores, Mapping) else columns)
    if len(set(names)) < len(names):
        raise ValueError(f"The tests need distinct names; got {listing(names)}.")
    if (missing := np.isnan(table).any(axis=1)).any():
        raise ValueError(
            f"scores has missing values in rows {listing(np.flatnonzero(missing))}. "
            "Drop those problems, or the tests that lack them."
        )
    return table, names
