"""Whether curves vary so unequally that shuffling them would reject too often.

Two things must hold for a warning. By Box's (1954) approximation, the tail of F is far
heavier than it should be. And the difference in spread is no chance, by one bounded or
logarithmic score for each unit, which skew hardly affects.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.special import fdtrc, fdtri

from ..._design.hypothesis import Hypothesis, Linear
from ..._fields.algebra import FLOOR
from ..._input.groups import Groups
from ..._utils.messages import quote
from ..._utils.typing import Array

# Evenly spaced subsets of these sizes are enough.
_MOST_POINTS, _MOST_RESPONSES, _MOST_IN_GROUP, _MOST_SUBJECTS = 100, 4, 40, 200
_TAIL = 0.001  # a tail of F that the maximum over many points reaches
_HEAVY, _GROSS = 2.5, 12  # how many times too heavy that is
# The p-value below which a difference is no chance. A gross one needs less proof.
_CHANCE, _CHANCE_IF_GROSS = 0.001, 0.004
_SHARE_OF_A_HALF = 0.1  # of that level, for each half of the domain
_FEWEST_DF = 0.5  # for a group's own variance
_TIE = 0.01  # added to a distance, so that equal curves have a logarithm
# The z beyond which subjects agree in their covariances' shapes. With m pairs of them
# it cannot exceed √m, so there a share of that will do.
_AGREE, _SHARE_OF_LARGEST_Z = 4.2, 0.93


class _Residuals(NamedTuple):
    """The units' (n, m) residuals, of one size at each point, and the ``seen``."""

    values: Array
    seen: Array

    def halves(self) -> Iterator["_Residuals"]:
        values, seen = (np.array_split(one, 2, axis=1) for one in self)
        return map(_Residuals, values, seen)


def unequal_groups(linear: Linear, groups: Groups) -> str | None:
    """Describe the spread of the units' groups, if it differs enough to matter."""
    if len(groups) < 2 or groups.sizes.max() < 3 or linear.df_error < len(groups):
        return None
    whole = _residuals(linear, groups)
    dfs = np.bincount(groups.codes, 1 - linear.model.leverage)
    # One group may vary more in one half, and another in the other.
    parts = [(whole, 1.0, "")]
    parts += [(half, _SHARE_OF_A_HALF, "in places ") for half in whole.halves()]
    for residuals, share, where in parts:
        variances = _variances(residuals, groups, dfs)
        excess = _excess(linear, groups, variances, dfs) if variances.any() else 0.0
        level = share * (_CHANCE_IF_GROSS if excess > _GROSS else _CHANCE)
        if excess > _HEAVY and _pvalue_of_spread(residuals, groups) < level:
            high, low = groups.labels[[variances.argmax(), variances.argmin()]]
            return (
                f"The groups differ in spread: {where}{quote(high)} has "
                f"{_ratio(variances)} the standard deviation of {quote(low)}"
            )
    return None


def unequal_conditions(hypothesis: Hypothesis) -> str | None:
    """Describe the contrasts of a unit's cells, if their spread differs enough.

    If their covariance has the eigenvalues λ, F has about h = (Σ λ)² / Σ λ² and
    h (n - 1) degrees of freedom, in place of q and q (n - 1) (Box 1954).
    """
    responses = hypothesis.responses[:, :, _points(hypothesis)]
    n, q, _ = responses.shape
    if q < 2 or n < 5:
        return None
    residuals = responses - responses.mean(axis=0)
    residuals /= np.sqrt((residuals**2).sum(axis=(0, 1))) + FLOOR**0.5
    eigenvalues = np.linalg.eigvalsh(np.einsum("iap,ibp->ab", residuals, residuals))
    h = max(eigenvalues.sum() ** 2 / max(eigenvalues @ eigenvalues, FLOOR), 1.0)
    critical = fdtri(q, q * (n - 1), 1 - _TAIL)
    if fdtrc(h, h * (n - 1), critical) < _HEAVY * _TAIL or not _shapes_agree(residuals):
        return None
    return (
        "The conditions differ in spread or in correlation: one contrast of them has "
        f"{_ratio(eigenvalues)} the standard deviation of another"
    )


def _shapes_agree(residuals: Array) -> bool:
    """Say whether the subjects' covariances depart from a sphere in the same way.

    A subject's shape is its covariance over the trace, less I / q. By chance, the inner
    product of two subjects' shapes has mean 0, and so Σ products / √Σ products² is a z.
    """
    q = residuals.shape[1]
    centred = (residuals - np.median(residuals, axis=0))[:_MOST_SUBJECTS]
    covariances = np.einsum("iap,ibp->iab", centred, centred)
    traces = np.einsum("iaa->i", covariances)[:, None, None]
    shapes = (covariances - traces * np.eye(q) / q) / (traces + FLOOR)
    shapes = shapes.reshape(-1, q * q)
    products = (shapes @ shapes.T)[np.triu_indices(len(shapes), 1)]
    z = products.sum() / np.sqrt(products @ products + FLOOR)
    return bool(z >= min(_AGREE, _SHARE_OF_LARGEST_Z * math.sqrt(len(products))))


def _ratio(variances: Array) -> str:
    low, high = variances.min(), variances.max()
    return f"{(high / low) ** 0.5:.1f} times" if low > high / 1e4 else "over 100 times"


def _points(linear: Linear) -> slice:
    return slice(None, None, math.ceil(linear.responses.shape[2] / _MOST_POINTS))


