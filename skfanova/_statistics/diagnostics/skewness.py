"""Whether curves are too skewed for resamples that flip their signs."""

import math
from collections.abc import Sequence

import numpy as np

from ..._design.hypothesis import Hypothesis
from ..._errors.base import ErrorModel
from ..._input.sample import Sample, group_residuals
from ..._utils.messages import warn
from ..._utils.typing import Array, Index

_MOST_POINTS = 200  # evenly spaced ones are enough for a mean
_CLEAR = 4  # standard errors
_SIZEABLE = 0.3  # the skewness from which Welch's statistics suffer
_WELCH = (
    "Welch's statistics then reject too often. Transform the curves, or use "
    "FunctionalANOVA or FTypeTest(equal_var=False)."
)


def warn_if_skewed(sample: Sample, consequence: str = _WELCH) -> None:
    """Warn if the groups' mean skewness is both sizeable and clear."""
    values = _some_points(sample.scaled.values)
    residuals = group_residuals(values, sample.groups)[1]
    (skewness,), (error,) = _mean_skewness(residuals[:, None], sample.groups.members)
    if abs(skewness) > max(_SIZEABLE, _CLEAR * error):
        warn(
            f"The curves are skewed within groups (skewness {skewness:.2g}). If the "
            "groups also differ in spread or size, " + consequence
        )


def too_skewed(hypothesis: Hypothesis, errors: ErrorModel) -> float | None:
    """Return the residuals' skewness if it is clear, and more than the model bears.

    The skewness of a mean falls with the root of a group's size, and so the limit for
    that of the curves rises with it. Counts and 0/1 curves are passed over: their skew
    comes from a floor and not from a long tail, and makes the test cautious.
    """
    share = errors.bearable_skew(hypothesis)
    if share is None or _mostly_tied(hypothesis.sample.columns):
        return None
    residuals, members = _some_points(errors.residuals(hypothesis)), hypothesis.members
    bearable = share * math.sqrt(len(residuals) / len(members))
    skewness, error = _mean_skewness(residuals, members)
    sizes = np.abs(skewness)
    excessive = sizes[sizes > np.maximum(bearable, _CLEAR * error)]
    return float(excessive.max()) if excessive.size else None


def _mostly_tied(columns: Array) -> bool:
    """Say whether half of the values repeat another one at their point."""
    ordered = np.sort(_some_points(columns), axis=0)
    return bool(2 * (ordered[1:] == ordered[:-1]).sum() >= np.isfinite(ordered).sum())


def _some_points(values: Array) -> Array:
    return values[..., :: math.ceil(values.shape[-1] / _MOST_POINTS)]


def _mean_skewness(residuals: Array, members: Sequence[Index]) -> tuple[Array, Array]:
    """Return the skewness of each of q responses, and its standard error.

    The (n, q, p) residuals become u, standardised within their groups, in place. The
    skewness is the mean of u³ over units and points. Units are independent and points
    are not, so its error is that of the units' means of u³ - 3u. The last term adds
    nothing to the mean, and allows for the centre having been estimated.
    """
    for rows in members:
        spread = np.sqrt((residuals[rows] ** 2).mean(axis=0))
        residuals[rows] /= np.where(spread > 1e-7, spread, np.inf)
    by_unit = (residuals * (residuals * residuals - 3)).mean(axis=2)
    return by_unit.mean(axis=0), by_unit.std(axis=0) / np.sqrt(len(by_unit))
