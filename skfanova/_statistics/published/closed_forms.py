"""The published approximations to the null laws, which need no resamples."""

import numpy as np

from ..._design.hypothesis import Hypothesis
from ..._fields.algebra import FLOOR
from ..._fields.f import observed_f
from ..._fields.field import layout_of
from ..._fields.hotelling import HotellingField
from ..._fields.residuals import own_residuals
from ..._resampling import laws
from ..._results.band import Layout
from ..._results.places import marked_values
from ..._utils.messages import listing
from ..._utils.typing import Array
from . import manova


def gpf_law(hypothesis: Hypothesis) -> laws.ClosedForm:
    """Refer the mean of F to the law of Zhang and Liang (2014)."""
    _require_equal_var(hypothesis, "asymptotic")
    f_values, layout = observed_f(hypothesis), layout_of(hypothesis, "F")
    require_finite(f_values, layout, "asymptotic")
    dfn, df = hypothesis.df, hypothesis.df_error
    if df <= 2:
        raise ValueError(
            "The groups are too small for method='asymptotic', which needs three "
            "curves more than there are groups. Use method='permutation'."
        )
    # The trace of the squared correlation operator, on a domain of length 1.
    residuals = own_residuals(hypothesis)[:, 0]
    weights = layout.weights / layout.weights.sum()
    _, square = _traces(residuals, weights / (residuals**2).sum(axis=0))
    beta, degrees = (df - 2) * square / (dfn * df), dfn * (df / (df - 2)) ** 2 / square
    return laws.scaled_chi2(float(f_values @ weights), beta, degrees)


def two_cumulants(hypothesis: Hypothesis, method: str) -> tuple[float, float]:
    """Return β and κ of the Welch-Satterthwaite law (Górecki and Smaga 2015)."""
    _require_equal_var(hypothesis, method)
    weights, df = hypothesis.square_weights, hypothesis.df_error
    unit = weights.sum()
    trace, square = _traces(own_residuals(hypothesis)[:, 0], weights / unit / df)
    if trace <= FLOOR:
        require_finite(np.full(len(weights), np.inf), layout_of(hypothesis, ""), method)
    squared_trace = trace**2
    if method == "bias_reduced":
        unbiased = square - squared_trace / df
        if unbiased <= FLOOR * square:
            raise ValueError(
                "The groups are too small for method='bias_reduced', whose estimate of "
                "the covariance's size is zero here. Use method='permutation'."
            )
        factor = df / ((df - 1) * (df + 2))
        squared_trace = factor * ((df + 1) * squared_trace - 2 * square)
        square = factor * df * unbiased
    return unit * square / trace, squared_trace / square


def hotelling_law(hypothesis: Hypothesis) -> laws.ClosedForm:
    """Refer the mean of T² to the law from the pointwise whitened curves."""
    field = HotellingField(hypothesis, "permutation")
    require_finite(field.observed[0], field.layout, "asymptotic")
    weights = field.layout.weights / field.layout.weights.sum()
    tiled = np.tile(weights, hypothesis.sample.n_channels) / field.df_error
    trace, square = _traces(field.white_residuals(hypothesis), tiled)
    observed = float(field.observed[0] @ weights)
    return laws.scaled_chi2(observed, square / trace, field.df * trace**2 / square)


def manova_law(
    hypothesis: Hypothesis, statistic: manova.PermutedManova, name: str
) -> tuple[float, laws.ClosedForm]:
    """Return one of the four statistics, and the law of its approximate F."""
    if np.isinf(statistic.observed).any():
        require_variance(hypothesis)
        raise ValueError(
            "A combination of the variables is constant within groups but differs "
            "between them, so there is no F approximation. Use method='permutation'."
        )
    evidence = statistic.observed[manova.STATISTICS.index(name)]
    manova.warn_if_roy(name, *statistic.sizes[:2])
    f_value, dfn, dfd = manova.f_approximation(name, evidence, *statistic.sizes)
    law = laws.fisher(float(f_value[0]), dfn, dfd)
    return manova.as_published(name, evidence)[0], law


def require_variance(hypothesis: Hypothesis) -> None:
    """Refuse a closed form where the classical F is infinite."""
    require_finite(observed_f(hypothesis), layout_of(hypothesis, "F"), "asymptotic")


def require_finite(statistic: Array, layout: Layout, method: str) -> None:
    """Refuse a closed form where groups differ at a point but do not vary there."""
    infinite = layout.spread(np.isinf(statistic)[None], False).max(axis=0)
    if infinite.any():
        points = listing(marked_values(layout.grid, infinite))
        raise ValueError(
            f"At the point(s) {points} the curves are constant within groups but "
            f"differ between them, so method={method!r} has no variance to work with. "
            "Use method='permutation'."
        )


def _require_equal_var(hypothesis: Hypothesis, method: str) -> None:
    if hypothesis.variance_groups is not None:
        raise ValueError(
            f"method={method!r} assumes equal covariances, so it cannot be used with "
            "equal_var=False. Use method='auto'."
        )


def _traces(residuals: Array, point_weights: Array) -> tuple[float, float]:
    """Return the traces of the operator Σ r ⊗ r and of its square."""
    scores = residuals * np.sqrt(point_weights)
    gram = scores @ scores.T if len(scores) < scores.shape[1] else scores.T @ scores
    return float(np.trace(gram)), float(np.vdot(gram, gram))
