"""Whether curves are too skewed for resamples that flip their signs."""

import numpy as np

from .._design.hypothesis import Hypothesis
from .._input.messages import warn
from .._input.sample import Sample, group_residuals
from .._input.typing import Array
from .residuals import own_residuals

_MOST_POINTS = 200
_WELCH = (
    "Welch's statistics then reject too often. Transform the curves, or use "
    "FTypeTest(equal_var=False)."
)


def warn_if_skewed(sample: Sample, consequence: str = _WELCH) -> None:
    """Warn if the residuals' mean skewness is both sizeable and clear."""
    values = sample.scaled.values
    _, residuals = group_residuals(
        values[:, :: -(-values.shape[1] // _MOST_POINTS)], sample.groups
    )
    for rows in sample.groups.members:
        spread = np.sqrt((residuals[rows] ** 2).mean(axis=0))
        residuals[rows] /= np.where(spread > 0, spread, 1.0)
    # Curves are independent and points are not, so the error is that over curves. It
    # is the error of a third moment about an estimated mean, hence the 3.
    by_curve = (residuals * (residuals * residuals - 3)).mean(axis=1)
    skewness, error = by_curve.mean(), by_curve.std() / np.sqrt(len(by_curve))
    if abs(skewness) > max(0.3, 4 * error):
        warn(
            f"The curves are skewed within groups (skewness {skewness:.2g}). If the "
            "groups also differ in spread or size, " + consequence
        )


def needs_skewed_band(family: Hypothesis) -> bool:
    """Say whether some estimate of a family seems skewed; warn if beyond repair."""
    weights = family.model.directions(family.model.rotate(family.contrasts))
    cubes = np.abs((weights**3).sum(axis=1)) / (weights**2).sum(axis=1) ** 1.5
    if family.variance_groups is None and cubes.max() < 1e-9:
        return False  # as in a difference of equal groups
    residuals = own_residuals(family)[:, :, :: -(-family.responses.shape[2] // 96)]
    for rows in family.members:
        residuals[rows] /= np.sqrt((residuals[rows] ** 2).mean()) or 1.0
    # Members of a family may have the same responses, or one each.
    units = residuals[:, :: -(-residuals.shape[1] // 4)].swapaxes(1, 2)
    parts = np.array_split(units, min(4, units.shape[1]), axis=1)
    skewness, z = _skewness(units)
    evident = abs(z) > 2.2 or max(abs(_skewness(part)[1]) for part in parts) > 3
    if abs(z) > 4 and abs(skewness) > _most_skewness(len(units)):
        warn(
            f"The curves are so skewed (skewness {skewness:.2g}) that with "
            f"{len(units)} of them the band may cover less often than its level says. "
            "Transform them, for example by the logarithm."
        )
    return bool(evident)


def _most_skewness(n_units: int) -> float:
    return 0.4 * min(n_units, 100) ** 0.5


def _skewness(residuals: Array) -> tuple[float, float]:
    """Return the mean skewness, and that over its error for Gaussian curves."""
    columns = residuals.reshape(len(residuals), -1)
    sizes = np.sqrt((columns**2).mean(axis=0))
    if not (varies := sizes > 1e-7).any():
        return 0.0, 0.0
    columns, n = columns[:, varies] / sizes[varies], len(columns)
    skewness, correlations = (columns**3).mean(), columns.T @ columns / n
    variance = 6 * (n - 2) / ((n + 1) * (n + 3)) * (correlations**3).mean()
    return float(skewness), float(skewness / max(variance, 1e-12) ** 0.5)
