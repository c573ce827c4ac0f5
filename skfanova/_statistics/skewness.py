"""A warning for curves that are too skewed for the wild bootstrap."""

import numpy as np

from .._input.messages import warn
from .._input.sample import Sample, group_residuals

_MOST_POINTS = 200


def warn_if_skewed(sample: Sample) -> None:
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
            "groups also differ in spread or size, Welch's statistics then reject too "
            "often. Transform the curves, or use FTypeTest(equal_var=False)."
        )
