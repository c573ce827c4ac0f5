"""The intraclass correlation with its interval, and limits of agreement.

The formulas are in "Reliability" of the manual's methods.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import stdtrit

from ..._resampling.pvalues import NullRanking
from ..._resampling.runner import Plan
from ..._resampling.schemes import SignFlip
from ..._utils.typing import Array
from .variances import SessionMeans, VarianceParts

_TINY = 1e-12  # of a variance, as a share of the whole


class Form(NamedTuple):
    """Which ICC: of ``agreement`` or consistency, of one trial or an ``average``."""

    agreement: bool
    average: bool
    n_sessions: int

    @property
    def n_averaged(self) -> int:
        return self.n_sessions if self.average else 1

    def error(self, parts: VarianceParts) -> Array:
        """Return E, the error of one trial or of one session's mean."""
        own = parts.cell if self.average else parts.interaction + parts.trial
        return np.maximum(own + parts.session if self.agreement else own, 0.0)

    def icc(self, subject: Array, error: Array) -> Array:
        """Return S / (S + E / the sessions averaged); NaN if neither varies."""
        whole = subject + error / self.n_averaged
        return subject / np.where(whole > 0, whole, np.nan)


class FisherZ(NamedTuple):
    """z = ½ log(1 + k S / E), and each subject's influence on it.

    Its variance over samples of subjects is the ``jackknife``'s, or that of ``normal``
    theory at one point. ``of_sessions`` is what a sample of sessions adds.
    """

    z: Array
    jackknife: Array
    normal: Array
    of_sessions: Array
    influences: Array
    k: Array

    @classmethod
    def of(cls, parts: VarianceParts, form: Form) -> Self:
        """The first axis of ``parts`` has all subjects, and then those without each."""
        S, E, k = parts.subject, form.error(parts), parts.n_sessions[0]
        least = _TINY * (np.abs(S[0]) + E[0]) + 1e-300
        between, E = np.maximum(E + k * S, least), np.maximum(E, least)
        z = np.log(between / E) / 2
        n = len(z) - 1
        influences = z[1:].mean(axis=0) - z[1:]
        jackknife = (n - 1) / n * (influences**2).sum(axis=0)
        normal = (1 / parts.df_subjects[0].clip(min=1) + 1 / _df_within(parts)) / 2
        slope = (1 / between[0] - 1 / E[0]) / 2  # of z, on the sessions' variance
        session = np.maximum(parts.session[0], 0.0) if form.agreement else 0.0
        of_sessions = 2 * (slope * session) ** 2 / (form.n_sessions - 1)
        return cls(z[0], jackknife, normal, of_sessions, influences, k)

    def limits(
        self, variance: Array, critical: float, form: Form
    ) -> tuple[Array, Array]:
        """Return the ICC at z ± so many standard errors.

        The ``variance`` is that over samples of subjects.
        """
        error = np.sqrt(variance + self.of_sessions)
        ends = self.z + np.multiply.outer([-critical, critical], error)
        ratios = np.expm1(2 * ends.clip(max=40)) / self.k  # S / E
        iccs = form.icc(ratios, np.ones(ratios.shape))
        lower, upper = np.where(np.isnan(iccs), -np.inf, iccs)
        return lower, upper


def _df_within(parts: VarianceParts) -> Array:
    return (parts.df_error[0] + parts.n_sessions[0] - 1).clip(min=1)


def largest_t(influences: Array, counts: Array, plan: Plan, alpha: float) -> float:
    """Return the critical value of the largest |t| under sign flips of (n, p) rows.

    With r = Σ sᵢuᵢ / √Σ uᵢ² over a column's m rows, t² = (m - 1) r² / (m - r²).
    """
    lengths = np.sqrt((influences**2).sum(axis=0))
    units = influences / np.where(lengths > 0, lengths, np.inf)

    def largest(signs: Array) -> Array:
        r2 = (signs @ units) ** 2
        return np.sqrt(((counts - 1) * r2 / np.maximum(counts - r2, _TINY)).max(axis=1))

    resampler = plan.resampler(SignFlip(len(units)))
    null = resampler.collect(largest, 3 * units.shape[1])
    # Fewer than six subjects have too few patterns of signs; Bonferroni's bound holds.
    bound = stdtrit(counts.min() - 1, 1 - alpha / (2 * len(counts)))
    critical = NullRanking(0.0, null).critical_value(alpha)
    return critical if np.isfinite(critical) else float(bound)


class Disagreement(NamedTuple):
    """The ``bias`` of one session against another, and the ``spread`` about it.

    ``residuals`` are (n, p), and ``counts`` say how many subjects have both sessions.
    """

    bias: Array
    spread: Array
    residuals: Array
    counts: Array

    @classmethod
    def of(cls, cells: SessionMeans, pair: list[int], of_means: bool) -> Self:
        """Unless it is ``of_means``, the spread is that of single trials.

        Each session's means lack 1 - 1 / count of its trials' variance (Bland and
        Altman 1999, eq. 5.13).
        """
        means, counts, squares = (one[:, pair] for one in cells)
        both = np.asarray((counts > 0).all(axis=1))
        n, differences = both.sum(axis=0), (means[:, 0] - means[:, 1]) * both
        bias = differences.sum(axis=0) / n.clip(min=1)
        residuals = (differences - bias) * both
        variance = (residuals**2).sum(axis=0) / (n - 1).clip(min=1)
        if not of_means:
            trial = squares.sum(axis=0) / (counts - 1).clip(min=0).sum(axis=0).clip(
                min=1
            )
            lacking = ((1 - 1 / counts.clip(min=1)) * both[:, None]).sum(axis=0)
            variance += (trial * lacking).sum(axis=0) / n.clip(min=1)
        return cls(bias, np.sqrt(variance), residuals, n)
