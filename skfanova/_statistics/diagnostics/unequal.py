"""Whether curves vary so unequally that shuffling them would reject too often.

Two things must hold for a warning: by Box's (1954) approximation the tail of F is far
heavier than it should be, and the difference in spread is no chance. The second rests
on one bounded or logarithmic score for each unit, which skew hardly affects.
"""

import numpy as np
from scipy.special import fdtrc, fdtri

from ..._design.hypothesis import Hypothesis
from ..._fields.algebra import FLOOR
from ..._input.groups import Groups
from ..._input.sample import GappySample
from ..._utils.messages import quote
from ..._utils.typing import Array

_MOST_POINTS = 100
# A tail that the maximum over many points reaches, and how many times too heavy it is.
_TAIL, _HEAVY, _GROSS = 0.001, 2.5, 12


def unequal_groups(hypothesis: Hypothesis, groups: Groups) -> str | None:
    """Describe the spread of the units' groups, if it differs enough to matter."""
    if len(groups) < 2 or groups.sizes.max() < 3 or hypothesis.df_error < len(groups):
        return None
    whole = _residuals(hypothesis, groups)
    dfs = np.bincount(groups.codes, 1 - hypothesis.model.leverage)
    # One group may vary more in one half, and another in the other.
    halves = zip(*(np.array_split(one, 2, axis=1) for one in whole), strict=True)
    for number, (residuals, seen) in enumerate([whole, *halves]):
        squares = (residuals**2).sum(axis=1) / np.maximum(seen.sum(axis=1), 1)
        variances = np.bincount(groups.codes, squares) / np.maximum(dfs, 0.5)
        variances[dfs < 0.5] = variances @ dfs / dfs.sum()
        excess = _excess(hypothesis, groups, variances, dfs) if variances.any() else 0
        chance = (0.004 if excess > _GROSS else 0.001) / (10 if number else 1)
        if excess > _HEAVY and _chance_of_groups(residuals, seen, groups) < chance:
            high, low = groups.labels[[variances.argmax(), variances.argmin()]]
            return (
                f"The groups differ in spread: {'in places ' * bool(number)}"
                f"{quote(high)} has {_ratio(variances)} the standard deviation of "
                f"{quote(low)}"
            )
    return None


def group_without_spread(hypothesis: Hypothesis) -> str | None:
    """Describe a group of equal curves beside a larger group, if there is one.

    Sign flips would take its mean as known, though a few 0/1 curves often agree by
    chance. Shuffling errs on the safe side when the smaller group varies less.
    """
    groups = hypothesis.variance_groups
    if groups is None:
        return None
    squares = hypothesis.fit[1].max(axis=(1, 2))
    flat = (squares < FLOOR) & (groups.sizes < groups.sizes.max())
    if not flat.any() or squares.max() < FLOOR:
        return None
    return f"group {quote(groups.labels[flat.argmax()])} does not vary at all"


def unequal_conditions(hypothesis: Hypothesis) -> str | None:
    """Describe the contrasts of a unit's cells, if their spread differs enough."""
    responses = hypothesis.responses[:, :, _points(hypothesis)]
    n, q, _ = responses.shape
    if q < 2 or n < 5:
        return None
    residuals = responses - responses.mean(axis=0)
    residuals /= np.sqrt((residuals**2).sum(axis=(0, 1))) + FLOOR**0.5
    variances = np.linalg.eigvalsh(np.einsum("iap,ibp->ab", residuals, residuals))
    df = max(variances.sum() ** 2 / max(variances @ variances, FLOOR), 1.0)
    if fdtrc(df, df * (n - 1), fdtri(q, q * (n - 1), 1 - _TAIL)) < _HEAVY * _TAIL:
        return None
    # Each unit's shape, less that of a sphere. By chance, two units' do not agree.
    residuals -= np.median(residuals, axis=0)
    shapes = np.einsum("iap,ibp->iab", residuals[:200], residuals[:200])
    sizes = np.einsum("iaa->i", shapes)[:, None, None]
    shapes = ((shapes - sizes * np.eye(q) / q) / (sizes + FLOOR)).reshape(-1, q * q)
    products = (shapes @ shapes.T)[np.triu_indices(len(shapes), 1)]
    if products.sum() < min(4.2, 0.93 * len(products) ** 0.5) * np.sqrt(
        products @ products + FLOOR
    ):
        return None
    return (
        "The conditions differ in spread or in correlation: one contrast of them has "
        f"{_ratio(variances)} the standard deviation of another"
    )


