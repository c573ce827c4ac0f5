"""F and t of curves that were fitted to visits, with one sign a subject.

This is R3 to R6 of ``cr2.py`` for the M coefficients θ of all curves at once (S5 of the
manual's methods). A resample gives J tested coefficients and their J × J variance, and
every point or feature is a linear function of those.
"""

from dataclasses import dataclass, field
from threading import get_ident
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import linalg

from ..._design.hypothesis import Linear
from ..._design.visits import VisitFit, Visits
from ..._utils.typing import Array, Index
from .cr2 import cr2_adjustments
from .sandwich import Observed, Sandwich

_BLOCK_FLOATS = 2**17
_DEPENDENT = 1e-9  # a singular value, relative to the largest


class Moments(NamedTuple):
    """The (J, batch) effects Q₁'θ, and their variances, flattened to (J², batch)."""

    effects: Array
    variances: Array


@dataclass(frozen=True, eq=False)
class Flips:
    """The residuals rᵢ of R5, with aᵢ = Q₁'Aᵢrᵢ and Bᵢ = Q₁'AᵢSᵢ.

    They are (n, M), (J, n) and (M, J, n). ``observed`` has the data's own moments, and
    ``shares`` the subjects' Q₁'SᵢQ₁, flattened to (n, J²).
    """

    Q1: Array
    r: Array
    a: Array
    B: Array
    observed: Moments
    shares: Array
    _latest: dict[int, tuple[Array, Moments]] = field(default_factory=dict)

    @classmethod
    def of(cls, fit: VisitFit, contrasts: Array, about_estimates: bool) -> "Flips":
        """Return those of (j, m) contrasts, which all features of one test share."""
        key = contrasts.tobytes(), about_estimates
        latest = fit.latest.get("flips")
        if latest is None or latest[0] != key:
            latest = fit.latest["flips"] = (
                key,
                cls._new(fit, contrasts, about_estimates),
            )
        return latest[1]

    @classmethod
    def _new(cls, fit: VisitFit, contrasts: Array, about_estimates: bool) -> Self:
        S, u, theta = fit.scores.shares[0], fit.scores.sums[0, :, :, 0], fit.theta
        if "A" not in fit.latest:
            fit.latest["A"] = cr2_adjustments(S[None])[0]
        A, Q1 = fit.latest["A"], _tested_directions(fit, contrasts)
        Ae = np.einsum("nxy,ny->nx", A, u - S @ theta)  # R3
        r = Ae if about_estimates else u - S @ (theta - Q1 @ (Q1.T @ theta))  # R5
        Q1_A, influences = Q1.T @ A, Ae @ Q1
        variance = influences.T @ influences
        observed = Moments((theta @ Q1)[:, None], variance.reshape(-1, 1))
        a, B = np.einsum("njx,nx->jn", Q1_A, r), (Q1_A @ S).T.copy()
        return cls(Q1, r, a, B, observed, (Q1.T @ S @ Q1).reshape(len(S), -1))

    def moments(self, draws: Array) -> Moments:
        """Refit a (batch, n) array of signs, unless this thread has just done so."""
        latest = self._latest.get(get_ident())
        if latest is None or latest[0] is not draws:
            latest = self._latest[get_ident()] = draws, self._refit(1.0 * draws)
        return latest[1]

    def _refit(self, signs: Array) -> Moments:
        """With θ = Σ sᵢrᵢ, subject i has the influence sᵢaᵢ - Bᵢθ."""
        theta, (J, n) = signs @ self.r, self.a.shape
        variances = np.zeros((len(signs), J, J))
        step = max(32, _BLOCK_FLOATS // (len(signs) * J))
        for start in range(0, n, step):
            at = slice(start, start + step)
            influences = np.tensordot(theta, self.B[..., at], 1)
            influences -= signs[:, None, at] * self.a[:, at]
            variances += influences @ influences.mT
        return Moments((theta @ self.Q1).T, variances.reshape(len(signs), -1).T)


def _tested_directions(fit: VisitFit, contrasts: Array) -> Array:
    """Return the (M, J) Q₁: what is orthogonal to the model without the contrasts."""
    n_splines = len(fit.determined) // contrasts.shape[1]
    others = np.kron(linalg.null_space(contrasts), np.eye(n_splines))
    if not others.size:
        return np.eye(len(fit.theta))
    kept = linalg.orth(fit.determined.T @ others, _DEPENDENT**0.5)
    in_theta = np.linalg.solve(fit.scores.to_coefficients[0], kept)
    return np.linalg.qr(in_theta, mode="complete")[0][:, kept.shape[1] :]


class Channel(NamedTuple):
    """A channel's columns from ``start`` on, as functions of its ``flips``.

    Each test's j effects have the orthonormal rows ``q``, (f, j, p, J). Their variance
    is ``form``, (f, p, J²), times that of the flips, plus the (f, p) ``borrowed``.
    ``unit`` is as in ``cr2.py``, and ``counts`` has the ν of S5.
    """

    start: int
    flips: Flips
    q: Array
    form: Array
    borrowed: Array
    unit: Array
    counts: Array

    @classmethod
    def of(cls, start: int, flips: Flips, weights: Array, scale: float) -> Self:
        """Take the tests' (p, f, j, M) weights of θ, and the working variance of θ."""
        q, R = np.linalg.qr((weights @ flips.Q1).mT)
        q *= np.sign(np.einsum("pfjj->pfj", R))[:, :, None]
        trace = (q @ q.mT).reshape(*q.shape[:2], -1).swapaxes(0, 1)
        j = weights.shape[2]
        # ν = (Σ vᵢ)² / Σ vᵢ², for the subjects' working variances, which sum to j.
        counts = j**2 / np.array(
            [((t @ flips.shares.T) ** 2).sum(axis=1) for t in trace]
        )
        share = np.minimum(1 / counts, 1.0)  # of the working variance
        return cls(
            start,
            flips,
            q.transpose(1, 3, 0, 2),
            (1 - share[..., None]) * trace,
            share * j * scale,
            np.abs(R[:, :, 0, 0]).T,
            counts,
        )


def splines_by_channel(linear: Linear) -> list[tuple[int, VisitFit, Array]]:
    """Return each channel's first column, its fit, and its (K, p) responses."""
    assert isinstance(linear.units, Visits)
    fits = linear.units.fits_by_channel
    counts = linear.scaled.varying.reshape(len(fits), -1).sum(axis=1)
    starts = (counts.cumsum() - counts).tolist()
    return [
        (start, fit, linear.responses[:, 0, start : start + count])
        for start, fit, count in zip(starts, fits, counts, strict=True)
        if count
    ]


class SparseField(Sandwich):
    """The channels have fits of their own, and share the subjects' signs."""

    def prepare(self, draws: Array) -> Any:
        return [one.flips.moments(draws) for one in self.channels]

    def moments(self, signs: Any, points: Index) -> tuple[Array, Array]:
        """Return those of ``Sandwich`` from what ``prepare`` gave, at sorted points."""
        columns, effects, variances = np.arange(len(self.resolution))[points], [], []
        for one, found in zip(self.channels, signs, strict=True):
            own = columns - one.start
            own = own[(own >= 0) & (own < one.unit.shape[1])]
            effects.append(one.q[:, :, own] @ found.effects)
            borrowed = one.borrowed[:, own, None]
            variances.append(one.form[:, own] @ found.variances + borrowed)
        return (
            np.concatenate(effects, axis=2)[:, :, None],
            self.kept * np.concatenate(variances, axis=1)[:, None, None],
        )

    def _fit(
        self, linear: Linear, by_test: list[Array], seen: Array, about_estimates: bool
    ) -> Observed:
        tests, self.channels = linear.contrasts_by_test, []
        for start, fit, splines in splines_by_channel(linear):
            flips = Flips.of(fit, linear.contrasts, about_estimates)
            weights = fit.weights(linear.contrasts, splines)
            weights = weights.reshape(len(weights), *tests.shape[:2], -1)
            self.channels.append(Channel.of(start, flips, weights, fit.scale))
        self.n_rows, self.depth = linear.units.count, 4 * tests[..., 0].size
        self.kept = 1.0
        observed = [one.flips.observed for one in self.channels]
        effects, variances = self.moments(observed, slice(None))
        sizes = (variances[:, 0, 0] + (effects**2).sum(axis=(1, 2)))[..., 0]
        unit = np.hstack([one.unit for one in self.channels])
        # R7, for the usual number of subjects near a time. The null model's residuals
        # keep part of the error that it makes up for, and need its root.
        usual = np.median(np.hstack([one.counts for one in self.channels]))
        self.kept = (1 - 1 / max(usual, 2)) ** (2 if about_estimates else 1)
        return Observed(effects, variances, unit, sizes)
