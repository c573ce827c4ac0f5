"""The fit of a hypothesis's model, and the residuals that are resampled."""

from typing import NamedTuple

import numpy as np

from .._design.hypothesis import Hypothesis, Linear, check_family
from .._design.model import product, squares_by_group
from .._utils.typing import Array
from .algebra import FLOOR


class Fit(NamedTuple):
    """Coefficients (m, q, p, batch) in the model's basis, of q responses.

    ``variances`` is (n_variance_groups, q, p, batch), and vanishes below ``floor``.
    """

    coefficients: Array
    variances: Array
    floor: Array | float


def observed_fit(linear: Linear) -> Fit:
    """Return the fit to the data, as a batch of one."""
    coefficients, squares = linear.fit
    if linear.variance_groups is None:
        squares = squares.sum(axis=0, keepdims=True)
    variances = squares / linear.dfs[:, None, None]
    return Fit(coefficients[..., None], variances[..., None], FLOOR)


def own_residuals(linear: Linear, inflated: bool = False) -> Array:
    """Return the residuals of the full model, which hold no effect."""
    residuals = linear.model.fit(linear.responses)[1]
    return _inflate(residuals, linear.model.leverage) if inflated else residuals


def null_residuals(linear: Linear, wild: bool) -> Array:
    """Return the residuals of the model in which the contrasts vanish.

    Each member of a family has its own such model, so that a true difference in one
    cannot lower the critical value for the others.
    """
    responses, model = linear.responses, linear.model
    if isinstance(linear, Hypothesis):
        if not wild:  # the design has taken the null model out of them
            return responses
        return _null_fit(linear, responses, model.directions(linear.split[1]).T, wild)
    check_family(responses.shape[1], 32 * responses[:, 0].size)
    residuals = np.empty_like(responses)
    for at, contrast in enumerate(linear.contrasts_by_test):
        nuisance = model.directions(model.split(contrast)[1]).T
        one = np.s_[:, at : at + 1]
        residuals[one] = _null_fit(linear, responses[one], nuisance, wild)
    return residuals


def weighted_residuals(
    responses: Array, matrix: Array, precision: Array, inflated: bool
) -> Array:
    """Fit (n, q, p) responses to an (n, m) matrix by weighted least squares.

    ``precision`` is (n, 1), or (n, p) with zeros in the curves' gaps. The residuals
    of a wild bootstrap are ``inflated``, to undo their shrinkage by the fit.
    """
    if precision.shape[1] == 1:
        weighted = matrix.T * precision.T
        estimator = np.linalg.solve(weighted @ matrix, weighted)
        coefficients = product(estimator, responses)
        leverage = np.einsum("nm,mn->n", matrix, estimator)
    else:
        # X'WX at each point, a row of it at a time, and X'Wy.
        grams = np.zeros((matrix.shape[1], matrix.shape[1], precision.shape[1]))
        for row, column in zip(grams, matrix.T, strict=True):
            np.matmul(matrix.T * column, precision, out=row)
        inverse = np.linalg.inv(grams.T)
        sums = product(matrix.T, responses * precision[:, None])
        coefficients = np.einsum("pmk,kqp->mqp", inverse, sums)
        if inflated:
            leverage = precision * np.einsum("nm,pmn->np", matrix, inverse @ matrix.T)
    residuals = product(matrix, coefficients)
    np.subtract(responses, residuals, out=residuals)
    return _inflate(residuals, leverage) if inflated else residuals


def _null_fit(linear: Linear, responses: Array, nuisance: Array, wild: bool) -> Array:
    groups = linear.variance_groups
    if groups is None or len(groups) == 1:
        alike = np.ones((len(nuisance), 1))
        return weighted_residuals(responses, nuisance, alike, wild)
    # The variances about the full model, and then about the null fit.
    precision = precision_of(observed_fit(linear).variances[..., 0])[groups.codes, None]
    first = weighted_residuals(responses, nuisance, precision, False)
    about_null = squares_by_group(first, groups)
    precision = precision_of(about_null / groups.sizes[:, None, None])[
        groups.codes, None
    ]
    return weighted_residuals(responses, nuisance, precision, wild)


def precision_of(variances: Array) -> Array:
    """Invert each group's share of (c, q, p) variances, averaged over the points.

    Pointwise weights would pull the null fit towards a small group wherever its
    variance is small by chance, which is just where its statistic is large, and the
    test would reject too often.
    """
    variances = np.maximum(variances.sum(axis=1), FLOOR * variances.shape[1])
    return 1 / (variances @ (1 / variances.sum(axis=0)))


def _inflate(residuals: Array, leverage: Array) -> Array:
    # A unit that is fitted exactly has leverage 1, and no residual.
    room = np.maximum(1 - leverage, 1e-8)
    residuals /= np.sqrt(room).reshape(len(room), 1, -1)
    return residuals
