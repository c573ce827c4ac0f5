"""Choice of the number of basis functions by an information criterion."""

import numpy as np

from .._utils.messages import listing, warn
from .._utils.typing import Array
from .least_squares import undetermined_error
from .patterns import Pattern

CRITERIA = {"bic": "BIC", "ebic": "eBIC", "aic": "AIC", "aicc": "AICc"}
COMMON_RULES = {
    "mode": "the commonest minimum",
    "min": "the leftmost minimum",
    "max": "the rightmost minimum",
    "mean": "the average of the minima",
}
_EBIC_GAMMA = 0.5


def information_criterion(
    name: str, rss: Array, sizes: Array, patterns: list[Pattern]
) -> Array:
    """Turn residual sums of squares (n_curves, n_sizes) into a criterion."""
    n_observed = np.empty((len(rss), 1))
    for pattern in patterns:
        n_observed[pattern.rows] = len(pattern.points)
    penalty = sizes * (np.log(n_observed) if name in ("bic", "ebic") else 2.0)
    if name == "ebic":
        penalty = penalty + 2 * _EBIC_GAMMA * sizes * np.log(sizes[-1])
    if name == "aicc":
        spare = np.maximum(n_observed - sizes - 1, 0)
        with np.errstate(divide="ignore"):
            penalty = penalty + 2 * sizes * (sizes + 1) / spare
    return n_observed * (np.log(rss) - np.log(n_observed)) + penalty


def common_size(
    rule: str, scores: Array, sizes: Array, patterns: list[Pattern]
) -> tuple[int, str]:
    """Return one size for all curves and why, from criteria (NaN if undetermined)."""
    undetermined = np.isnan(scores)
    shared = sizes[~undetermined.any(axis=0)]
    if not shared.size:
        failing = [each for each in patterns if undetermined[each.rows[0], 0]]
        raise undetermined_error(failing, sizes[0], "min_basis")
    best = np.where(undetermined, np.inf, scores).argmin(axis=1)
    # Of equal counts or distances the first is taken, which is the smaller size.
    votes = np.bincount(best)
    position = {
        "mode": votes.argmax(),
        "min": best.min(),
        "max": best.max(),
        "mean": int(np.ceil(best.mean() - 0.5)),
    }[rule]
    wanted = sizes[position]
    size = shared[shared <= wanted].max(initial=shared[0])
    if size != wanted:
        warn(
            f"The criterion chose {wanted} basis functions, but the curves in rows "
            f"{listing(np.flatnonzero(undetermined[:, position]))} have too few points "
            f"or too wide gaps for that, so {size} are used. To keep more, drop those "
            "curves or fill their gaps with SplineSmoother first."
        )
        return int(size), "all that gaps allow"
    tied = rule == "mode" and (votes == votes.max()).sum() > 1
    return int(size), "the first of the commonest minima" if tied else COMMON_RULES[
        rule
    ]
