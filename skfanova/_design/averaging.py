"""Covariates that vary between trials, in a test that takes one value a subject."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import fdtr, fdtrc

from .._input.curves import as_curves
from .._input.groups import Groups
from .._input.sample import group_residuals
from .._utils.messages import listing, quote, warn
from .._utils.typing import Array
from .cells import varies_within
from .formula import Term
from .splines import Spline
from .variables import Variable, covariates_of, factors_of

# A tested covariate must vary this many times as much between subjects as within.
_MOSTLY_BETWEEN = 10


def subject_means(
    variables: dict[str, Variable], tested: Term, ids: Groups, X: Any
) -> dict[str, Variable]:
    """Replace a covariate by each subject's mean, unless that hides an effect."""
    factors = factors_of(variables).values()
    mixed = any(varies_within(factor.codes, ids).any() for factor in factors)
    result = dict(variables)
    for name, variable in variables.items():
        if isinstance(variable, Spline) and varies_within(variable.values, ids).any():
            raise ValueError(
                f"{name} varies within subjects, but here a covariate belongs to whole "
                "subjects. Use FunctionalANOVA, which fits it within them."
            )
    for name, covariate in covariates_of(variables).items():
        values = covariate.values
        if varies_within(values, ids).any():
            _check_averaging(name, values, ids, mixed, name in tested, X)
            means = np.bincount(ids.codes, values) / ids.sizes
            result[name] = replace(covariate, values=means[ids.codes], averaged=True)
    return result


def _check_averaging(
    name: str, values: Array, ids: Groups, mixed: bool, tested: bool, X: Any
) -> None:
    """Refuse to average a covariate whose changes are more than the noise of trials."""
    changes = group_residuals(values, ids)[1]
    within = changes @ changes
    between = max(len(values) * values.var() - within, 0.0)
    visits = _look_like_visits(values, ids, between / within)
    found = (
        f"The numeric column {quote(name)} varies within subjects "
        f"({listing(ids.labels[varies_within(values, ids)], 3)}), but a covariate "
        "belongs to whole subjects"
    )
    remedy = (
        f"If it marks visits or conditions, write C({name}) in the formula or make it "
        "categorical, after rounding it to the planned values; else replace it by each "
        "subject's mean. FunctionalANOVA fits its slope within subjects."
    )
    if mixed or visits or (tested and within > between / _MOSTLY_BETWEEN):
        raise ValueError(f"{found}. {remedy}")
    if tested or _curves_follow(changes, as_curves(X), ids):
        warn(f"{found}, so only the differences between them are tested. {remedy}")


def _look_like_visits(values: Array, ids: Groups, ratio: float) -> bool:
    """Say whether the subjects go through about the same values.

    Their means are then more alike than chance allows: the ``ratio`` of the sums of
    squares between and within subjects is small.
    """
    gaps, most = np.sort(np.diff(np.unique(values)))[::-1], ids.sizes.max()
    dfs = max(len(ids) - 1, 1), len(values) - len(ids)
    chance = fdtr(*dfs, ratio * dfs[1] / dfs[0])
    clustered = gaps[: most - 1].sum() > gaps.sum() / 2
    return bool(len(gaps) < most or chance < (0.05 if clustered else 0.001))


def _curves_follow(changes: Array, curves: Array, ids: Groups) -> bool:
    """Say whether the curves clearly change with a variable within subjects."""
    residuals = group_residuals(curves.reshape(len(curves), -1), ids)[1]
    sizes = np.abs(residuals).max(axis=0)
    residuals = residuals[:, sizes > 0] / sizes[sizes > 0]
    df = len(changes) - len(ids) - 1
    if df < 1 or not residuals.size:
        return False
    means = residuals.mean(axis=1, keepdims=True)  # for a small change everywhere
    residuals = np.hstack([residuals, means]) if means.any() else residuals
    shares = (changes @ residuals) ** 2 / (residuals**2).sum(axis=0)
    share = min(shares.max() / (changes @ changes), 1 - 1e-12)
    return bool(len(shares) * fdtrc(1, df, df * share / (1 - share)) < 0.01)
