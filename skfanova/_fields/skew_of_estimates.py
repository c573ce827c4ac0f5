"""Whether the estimates of a family are too skewed for a band from sign flips."""

from typing import Any

import numpy as np

from .._design.hypothesis import Hypothesis
from .._input.groups import Groups
from .._utils.messages import warn
from .._utils.typing import Array
from .algebra import FLOOR
from .residuals import own_residuals


def skew_of(family: Hypothesis, groups: Groups | None) -> str | None:
    """Say if the estimates seem skewed, "alike" or each group "apart"; else None.

    Warn if the skew is beyond repair.
    """
    residuals = own_residuals(family)[:, :: -(-len(family.contrasts) // 4)]
    residuals = residuals[:, :, :: -(-residuals.shape[2] // 96)].reshape(
        len(residuals), -1
    )
    members: list[Any] = [slice(None)] if groups is None else groups.members
    for rows in members:
        residuals[rows] /= np.sqrt((residuals[rows] ** 2).mean()) or 1.0
    # One sign all along shows in the mean, and signs that change in the mean square.
    skews, errors, correlations = _skews(residuals)
    skewness = float(np.abs(skews).mean())
    z = abs(skews.mean()) / errors / max((correlations**3).mean(), 1e-6) ** 0.5
    own = [_skews(residuals[rows]) for rows in members if len(residuals[rows]) > 4]
    excess = np.mean([(s**2).mean() / error**2 for s, error, _ in own] or 0) - 1
    z_of_squares = (
        excess / (2 * max((correlations**6).mean(), 1e-6) / max(len(own), 1)) ** 0.5
    )
    if max(z, z_of_squares / 1.5) < 2.2:
        return None
    curves = np.array([s for s, *_ in own])
    agreement = (curves.sum(axis=0) ** 2).sum() / max((curves**2).sum(), FLOOR) - 1
    opposed = len(own) > 1 and z_of_squares > 4 and agreement < 0.25 * (len(own) - 1)
    # A small group's own residuals repeat too often to be drawn from.
    opposed = opposed and groups is not None and groups.sizes.min() >= 8
    weights = family.model.directions(family.model.rotate(family.contrasts))
    cubes = np.abs((weights**3).sum(axis=1)) / (weights**2).sum(axis=1) ** 1.5
    if family.variance_groups is None and cubes.max() < 1e-9 and not opposed:
        return None  # it cancels, as in a difference of equal groups
    n = len(residuals)
    if max(z, z_of_squares) > 4 and skewness > 0.4 * min(n, 100) ** 0.5:
        warn(
            f"The curves are so skewed that with {n} of them the band may cover less "
            "often than its level says. Transform them, for example by the logarithm "
            "or, for proportions, the logit."
        )
    return "apart" if opposed else "alike"


def _skews(columns: Array) -> tuple[Array, float, Array]:
    """Return the columns' skewness, its error if Gaussian, and their correlations."""
    sizes, n = np.sqrt((columns**2).mean(axis=0)), len(columns)
    columns = columns / np.where(sizes > 1e-7, sizes, np.inf)
    error = (6 * max(n - 2, 1) / ((n + 1) * (n + 3))) ** 0.5
    return (columns**3).mean(axis=0), error, columns.T @ columns / n
