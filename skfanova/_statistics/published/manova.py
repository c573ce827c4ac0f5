"""The four MANOVA statistics and their F approximations."""

import math
from functools import partial

import numpy as np
from scipy.special import fdtrc

from ..._design.hypothesis import Hypothesis
from ..._fields.algebra import FLOOR, safe_ratio, weighted_sums
from ..._fields.exchanges import exchange_of, moving_directions
from ..._utils.messages import warn
from ..._utils.typing import Array
from ..diagnostics.channels import require_independent
from .inner import InnerTests

STATISTICS = ("wilks", "lawley_hotelling", "pillai", "roy")


class PermutedManova:
    """MANOVA of (n, n_problems, d, m) values under permutation.

    Each problem has d variables, and its matrices H and E are summed over the m
    coefficients. The values must be whitened so that H + E is the identity; the
    eigenvalues θ of H then give every statistic.
    """

    def __init__(self, hypothesis: Hypothesis, white: Array) -> None:
        self.exchange = exchange_of(hypothesis.with_columns(white), "permutation")
        self.directions, _ = moving_directions(hypothesis, self.exchange)
        self.shape = white.shape[1:]
        self.sizes = white.shape[2], hypothesis.df, hypothesis.df_error
        self.width = len(self.directions) * (len(white) + 2 * white[0].size)
        self.observed = self(hypothesis.model.codes[None])[..., 0]

    def __call__(self, draws: Array) -> Array:
        """Return (4, n_problems, batch) evidence; for Wilks that is 1 / Λ - 1."""
        weights = self.exchange.weights(self.directions, draws)
        between = weighted_sums(weights, self.exchange.rows.reshape(-1, *self.shape))
        # H = B B' for B of shape (d, contrasts * m); B'B has the same eigenvalues.
        factor = between.transpose(2, 0, 3, 1, 4)
        factor = factor.reshape(len(factor), -1, *factor.shape[3:])
        if factor.shape[1] < len(factor):
            factor = factor.swapaxes(0, 1)
        theta = _eigenvalues(np.einsum("imqb,jmqb->ijqb", factor, factor))
        roots = safe_ratio(theta, 1 - theta, FLOOR)
        wilks = np.expm1(np.log1p(roots).sum(axis=0))
        return np.array([wilks, roots.sum(0), theta.sum(0), roots.max(0)])


def manova_of_projections(
    hypothesis: Hypothesis, projections: Array, name: str, by_permutation: bool
) -> InnerTests:
    """Set up a MANOVA of the channels for each of (n, [d,] l) projections."""
    sample = hypothesis.sample
    problems = projections.reshape(len(projections), sample.n_channels, -1, 1)
    white = [require_independent(sample, one) for one in np.moveaxis(problems, 2, 0)]
    statistic = PermutedManova(hypothesis, np.stack(white, axis=1))
    tests = partial(_tests, statistic, name, by_permutation)
    observed = tests(hypothesis.model.codes[None])[..., 0]
    scheme = statistic.exchange.scheme
    return InnerTests(observed, tests, scheme, 4 * statistic.width, by_permutation)


def _tests(
    statistic: PermutedManova, name: str, by_permutation: bool, draws: Array
) -> Array:
    evidence = statistic(draws)[STATISTICS.index(name)]
    if by_permutation:
        return np.array([evidence, evidence])
    f_values, dfn, dfd = f_approximation(name, evidence, *statistic.sizes)
    return np.array([f_values, fdtrc(dfn, dfd, f_values)])


def as_published(name: str, evidence: Array) -> Array:
    """Turn evidence into the usual statistic."""
    return 1 / (1 + evidence) if name == "wilks" else evidence


def f_approximation(
    name: str, evidence: Array, d: int, df_between: int, df_within: int
) -> tuple[Array, float, float]:
    """Return the approximate F of a statistic and its degrees of freedom.

    These are Rao's, Pillai's and Pillai and Samson's, and for Roy an upper bound.
    """
    s, larger = min(d, df_between), max(d, df_between)
    if name == "wilks":
        spread = d**2 + df_between**2 - 5
        power = math.sqrt(((s * larger) ** 2 - 4) / spread) if spread > 0 else 1.0
        dfd = (df_within - (d - df_between + 1) / 2) * power - (s * larger - 2) / 2
        dfn, ratio = s * larger, np.expm1(np.log1p(evidence) / power)
    elif name == "lawley_hotelling":
        dfn, dfd, ratio = s * larger, s * (df_within - d - 1) + 2, evidence / s
    elif name == "pillai":
        dfn, dfd = s * larger, s * (df_within - d + s)
        ratio = safe_ratio(evidence, s - evidence, FLOOR)
    else:
        dfn, dfd, ratio = larger, df_within - larger + df_between, evidence
    if dfd <= 0:
        raise ValueError(
            f"The groups are too small for the F approximation of statistic={name!r} "
            f"with {d} variables. Use fewer variables, or another statistic."
        )
    return ratio * dfd / dfn, dfn, dfd


def warn_if_roy(name: str, d: int, df_between: int) -> None:
    """Warn where the F approximation is only a bound."""
    if name == "roy" and min(d, df_between) > 1:
        warn(
            "The F bound for Roy's root is liberal: Górecki and Smaga (2015) found it "
            "to reject 24 % of true nulls at the 5 % level. Use method='auto'."
        )


def _eigenvalues(matrices: Array) -> Array:
    """Return the eigenvalues of (d, d, ...) symmetric matrices along the first axis."""
    if len(matrices) == 1:
        return matrices[0]
    if len(matrices) == 2:
        middle = (matrices[0, 0] + matrices[1, 1]) / 2
        radius = np.hypot(matrices[0, 0] - middle, matrices[0, 1])
        values = np.array([middle - radius, middle + radius])
    else:
        stacked = np.moveaxis(matrices, (0, 1), (-2, -1))
        values = np.moveaxis(np.linalg.eigvalsh(stacked), -1, 0)
    return np.maximum(values, 0.0)