def _residuals(linear: Linear, groups: Groups) -> _Residuals:
    points, step = (
        _points(linear),
        math.ceil(linear.responses.shape[1] / _MOST_RESPONSES),
    )
    responses = linear.responses[:, ::step, points]
    values = linear.model.fit(responses)[1].mT.reshape(len(responses), -1)
    seen = np.ones(values.shape, dtype=bool)
    if linear.scaled.seen is not None:  # centre each group on what is seen of it
        seen = linear.scaled.seen[:, points].repeat(responses.shape[1], axis=1)
        for rows in groups.members:
            own, counts = values[rows] * seen[rows], seen[rows].sum(axis=0)
            values[rows] = (own - own.sum(axis=0) / counts.clip(1)) * seen[rows]
    return _Residuals(values / (np.sqrt((values**2).mean(axis=0)) + FLOOR**0.5), seen)


def _variances(residuals: _Residuals, groups: Groups, dfs: Array) -> Array:
    """Return each group's mean variance; one that is fitted exactly gets the pooled."""
    n_seen = np.maximum(residuals.seen.sum(axis=1), 1)
    by_unit = (residuals.values**2).sum(axis=1) / n_seen
    variances = np.bincount(groups.codes, by_unit) / np.maximum(dfs, _FEWEST_DF)
    variances[dfs < _FEWEST_DF] = variances @ dfs / dfs.sum()
    return variances


def _excess(linear: Linear, groups: Groups, variances: Array, dfs: Array) -> float:
    """Return how many times too often the pooled F or t² exceeds its critical value.

    Box (1954): if the effect's j estimates have the covariance Σ, F is about b F(h', h)
    with b = (tr Σ / j) / (the pooled variance), h' = (tr Σ)² / tr Σ², and
    h = (Σ νᵢ σᵢ²)² / Σ νᵢ σᵢ⁴. For a family, b is that of its worst member.
    """
    df, pooled = dfs.sum(), variances @ dfs / dfs.sum()
    if isinstance(linear, Hypothesis):
        trace, trace_of_square = _traces(linear, groups, variances)
        j = len(linear.contrasts)
        b = trace / j / pooled
        h_effect = trace**2 / max(trace_of_square, FLOOR)
        h_error = (variances @ dfs) ** 2 / (variances**2 @ dfs)
    else:
        j, h_effect, h_error = 1, 1.0, df
        b = _largest_variance(linear, groups, variances) / pooled
    critical = fdtri(j, df, 1 - _TAIL)
    return float(fdtrc(h_effect, h_error, critical / max(b, FLOOR)) / _TAIL)


def _traces(
    hypothesis: Hypothesis, groups: Groups, variances: Array
) -> tuple[Any, Any]:
    """Return tr Σ and tr Σ², for orthonormal estimates of the effect."""
    if hypothesis.model.groups is not None:  # equal means: no matrix is needed
        shares = groups.sizes / groups.sizes.sum()
        square = variances**2 @ (1 - 2 * shares) + (variances @ shares) ** 2
        return variances @ (1 - shares), square
    effect = hypothesis.model.directions(hypothesis.split[0])
    covariance = effect * variances[groups.codes] @ effect.T
    return np.trace(covariance), (covariance**2).sum()


def _largest_variance(family: Linear, groups: Groups, variances: Array) -> float:
    """Return the largest Σ a² σ² / Σ a², over the members' weights a of the units."""
    weights = family.model.rotate(family.contrasts)
    if family.model.groups is not groups:
        weights, variances = family.model.directions(weights), variances[groups.codes]
    return float((weights**2 @ variances / (weights**2).sum(axis=1)).max())


def _pvalue_of_spread(residuals: _Residuals, groups: Groups) -> float:
    """Return the p-value of a one-way ANOVA of the curves' scores of spread."""
    scores = []
    for rows in groups.members:
        some = rows[:: math.ceil(len(rows) / _MOST_IN_GROUP)]
        own = _scores_of_spread(residuals.values[some], residuals.seen[some])
        if len(own):
            scores.append(own)
    if len(scores) < 2 or max(map(len, scores)) < 2:
        return 1.0
    every = np.concatenate(scores)
    within_ss = sum(((own - own.mean()) ** 2).sum() for own in scores)
    between_ss = max(every.var() * len(every) - within_ss, 0.0)
    df_between, df_within = len(scores) - 1, len(every) - len(scores)
    f_value = between_ss / df_between / (within_ss / df_within + FLOOR)
    return float(fdtrc(df_between, df_within, f_value))


def _scores_of_spread(values: Array, seen: Array) -> Array:
    """Return the jackknife's pseudo-values of one group's mean log distance.

    The distance of two curves is their mean absolute difference where both are seen.
    """
    both = seen[:, None] & seen
    sums = (np.abs(values[:, None] - values) * both).sum(axis=2)
    distances = sums / both.sum(axis=2).clip(1)
    is_pair = both.any(axis=2) & ~np.eye(len(values), dtype=bool)
    logs = np.log(distances + _TIE) * is_pair
    n_others = is_pair.sum(axis=1)
    means = logs.sum(axis=1)[n_others > 0] / n_others[n_others > 0]
    if (n := len(means)) <= 2:  # one distance at most
        return means[:1]
    return means.mean() + (means - means.mean()) * 2 * (n - 1) / (n - 2)
