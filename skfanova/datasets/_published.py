"""The models of published simulation studies."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from .._utils.docs import documented
from .._utils.params import check_fraction, check_integer, check_option
from .._utils.typing import Array, Seed
from ._noise import brownian_noise, exponential_noise, independent_noise
from ._params import check_number, group_labels, make_rng

# Mean curves as functions of the group's number i = 1, 2, ... and of t.
_Mean = Callable[[Array, Array], Array]
_GORECKI_SMAGA: dict[str, _Mean] = {
    "M1": lambda i, t: t * (1 - t),
    "M2": lambda i, t: 0.1 * np.abs(np.sin(4 * np.pi * t)),
    "M3": lambda i, t: t**i * (1 - t) ** (6 - i),
    "M4": lambda i, t: t ** (i / 5) * (1 - t) ** (6 - i / 5),
    "M5": lambda i, t: 0.05 * i * np.abs(np.sin(4 * np.pi * t)),
    "M6": lambda i, t: 0.025 * i * np.abs(np.sin(4 * np.pi * t)),
    "M7": lambda i, t: 1 + i / 50,
}
_MRKVICKA: dict[str, _Mean] = {
    "M1": _GORECKI_SMAGA["M1"],
    "M2": _GORECKI_SMAGA["M3"],
    "M3": lambda i, t: _GORECKI_SMAGA["M4"](i + 1, t),
    "M4": _GORECKI_SMAGA["M7"],
    "M": lambda i, t: _GORECKI_SMAGA["M4"](i + 1, t),
}


@documented
def make_gorecki_smaga(
    *,
    model: str = "M1",
    group_sizes: Sequence[int] = (10, 10, 10),
    n_points: int = 25,
    noise: str = "normal",
    sigma: float = 0.04,
    random_state: Seed = None,
) -> tuple[Array, Array]:
    """Generate three groups of short curves from Górecki and Smaga's models.

    The curves are observed at ``t = np.linspace(0, 1, n_points)``. The mean of group
    i = 1, 2, 3 is given below; the null hypothesis holds in M1 and M2.

    ==  ==============================
    M1  ``t (1 - t)``
    M2  ``0.1 |sin 4πt|``
    M3  ``t^i (1 - t)^(6 - i)``
    M4  ``t^(i/5) (1 - t)^(6 - i/5)``
    M5  ``0.05 i |sin 4πt|``
    M6  ``0.025 i |sin 4πt|``
    M7  ``1 + i/50``
    ==  ==============================

    Parameters
    ----------
    model : {"M1", "M2", "M3", "M4", "M5", "M6", "M7"}, default="M1"
        The mean curves.
    group_sizes : sequence of three int, default=(10, 10, 10)
        The paper has 10, 20 or 30 curves a group.
    n_points : int, default=25
        The number of points on a curve.
    noise : {"normal", "wiener"}, default="normal"
        Independent errors of variance ``sigma²``, or a Wiener process of variance
        ``sigma² t``. The latter leaves no noise at t = 0, where the groups of M7
        differ; the paper does not combine the two.
    sigma : float, default=0.04
        The paper goes from 0.008 to 0.2 in steps of 0.032.
    {drawn_groups}

    References
    ----------
    T. Górecki and Ł. Smaga (2015), A comparison of tests for the one-way ANOVA problem
    for functional data, Computational Statistics 30, section 3.1.

    Examples
    --------
    >>> from skfanova.datasets import make_gorecki_smaga
    >>> X, y = make_gorecki_smaga(model="M5", noise="wiener", random_state=0)
    >>> X.shape
    (30, 25)
    """
    check_option("model", model, _GORECKI_SMAGA)
    check_option("noise", noise, ("normal", "wiener"))
    sigma = check_number("sigma", sigma, 0)
    y = group_labels(group_sizes, 3)
    grid = np.linspace(0, 1, check_integer("n_points", n_points, 2))
    rng = make_rng(random_state)
    if noise == "wiener":
        errors = brownian_noise(rng, len(y), grid)
    else:
        errors = independent_noise(rng, (len(y), n_points))
    return _means(_GORECKI_SMAGA[model], y, grid) + sigma * errors, y


@documented
def make_zhang(
    *,
    delta: float = 0.0,
    rho: float = 0.5,
    group_sizes: Sequence[int] = (20, 30, 30),
    n_points: int = 80,
    noise: str = "gaussian",
    random_state: Seed = None,
) -> tuple[Array, Array]:
    """Generate smooth curves from model 21 of Zhang, Cheng, Wu and Zhou.

    The curves are observed at ``t = j / (n_points + 1)``, j = 1, ..., n_points. The
    mean of group i = 0, 1, ... is the cubic ::

        1 + 2.3 t + 3.4 t² + 1.5 t³ + i delta (1 + 2 t + 3 t² + 4 t³) / √30

    The noise combines the first 11 orthonormal Fourier functions (constant, sine,
    cosine, ...) with independent scores, of which the r-th has variance ``1.5 rho^r``.

    Parameters
    ----------
    delta : float, default=0.0
        The step from one group's mean to the next; 0 gives a true null hypothesis.
    rho : float, default=0.5
        Between 0 and 1. The smaller it is, the more strongly the points of a curve
        correlate and the less they vary. The paper has 0.1, 0.3, 0.5, 0.7 and 0.9.
    group_sizes : sequence of int, default=(20, 30, 30)
        The number of curves in each group.
    n_points : int, default=80
        The number of points on a curve.
    noise : {"gaussian", "t"}, default="gaussian"
        The law of the scores: normal, or Student's t on 4 degrees of freedom scaled to
        the same variance.
    {drawn_groups}

    References
    ----------
    J.-T. Zhang, M.-Y. Cheng, H.-T. Wu and B. Zhou (2019), A new test for functional
    one-way ANOVA with applications to ischemic heart screening, Computational
    Statistics & Data Analysis 132, section 3.

    Examples
    --------
    >>> from skfanova.datasets import make_zhang
    >>> X, y = make_zhang(delta=0.1, rho=0.1, random_state=0)
    >>> X.shape
    (80, 80)
    """
    check_option("noise", noise, ("gaussian", "t"))
    delta, rho = check_number("delta", delta), check_fraction("rho", rho)
    y = group_labels(group_sizes)
    mean, direction, basis = _zhang_curves(check_integer("n_points", n_points))
    scores = independent_noise(make_rng(random_state), (len(y), len(basis)), noise)
    scores *= np.sqrt(1.5 * rho ** np.arange(1, len(basis) + 1))
    return mean + delta * y[:, None] * direction + scores @ basis, y


@documented
def make_mrkvicka(
    *,
    model: str = "M1",
    group_sizes: Sequence[int] | None = None,
    n_points: int = 100,
    noise: str = "exponential",
    sigma: float = 0.1,
    unequal: str | None = None,
    random_state: Seed = None,
) -> tuple[Array, Array]:
    """Generate curves from the models of Mrkvička, Myllymäki, Jílek and Hahn.

    The curves are observed at ``t = j / n_points``, j = 1, ..., n_points, so that
    Brownian errors vary at every point. The means are given below; the null hypothesis
    holds in M1.

    ==  ==============================  ==============
    M1  ``t (1 - t)``                   i = 1, 2, 3
    M2  ``t^i (1 - t)^(6 - i)``         i = 1, 2, 3
    M3  ``t^(i/5) (1 - t)^(6 - i/5)``   i = 2, 3, 4
    M4  ``1 + i/50``                    i = 1, 2, 3
    M   ``t^(i/5) (1 - t)^(6 - i/5)``   i = 2, ..., 11
    ==  ==============================  ==============

    Parameters
    ----------
    model : {"M1", "M2", "M3", "M4", "M"}, default="M1"
        The mean curves. ``"M"`` has ten groups, the others three.
    group_sizes : sequence of int, default=None
        One size for each of the model's groups; ``None`` gives 10 curves a group.
    n_points : int, default=100
        The number of points on a curve.
    noise : {"exponential", "brownian"}, default="exponential"
        A Gaussian process of covariance ``sigma² exp(-|s - t| / 0.1)``, or Brownian
        motion of variance ``sigma² t``.
    sigma : float, default=0.1
        The paper has 0.05, 0.1, 0.15, 0.2, 0.4 and 0.8.
    unequal : {None, "variances", "covariances"}, default=None
        With ``"variances"``, ``sigma`` halves from each group to the next. With
        ``"covariances"`` it does too, and the scale of the exponential correlation
        grows: 0.1, 0.2, 0.3, ...
    {drawn_groups}

    Notes
    -----
    The paper prints i = 1, 2, 3 for M3, but its rejection rates are those of
    i = 2, 3, 4, the first three groups of M. With exponential errors and
    ``sigma=0.15`` it reports a power of 0.28 for GPF, which has 0.27 with these groups
    and 0.77 with the printed ones.

    References
    ----------
    T. Mrkvička, M. Myllymäki, M. Jílek and U. Hahn (2020), A one-way ANOVA test for
    functional data with graphical interpretation, Kybernetika 56, section 3.

    Examples
    --------
    >>> from skfanova.datasets import make_mrkvicka
    >>> X, y = make_mrkvicka(model="M", noise="brownian", random_state=0)
    >>> X.shape, int(y.max()) + 1
    ((100, 100), 10)
    """
    check_option("model", model, _MRKVICKA)
    check_option("noise", noise, ("exponential", "brownian"))
    if unequal is not None:
        check_option("unequal", unequal, ("variances", "covariances"))
    if unequal == "covariances" and noise == "brownian":
        raise ValueError(
            "unequal='covariances' varies the scale of the exponential correlation, "
            "which Brownian motion lacks. Use noise='exponential'."
        )
    sigma = check_number("sigma", sigma, 0)
    n_groups = 10 if model == "M" else 3
    sizes = (10,) * n_groups if group_sizes is None else group_sizes
    y = group_labels(sizes, n_groups)
    grid = np.arange(1, check_integer("n_points", n_points, 2) + 1) / n_points
    rng = make_rng(random_state)
    if noise == "brownian":
        errors = brownian_noise(rng, len(y), grid)
    elif unequal == "covariances":
        errors = np.vstack(
            [exponential_noise(rng, n, grid, i / 10) for i, n in enumerate(sizes, 1)]
        )
    else:
        errors = exponential_noise(rng, len(y), grid, 0.1)
    if unequal is not None:
        errors *= 0.5 ** y[:, None]
    return _means(_MRKVICKA[model], y, grid) + sigma * errors, y


def _means(formula: _Mean, y: Array, grid: Array) -> Array:
    """Return the mean of each curve, evaluating the formula once a group."""
    means = np.empty((y[-1] + 1, len(grid)))
    means[:] = formula(np.arange(1, len(means) + 1)[:, None], grid)
    return means[y]


@lru_cache(maxsize=8)
def _zhang_curves(n_points: int) -> tuple[Array, Array, Array]:
    """Return the first group's mean, the direction of the effect, and the basis."""
    grid = np.arange(1, n_points + 1) / (n_points + 1)
    powers = np.vander(grid, 4, increasing=True)
    angles = 2 * np.pi * np.arange(1, 6)[:, None] * grid
    basis = np.ones((11, n_points))
    basis[1::2] = np.sqrt(2) * np.sin(angles)
    basis[2::2] = np.sqrt(2) * np.cos(angles)
    return powers @ [1, 2.3, 3.4, 1.5], powers @ [1, 2, 3, 4] / np.sqrt(30), basis
