"""Curves with a stated effect and a stated noise."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from .._utils.docs import documented
from .._utils.params import check_integer
from .._utils.typing import Array, Seed
from ._noise import unit_noise
from ._params import check_number, check_scale, finite_array, group_labels, make_rng


@documented
def make_curves(
    *,
    group_sizes: Sequence[int] = (10, 10, 10),
    n_points: int = 50,
    effect: Any = 0.0,
    noise: str = "gaussian",
    scale: Any = 1.0,
    correlation_length: float = 0.1,
    random_state: Seed = None,
) -> tuple[Array, Array]:
    """Generate groups of independent curves: a mean curve plus correlated noise.

    The curves are observed at ``t = np.linspace(0, 1, n_points)``.

    Parameters
    ----------
    group_sizes : sequence of int, default=(10, 10, 10)
        The number of curves in each group.
    n_points : int, default=50
        The number of points on a curve.
    effect : float or array-like of shape (n_groups, n_points), default=0.0
        A number is the height of a bump in the mean of the last group, which peaks at
        t = 0.5 and is zero outside 0.3 < t < 0.7: ``effect * cos(π(t - 0.5) / 0.4)²``.
        The other means are zero, so 0 gives a true null hypothesis. An array holds the
        mean curves themselves.
    noise : {"gaussian", "t", "skewed"}, default="gaussian"
        The law of the noise at each point: normal, Student's t on 4 degrees of freedom
        (whole curves are outliers), or exponential (skewness 2). Each has mean 0,
        variance 1 and the same correlation.
    scale : float or sequence of float, default=1.0
        The standard deviation of the noise, for all groups or for each.
    correlation_length : float, default=0.1
        The noise at s and t correlates by ``exp(-|s - t| / correlation_length)``.
        0 gives white noise.
    {drawn_groups}

    Examples
    --------
    >>> from skfanova.datasets import make_curves
    >>> X, y = make_curves(group_sizes=(3, 2), effect=1.5, random_state=0)
    >>> X.shape, y
    ((5, 50), array([0, 0, 0, 1, 1]))
    """
    y = group_labels(group_sizes)
    n_groups, n_points = len(group_sizes), check_integer("n_points", n_points)
    means = _mean_curves(effect, (n_groups, n_points), "n_groups, n_points")
    scales = check_scale(scale, n_groups)
    length = check_number("correlation_length", correlation_length, 0)
    errors = unit_noise(make_rng(random_state), (len(y), 1, n_points), noise, length)
    return means[y] + scales[y, None] * errors[:, 0], y


def make_repeated_curves(
    *,
    n_subjects: int = 10,
    n_conditions: int = 3,
    n_points: int = 50,
    effect: Any = 0.0,
    noise: str = "gaussian",
    scale: Any = 1.0,
    correlation_length: float = 0.1,
    subject_correlation: float = 0.5,
    random_state: Seed = None,
) -> tuple[Array, Array, Array]:
    """Generate one curve for each subject under each condition.

    Parameters
    ----------
    n_subjects : int, default=10
        The number of independent subjects.
    n_conditions : int, default=3
        The number of conditions.
    n_points, effect, noise, scale, correlation_length
        As in :func:`make_curves`, with conditions in place of groups.
    subject_correlation : float, default=0.5
        The correlation, from 0 to 1, between two curves of a subject at one point.
    random_state : int, RandomState or Generator, default=None
        The source of randomness.

    Returns
    -------
    X : ndarray of shape (n_subjects * n_conditions, n_points)
        The curves, subject after subject.
    condition : ndarray of shape (n_subjects * n_conditions,)
        The conditions, numbered from 0.
    subjects : ndarray of shape (n_subjects * n_conditions,)
        The subjects, numbered from 0.

    Examples
    --------
    >>> from skfanova.datasets import make_repeated_curves
    >>> X, condition, subjects = make_repeated_curves(n_subjects=2, random_state=0)
    >>> condition, subjects
    (array([0, 1, 2, 0, 1, 2]), array([0, 0, 0, 1, 1, 1]))
    """
    shape = (
        check_integer("n_subjects", n_subjects),
        check_integer("n_conditions", n_conditions),
        check_integer("n_points", n_points),
    )
    means = _mean_curves(effect, shape[1:], "n_conditions, n_points")
    scales = check_scale(scale, n_conditions, "condition")
    length = check_number("correlation_length", correlation_length, 0)
    correlation = check_number("subject_correlation", subject_correlation, 0, 1)
    errors = unit_noise(make_rng(random_state), shape, noise, length, correlation)
    X = (means + scales[:, None] * errors).reshape(-1, n_points)
    subjects, condition = np.divmod(np.arange(len(X)), n_conditions)
    return X, condition, subjects


def make_multivariate_curves(
    *,
    group_sizes: Sequence[int] = (10, 10, 10),
    n_channels: int = 2,
    n_points: int = 50,
    effect: Any = 0.0,
    noise: str = "gaussian",
    scale: Any = 1.0,
    correlation_length: float = 0.1,
    channel_correlation: float = 0.5,
    random_state: Seed = None,
) -> tuple[Array, Array]:
    """Generate groups of curves with several correlated channels.

    Parameters
    ----------
    group_sizes, n_points, noise, scale, correlation_length
        As in :func:`make_curves`.
    n_channels : int, default=2
        The number of channels.
    effect : float or array-like of shape (n_groups, n_channels, n_points), default=0.0
        The height of the bump of :func:`make_curves`, in the first channel of the last
        group, or the mean curves themselves.
    channel_correlation : float, default=0.5
        The correlation, from 0 to 1, between two channels at one point.
    random_state : int, RandomState or Generator, default=None
        The source of randomness.

    Returns
    -------
    X : ndarray of shape (n_curves, n_channels, n_points)
        The curves, group after group.
    y : ndarray of shape (n_curves,)
        The groups, numbered from 0.

    Examples
    --------
    >>> from skfanova.datasets import make_multivariate_curves
    >>> X, y = make_multivariate_curves(n_channels=4, random_state=0)
    >>> X.shape
    (30, 4, 50)
    """
    y = group_labels(group_sizes)
    n_groups = len(group_sizes)
    curve = check_integer("n_channels", n_channels), check_integer("n_points", n_points)
    means = _mean_curves(effect, (n_groups, *curve), "n_groups, n_channels, n_points")
    scales = check_scale(scale, n_groups)
    length = check_number("correlation_length", correlation_length, 0)
    correlation = check_number("channel_correlation", channel_correlation, 0, 1)
    rng = make_rng(random_state)
    errors = unit_noise(rng, (len(y), *curve), noise, length, correlation)
    return means[y] + scales[y, None, None] * errors, y


def make_gappy_curves(
    *,
    group_sizes: Sequence[int] = (10, 10, 10),
    n_points: int = 50,
    effect: Any = 0.0,
    noise: str = "gaussian",
    scale: Any = 1.0,
    correlation_length: float = 0.1,
    gappy_fraction: float = 0.5,
    gap_length: float = 0.3,
    random_state: Seed = None,
) -> tuple[Array, Array]:
    """Generate groups of curves of which some lack one stretch of points.

    A gap lies anywhere on its curve with equal chance, whatever the curve's values.

    Parameters
    ----------
    group_sizes, n_points, effect, noise, scale, correlation_length
        As in :func:`make_curves`.
    gappy_fraction : float, default=0.5
        The share of each group's curves, rounded, that have a gap.
    gap_length : float, default=0.3
        The share of the points, rounded, that a gap covers.
    random_state : int, RandomState or Generator, default=None
        The source of randomness.

    Returns
    -------
    X : ndarray of shape (n_curves, n_points)
        The curves, group after group, with NaN in the gaps.
    y : ndarray of shape (n_curves,)
        The groups, numbered from 0.

    Examples
    --------
    >>> import numpy as np
    >>> from skfanova.datasets import make_gappy_curves
    >>> X, y = make_gappy_curves(random_state=0)
    >>> int(np.isnan(X).any(axis=1).sum())
    15
    """
    fraction = check_number("gappy_fraction", gappy_fraction, 0, 1)
    length = check_number("gap_length", gap_length, 0, 1)
    rng = make_rng(random_state)
    X, y = make_curves(
        group_sizes=group_sizes,
        n_points=n_points,
        effect=effect,
        noise=noise,
        scale=scale,
        correlation_length=correlation_length,
        random_state=rng,
    )
    width = round(length * n_points)
    if width == n_points:
        raise ValueError(
            f"gap_length={gap_length!r} covers all {n_points} points of a curve. "
            "Choose a shorter gap."
        )
    gappy = np.concatenate(
        [rng.permutation(size) < round(fraction * size) for size in group_sizes]
    )
    rows = np.flatnonzero(gappy)[:, None]
    starts = rng.integers(n_points - width + 1, size=rows.shape)
    X[rows, starts + np.arange(width)] = np.nan
    return X, y


def _mean_curves(effect: Any, shape: tuple[int, ...], axes: str) -> Array:
    values = finite_array("effect", effect)
    if values.ndim == 0:
        means = np.zeros(shape)
        np.atleast_2d(means[-1])[0] = values * _bump(shape[-1])
        return means
    if values.shape != shape:
        raise ValueError(
            f"effect must be a number, or mean curves of shape ({axes}) = {shape}; got "
            f"shape {values.shape}. Set the sizes and n_points to match the curves."
        )
    return values


@lru_cache(maxsize=8)
def _bump(n_points: int) -> Array:
    offset = (np.linspace(0, 1, n_points) - 0.5) / 0.4
    return np.where(np.abs(offset) < 0.5 - 1e-12, np.cos(np.pi * offset) ** 2, 0.0)
