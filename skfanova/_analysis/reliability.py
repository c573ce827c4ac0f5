"""From curves of subjects in sessions to their reliability."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import ndtri, stdtrit

from .._input.groups import Groups
from .._input.sample import EPSILON, Curves
from .._resampling.runner import Plan
from .._resampling.schemes import SignFlip
from .._results.confidence import ConfidenceBand
from .._results.effects import Space
from .._results.panels import placed
from .._results.reliability import AGREEMENT, ICC, ReliabilityFindings
from .._statistics.reliability.icc import Disagreement, FisherZ, Form, largest_t
from .._statistics.reliability.variances import SessionMeans, Sums, VarianceParts
from .._utils.lazy import lazy
from .._utils.messages import listing, quote, warn
from .._utils.typing import Array

FEWEST_REPEATED = 3  # subjects with two sessions, at a point
MDC_PER_SEM = 1.96 * math.sqrt(2)


@dataclass(frozen=True, eq=False)
class Reliability:
    """The ``cells`` of all channels end to end, in each channel's ``unit``.

    ``parts`` are those of all subjects, and then those without each. A point is
    ``usable`` if enough subjects are seen there twice.
    """

    space: Space
    sessions: Groups
    cells: SessionMeans
    parts: VarianceParts
    unit: Array
    usable: Array
    form: Form
    n_curves: int
    alpha: float
    plan: Plan

    @classmethod
    def of(
        cls,
        curves: Curves,
        space: Space,
        labels: tuple[Groups, Groups],
        form: Form,
        alpha: float,
        plan: Plan,
    ) -> Self:
        """The ``labels`` are the subjects and the sessions."""
        values = curves.values.reshape(len(curves.values), -1, len(curves.grid))
        centred = values - np.nan_to_num(np.fmax.reduce(values))
        centred[np.abs(centred) <= 4 * EPSILON * np.abs(values)] = 0.0  # rounding error
        unit = np.fmax.reduce(np.abs(centred), axis=(0, 2), keepdims=True)[0]
        if not (unit > 0).all():
            dead = [
                space.channels[at]
                for at in np.flatnonzero(~(unit > 0))
                if space.channels
            ]
            of = f" of the channel(s) {listing(dead)}" if dead else ""
            raise ValueError(
                f"The curves{of} are all the same (n_samples={len(values)}), so they "
                "have no reliability. Check X, or leave them out."
            )
        cells = SessionMeans.of((centred / unit).reshape(len(values), -1), *labels)
        parts = VarianceParts.of(Sums.of(cells).jackknifed())
        repeated = ((cells.counts > 0).sum(axis=1) > 1).sum(axis=0)
        usable = (repeated >= FEWEST_REPEATED) & (parts.df_error[0] >= 2)
        usable = usable.reshape(values.shape[1:])
        if not usable.any(axis=1).all():
            raise ValueError(
                f"Reliability needs {FEWEST_REPEATED} subjects who were measured in "
                "the same two sessions, and there are fewer. Check that y has each "
                "curve's session, such as 1 or 2, and subjects one id a person."
            )
        fields = space, labels[1], cells, parts, unit, usable, form, len(values)
        return cls(*fields, alpha, plan)

    @lazy
    def integrated(self) -> VarianceParts:
        """The parts' means over the usable points of each channel."""
        weights = self.space.grid.weights * self.usable
        weights /= weights.sum(axis=1, keepdims=True)
        return VarianceParts._make(
            (one.reshape(-1, *weights.shape) * weights).sum(axis=2)
            for one in self.parts
        )

    @property
    def has_trials(self) -> bool:
        return bool(self.cells.counts.max() > 1)

    @property
    def overall(self) -> Array:
        """The (n_channels, 3) ICC of the whole curve, and the ends of its interval."""
        parts, form = self.integrated, self.form
        icc = form.icc(parts.subject[0], form.error(parts)[0])
        z = FisherZ.of(parts, form)
        critical = float(stdtrit(len(self.cells.means) - 1, 1 - self.alpha / 2))
        lower, upper = z.limits(z.jackknife * self._pointwise[2], critical, form)
        return np.column_stack([icc, np.fmin(lower, icc), np.fmax(upper, icc)])

    @property
    def icc(self) -> Array:
        error = self.form.error(self.parts)[0]
        return self._curves(self.form.icc(self.parts.subject[0], error))

    @property
    def sem(self) -> Array:
        error = self.form.error(self.parts)[0] / self.form.n_averaged
        return self._curves(np.sqrt(error)) * self.unit

    @property
    def components(self) -> dict[str, Array]:
        named = self._named(self.parts)
        return {name: self._curves(one) * self.unit**2 for name, one in named.items()}

    @lazy
    def band(self) -> ConfidenceBand:
        icc, (z, variance, _) = self.icc, self._pointwise
        varying = np.isfinite(icc).ravel()
        counts = self.parts.df_subjects[0, varying] + 1
        seen = (self.cells.counts > 0).any(axis=1)
        influences = (z.influences * seen)[:, varying]
        critical = largest_t(influences, counts, self.plan, self.alpha)
        lower, upper = map(self._curves, z.limits(variance, critical, self.form))
        ends = np.minimum(lower, icc), np.maximum(upper, icc)
        return self._band("ICC", ICC, icc, *ends)

    def limits(self, sessions: Any, simultaneous: bool) -> ConfidenceBand:
        """Return Bland and Altman's limits, or those of a whole new curve."""
        pair = self._pair(sessions)
        found = Disagreement.of(self.cells, pair, self.form.average)
        enough = found.counts >= FEWEST_REPEATED
        first, second = (self.sessions.names[at] for at in pair)
        if not enough.any():
            raise ValueError(
                f"Fewer than {FEWEST_REPEATED} subjects have both {quote(first)} and "
                f"{quote(second)}. Choose other sessions."
            )
        factor: Array | float = float(ndtri(1 - self.alpha / 2))
        if simultaneous:
            rows = found.residuals[:, enough], found.counts[enough]
            factor = largest_t(*rows, self.plan, self.alpha)
            factor *= np.sqrt(1 + 1 / found.counts.clip(min=1))
        bias, half = np.where(enough, found.bias, np.nan), factor * found.spread
        curves = (bias + step * half for step in (0, -1, 1))
        holds = "a whole curve" if simultaneous else "each point"
        return self._band(
            f"{first} - {second}",
            AGREEMENT,
            *(one.reshape(self.usable.shape) * self.unit for one in curves),
            title=f"limits of agreement, for {holds}",
        )

    def trials_needed(self, icc: float) -> list[float]:
        """Solve S / (S + lasting + trial / m) = icc for m, in each channel."""
        parts, form = self.integrated, self.form
        session = np.maximum(parts.session[0], 0.0) if form.agreement else 0.0
        if self.has_trials:
            lasting = (
                session + np.maximum(parts.interaction[0], 0.0)
            ) / form.n_averaged
            trial = parts.trial[0] / form.n_averaged
        else:  # each is a session of its own: the formula of Spearman and Brown
            lasting, trial = 0 * parts.cell[0], form.error(parts)[0]
        room = parts.subject[0] * (1 / icc - 1) - lasting
        if (room <= 0).any():
            subject = np.maximum(parts.subject[0], 0.0)
            most = (subject / np.maximum(subject + lasting, 1e-300))[room <= 0].min()
            warn(
                f"No number of trials reaches an ICC of {icc:g}: what changes between "
                f"sessions limits it to {most:.2f}. Ask for less."
            )
        return [
            max(1, math.ceil(variance / left - 1e-9)) if left > 0 else math.inf
            for variance, left in zip(trial, room, strict=True)
        ]

    def findings(self) -> ReliabilityFindings:
        form, counts = self.form, self.cells.counts.max(axis=2)
        named = self._named(self.integrated)
        error = form.error(self.integrated)[0] / form.n_averaged
        typical_sem = np.sqrt(error) * self.unit[:, 0]
        return ReliabilityFindings(
            space=self.space,
            name=f"ICC({'A' if form.agreement else 'C'},{form.n_averaged})",
            agreement=form.agreement,
            average=form.average,
            n_curves=self.n_curves,
            n_subjects=len(counts),
            sessions=self.sessions,
            n_absent=int((counts == 0).sum()),
            trials=(int(counts[counts > 0].min()), int(counts.max())),
            overall=self.overall,
            band=self.band,
            components=self.components,
            shares={name: one / sum(named.values()) for name, one in named.items()},
            sem=self.sem,
            mdc=MDC_PER_SEM * self.sem,
            typical_sem=typical_sem,
            typical_mdc=MDC_PER_SEM * typical_sem,
            n_resamples=self.plan.resampler(SignFlip(len(counts))).n_resamples,
            seed=self.plan.seed,
        )

    @lazy
    def _pointwise(self) -> tuple[FisherZ, Array, Array]:
        """Return z, its variance, and the factor that each channel's jackknife lacks.

        The jackknife of one point is often too small by chance, and normal theory is
        under heavy tails. So the variance is at least either, and the jackknife's mean.
        """
        z, varying = FisherZ.of(self.parts, self.form), np.isfinite(self.icc)
        jackknife = np.ma.masked_array(z.jackknife.reshape(varying.shape), ~varying)
        usual = jackknife.mean(axis=1).filled(0.0)
        variance = np.maximum(
            z.jackknife, np.maximum(z.normal, usual.repeat(varying.shape[1]))
        )
        least = np.ma.masked_array(z.normal.reshape(varying.shape), ~varying).mean(
            axis=1
        )
        return z, variance, np.maximum(least.filled(0.0) / usual.clip(min=1e-12), 1.0)

    def _named(self, parts: VarianceParts) -> dict[str, Array]:
        named = {"subject": parts.subject[0], "session": parts.session[0]}
        if not self.has_trials:
            return named | {"residual": parts.cell[0]}
        return named | {"interaction": parts.interaction[0], "trial": parts.trial[0]}

    def _curves(self, columns: Array) -> Array:
        return np.where(self.usable, columns.reshape(self.usable.shape), np.nan)

    def _pair(self, sessions: Any) -> list[int]:
        if sessions is None and len(self.sessions) == 2:
            return [0, 1]
        if np.ndim(sessions) != 1 or len(sessions) != 2 or len(set(sessions)) != 2:
            first, second = map(quote, self.sessions.names[:2])
            raise ValueError(
                f"Limits of agreement compare two of the sessions "
                f"{listing(self.sessions.names)}. Name them, as in "
                f"limits_of_agreement(({first}, {second}))."
            )
        return [self.sessions.position(one, "sessions") for one in sessions]

    def _band(
        self, label: str, quantity: str, *curves: Array, title: str | None = None
    ) -> ConfidenceBand:
        grid, channels = self.space.grid, self.space.channels
        estimate, lower, upper = map(grid.unfold, curves)
        return ConfidenceBand(
            labels=tuple(f"{label} ({name})" for name in channels) or (label,),
            estimate=estimate,
            lower=lower,
            upper=upper,
            level=1 - self.alpha,
            quantity=quantity,
            _title=title,
            **placed(grid, channels),
        )