def _ratio(variances: Array) -> str:
    low, high = variances.min(), variances.max()
    return f"{(high / low) ** 0.5:.1f} times" if low > high / 1e4 else "over 100 times"


def _points(hypothesis: Hypothesis) -> slice:
    return slice(None, None, -(-hypothesis.responses.shape[2] // _MOST_POINTS))


def _residuals(hypothesis: Hypothesis, groups: Groups) -> tuple[Array, Array]:
    """Return (n, m) residuals of equal size at each point, and which are observed."""
    sample, points = hypothesis.sample, _points(hypothesis)
    step = -(-hypothesis.responses.shape[1] // 4)
    responses = hypothesis.responses[:, ::step, points]
    residuals = hypothesis.model.fit(responses)[1].mT.reshape(len(responses), -1)
    seen = np.ones(residuals.shape, dtype=bool)
    if isinstance(sample, GappySample):
        seen = ~np.isnan(sample.curves[:, np.flatnonzero(sample.varying)[points]])
        for rows in groups.members:
            own, counts = residuals[rows] * seen[rows], seen[rows].sum(axis=0)
            residuals[rows] = (own - own.sum(axis=0) / counts.clip(1)) * seen[rows]
    return residuals / (np.sqrt((residuals**2).mean(axis=0)) + FLOOR**0.5), seen


def _excess(
    hypothesis: Hypothesis, groups: Groups, variances: Array, dfs: Array
) -> float:
    """Return how many times too often F exceeds its critical value."""
    model = hypothesis.model
    if hypothesis.family:
        weights, spreads = model.rotate(hypothesis.contrasts), variances
        if model.groups is not groups:
            weights, spreads = model.directions(weights), variances[groups.codes]
        own = (weights**2 @ spreads / (weights**2).sum(axis=1)).max()
        ratio = max(own / (variances @ dfs / dfs.sum()), FLOOR)
        return float(
            fdtrc(1, dfs.sum(), fdtri(1, dfs.sum(), 1 - _TAIL) / ratio) / _TAIL
        )
    if model.groups is not None:
        shares = groups.sizes / groups.sizes.sum()
        first = variances @ (1 - shares)
        second = variances**2 @ (1 - 2 * shares) + (variances @ shares) ** 2
    else:
        effect = model.directions(hypothesis.split[0])
        covariance = effect * variances[groups.codes] @ effect.T
        first, second = np.trace(covariance), (covariance**2).sum()
    j, error = len(hypothesis.contrasts), variances @ dfs
    scale = first / j / (error / dfs.sum())
    critical = fdtri(j, dfs.sum(), 1 - _TAIL) / max(scale, FLOOR)
    tail = fdtrc(
        first**2 / max(second, FLOOR), error**2 / (variances**2 @ dfs), critical
    )
    return float(tail / _TAIL)


def _chance_of_groups(residuals: Array, seen: Array, groups: Groups) -> float:
    """Return the p-value of an ANOVA of the curves' log distances."""
    scores = []
    for rows in groups.members:
        if len(rows) < 2:
            continue
        rows = rows[:: -(-len(rows) // 40)]
        own, there = residuals[rows], seen[rows]
        both = there[:, None] & there
        gaps = (np.abs(own[:, None] - own) * both).sum(axis=2) / both.sum(axis=2).clip(
            1
        )
        usable = both.any(axis=2) & ~np.eye(len(rows), dtype=bool)
        logs = np.log(gaps + 0.01) * usable
        means = (logs.sum(axis=1) / usable.sum(axis=1).clip(1))[usable.any(axis=1)]
        # The jackknife's pseudo-values of the mean over all pairs.
        if (n := len(means)) > 2:
            scores.append(means.mean() + (means - means.mean()) * 2 * (n - 1) / (n - 2))
        elif n:
            scores.append(means[:1])
    if len(scores) < 2 or max(map(len, scores)) < 2:
        return 1.0
    every = np.concatenate(scores)
    within = sum(((part - part.mean()) ** 2).sum() for part in scores)
    dfs = len(scores) - 1, len(every) - len(scores)
    between = max(every.var() * len(every) - within, 0.0)
    return float(fdtrc(*dfs, between / dfs[0] / (within / dfs[1] + FLOOR)))
