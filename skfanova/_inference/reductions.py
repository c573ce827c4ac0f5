"""P-values from one number for a whole field: its maximum, integral or Neyman sum."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._fields.algebra import accumulate
from .._fields.field import Field
from .._fields.squares import IntegratedSquares
from .._resampling.runner import Plan
from .._resampling.schemes import Gaussian
from .._utils.typing import Array
from .outcome import Outcome, resample


class Reduction(NamedTuple):
    """One number for a field: the data's, and the function that gives the draws'.

    ``ratio`` holds the F-like values behind it, and ``width`` its working memory.
    """

    field: Field
    observed: float
    null: Callable[[Array], Array]
    ratio: Array
    width: int

    def test(self, plan: Plan) -> Outcome:
        scheme = self.field.scheme
        return resample(plan, self.observed, self.null, scheme, self.width, self.ratio)


def maximum_of(field: Field) -> Reduction:
    """Take the largest absolute value."""
    observed = float(np.abs(field.observed).max())
    ratio = field.evidence(np.array(observed))
    return Reduction(field, observed, field.maximum, ratio, field.width)


def integral_of(field: Field, mean: bool = True) -> Reduction:
    """Take the integral over the domain, or its mean, summed over the panels."""
    weights = field.layout.weights
    weights = weights / weights.sum() if mean else weights
    evidence = field.evidence(field.observed)
    observed = float(evidence.sum(0) @ weights)
    null = partial(_integral, field, weights)
    return Reduction(field, observed, null, evidence, field.width)


def neyman_of(field: Field) -> Reduction:
    """Take Fan and Lin's (1998) largest partial sum of a field over coefficients."""
    observed = float(_neyman_of_panels(field, field.observed[..., None])[0])
    null, ratio = partial(_resampled_neyman, field), field.evidence(field.observed)
    return Reduction(field, observed, null, ratio, field.width + 2 * ratio.size)


def maximum(field: Field, plan: Plan) -> Outcome:
    return maximum_of(field).test(plan)._replace(maxima=True)


def integral(field: Field, plan: Plan, mean: bool = True) -> Outcome:
    return integral_of(field, mean).test(plan)


def integral_and_maximum(field: Field) -> Callable[[Array], Array]:
    """Return the ``null`` of both, which gives two rows from one pass."""
    weights = field.layout.weights
    return partial(_integral, field, weights / weights.sum(), with_maximum=True)


def _integral(
    field: Field, weights: Array, draws: Array, with_maximum: bool = False
) -> Array:
    total, largest = both = np.zeros((2, len(draws)))
    for points, values in field.tiles(draws):
        for panel in field.evidence(values):
            total += np.einsum("p,pb->b", weights[points], panel)
        if with_maximum:
            values = np.abs(values) if field.signed else values
            np.maximum(largest, values.max(axis=(0, 1)), out=largest)
    return both if with_maximum else total


def integrated_squares(squares: Any, plan: Plan, rescaled: bool = False) -> Outcome:
    """Test by the effect's integrated squares, ``rescaled`` if other terms need it."""
    null = squares.rescaled if rescaled else squares.betweens
    ratio = squares.between / max(squares.error, squares.floor) if rescaled else 0.0
    return resample(plan, squares.between, null, squares.scheme, squares.width, ratio)


def ratio_of_squares(squares: IntegratedSquares, plan: Plan) -> Outcome:
    """Test by the ratio of the integrated mean squares."""
    ratio = squares.ratio
    return resample(plan, ratio, squares.ratios, squares.scheme, squares.width, ratio)


def neyman(field: Field, plan: Plan, published: bool = False) -> Outcome:
    """The ``published`` law is that for one degree of freedom and known variances."""
    reduction, size = neyman_of(field), field.observed.size
    if published:
        scheme = Gaussian((size,))
        return resample(plan, reduction.observed, _published_law, scheme, 2 * size)
    return reduction.test(plan)


def _neyman(f_values: Array, df: float) -> Array:
    """Return the statistic from (n_coefficients, batch) values of Wald / df."""
    counts = np.arange(1, len(f_values) + 1)[:, None]
    sums = accumulate(np.add, f_values - 1)
    sums *= np.sqrt(df / (2 * counts))
    loglog = math.log(math.log(max(len(f_values), 3)))  # undefined for fewer
    shift = 2 * loglog + math.log(loglog / (4 * math.pi)) / 2
    return math.sqrt(2 * loglog) * sums.max(axis=0) - shift


def _neyman_of_panels(field: Field, values: Array) -> Array:
    """Return the largest statistic of any panel and channel."""
    layout = field.layout
    ends = layout.varying.reshape(-1, len(layout.grid)).sum(axis=1).cumsum()
    parts = (p for panel in field.evidence(values) for p in np.split(panel, ends[:-1]))
    # T² is centred on its degrees of freedom, and F on 1.
    size = max(field.central, 1)
    df = max(field.df, size)
    return np.max([_neyman(part / size, df) for part in parts if len(part)], axis=0)


def _resampled_neyman(field: Field, draws: Array) -> Array:
    return _neyman_of_panels(field, field.whole(draws))


def _published_law(draws: Array) -> Array:
    return _neyman(draws.T**2, 1)
