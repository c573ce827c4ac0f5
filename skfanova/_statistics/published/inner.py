"""Classical tests of each column on its own, for projections and raw p-values."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from ..._design.hypothesis import Hypothesis
from ..._fields.f import f_field
from ..._fields.field import Field
from ..._fields.groups import (
    WEIGHTED_F,
    Formula,
    Tile,
    group_field,
    precisions,
    welch_terms,
)
from ..._resampling.schemes import Scheme
from ..._utils.typing import Array


class InnerTests(NamedTuple):
    """The test of each column, of which large statistics are extreme.

    ``observed`` is (2, n_columns) and ``resampled`` maps permutations to
    (2, n_columns, batch): the statistics, and their closed-form p-values. Those are
    ignored if the p-values are to come ``by_permutation``.
    """

    observed: Array
    resampled: Callable[[Array], Array]
    scheme: Scheme
    width: int
    by_permutation: bool = False


def inner_tests(hypothesis: Hypothesis, name: str = "anova") -> InnerTests:
    """Set up the F-test of any hypothesis, or one of ``OF_GROUPS``."""
    if name == "anova":
        field = f_field(hypothesis, "permutation")
    else:
        field = group_field(hypothesis, "permutation", OF_GROUPS[name])
    observed = _with_pvalues(field, field.observed[..., None])[..., 0]
    width = field.width + 4 * field.depth * observed.shape[1]
    resampled = partial(_resampled, field)
    return InnerTests(observed, resampled, field.scheme, width, name == "wtps")


def _resampled(field: Field, draws: Array) -> Array:
    return _with_pvalues(field, field.evaluate(field.prepare(draws), slice(None)))


def _with_pvalues(field: Field, values: Array) -> Array:
    """Add the F law's p-values where there are none; constant columns get 0 and 1."""
    full = np.zeros((2, len(field.layout.varying), values.shape[-1]))
    full[1] = 1.0
    pvalues = values[1] if len(values) > 1 else fdtrc(field.df, field.df_error, values)
    full[0, field.layout.varying], full[1, field.layout.varying] = values[0], pvalues
    return full


def _welch(tile: Tile) -> Array:
    k = len(tile.sizes)
    f_values, imbalance = welch_terms(tile)
    return np.array([f_values, fdtrc(k - 1, (k * k - 1) / (3 * imbalance), f_values)])


def _ats(tile: Tile) -> Array:
    """The ANOVA-type statistic of Brunner, Dette and Munk (1997)."""
    k, errors = len(tile.sizes), 1 / precisions(tile)
    total, squares = errors.sum(axis=0), errors**2
    trace = (1 - 1 / k) * total  # of M S, with M the centring matrix
    f_values = ((tile.means - tile.means.mean(axis=0)) ** 2).sum(axis=0) / trace
    dfn = trace**2 / ((1 - 2 / k) * squares.sum(axis=0) + (total / k) ** 2)
    dfd = total**2 / (squares / (tile.sizes - 1)).sum(axis=0)
    return np.array([f_values, fdtrc(dfn, dfd, f_values)])


def _wtps(tile: Tile) -> Array:
    """The Wald-type statistic of Pauly et al. (2015); it has no closed form."""
    return np.repeat(WEIGHTED_F.function(tile) * (len(tile.sizes) - 1), 2, axis=0)


OF_GROUPS = {
    "welch": Formula(_welch, "Welch's F", "group"),
    "ats": Formula(_ats, "ATS", "group"),
    "wtps": Formula(_wtps, "WTPS", "group"),
}
