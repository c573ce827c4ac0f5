"""Whether curves are too skewed for resamples that flip their signs."""

from collections.abc import Sequence

import numpy as np

from ..._design.hypothesis import Hypothesis
from ..._fields.residuals import own_residuals
from ..._input.sample import Sample, group_residuals
from ..._utils.messages import warn
from ..._utils.typing import Array, Index

_MOST_POINTS = 200
_WELCH = (
    "Welch's statistics then reject too often. Transform the curves, or use "
    "FunctionalANOVA or FTypeTest(equal_var=False)."
)


def warn_if_skewed(sample: Sample, consequence: str = _WELCH) -> None:
    """Warn if the residuals' mean skewness is both sizeable and clear."""
    values = sample.scaled.values
    _, residuals = group_residuals(
        values[:, :: -(-values.shape[1] // _MOST_POINTS)], sample.groups
    )
    (skewness,), (error,) = _mean_skewness(residuals[:, None], sample.groups.members)
    if abs(skewness) > max(0.3, 4 * error):
        warn(
            f"The curves are skewed within groups (skewness {skewness:.2g}). If the "
            "groups also differ in spread or size, " + consequence
        )


def too_skewed(hypothesis: Hypothesis) -> float | None:
    """Return the errors' skewness if it is clear, and more than the front door bears.

    Its moderated resamples bear 0.36 √(the size of a group); those of curves with gaps
    make no allowance, and need only half of that.
    """
    step, clusters = (
        -(-hypothesis.responses.shape[2] // _MOST_POINTS),
        hypothesis.clusters,
    )
    members, share = hypothesis.members, 0.36
    if clusters is None:
        residuals = own_residuals(hypothesis)[..., ::step]
    elif clusters.singletons and clusters.seen is not None:
        share /= 2
        residuals = clusters.residuals(hypothesis.responses[:, 0])[:, None, ::step]
        if (groups := clusters.variance_groups) is not None:
            members = list(groups.members)
    else:
        return None
    skews, errors = np.abs(_mean_skewness(residuals, members))
    bearable = share * (len(residuals) / len(members)) ** 0.5
    clear = skews[skews > np.maximum(bearable, 4 * errors)]
    return float(clear.max()) if clear.size else None


def _mean_skewness(residuals: Array, members: Sequence[Index]) -> tuple[Array, Array]:
    """Return the skewness of each of q responses, and its standard error.

    The (n, q, p) residuals are standardised within their groups, in place.
    """
    for rows in members:
        spread = np.sqrt((residuals[rows] ** 2).mean(axis=0))
        residuals[rows] /= np.where(spread > 1e-7, spread, np.inf)
    # Units are independent and points are not, so the error is that over units. It is
    # the error of a third moment about an estimated mean, hence the 3.
    by_unit = (residuals * (residuals * residuals - 3)).mean(axis=2)
    return by_unit.mean(axis=0), by_unit.std(axis=0) / np.sqrt(len(by_unit))
