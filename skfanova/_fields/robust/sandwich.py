"""F, t and T² of rows with gaps or subjects, resampled with one sign a subject.

The variance is robust by subject (CR2, Bell and McCaffrey 2002), and the resamples are
those of the wild cluster bootstrap. Everything in a resample is a sum of the subjects'
scores with their signs, so each point can have rows of its own at no further cost.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._design.clusters import Scores
from ..._design.hypothesis import Hypothesis, check_family
from ..._resampling.schemes import SignFlip
from ..._results.band import Layout
from ..._utils.typing import Array, Index
from ..algebra import FLOOR, cholesky, safe_ratio, weighted_sums
from ..field import Field, layout_of
from ..hotelling import by_channel, t_squared, t_squared_tail, t_squared_threshold


class Terms(NamedTuple):
    """What a resample needs at p points, in a basis that begins with the effect.

    With signs s, the fit is b = s·``rows[0]`` and g = s·``rows[1]``, each (m, d). The
    effect's variance, summed over its directions, is total - g'b - b'g + b' form b.
    ``unit`` takes a single direction to the units of the responses.
    """

    rows: Array  # (n, 2, m, d, p)
    total: Array  # (d, d, p)
    form: Array  # (m, m, p)
    unit: Array  # (p,)


class Sandwich(Field):
    """The effect's squares over their variance; in a balanced design the classical F.

    It is t for a family or if ``signed``, and T² for ``joint`` channels. Resamples are
    about the null hypothesis, or if ``centred`` about the estimates.
    """

    def __init__(
        self,
        hypothesis: Hypothesis,
        signed: bool = False,
        joint: bool = False,
        centred: bool = False,
    ) -> None:
        clusters, scaled, family = (
            hypothesis.clusters,
            hypothesis.scaled,
            hypothesis.family,
        )
        assert clusters is not None and clusters.seen is not None
        self.n_rows, self.scheme = clusters.n_subjects, SignFlip(clusters.n_subjects)
        self.df, self.df_error = hypothesis.df, hypothesis.df_error
        self.signed, self.joint = signed or bool(family), joint
        values, seen, self.resolution = (
            scaled.values[:, :1],
            clusters.seen,
            scaled.resolution,
        )
        name = "t" if self.signed else "T²" if joint else "F"
        name = name if clusters.pooled else f"robust {name}"
        self.layout = layout_of(hypothesis, name)
        if joint:
            grid = hypothesis.sample.grid
            usable = scaled.varying.reshape(-1, len(grid)).max(axis=0)
            values = by_channel(hypothesis, values, usable)[:, 0]
            seen = by_channel(hypothesis, seen[:, None], usable)[:, 0].max(axis=1)
            self.layout = Layout(grid, (name,), name, usable)
            self.resolution = np.full(usable.sum(), np.median(scaled.resolution))
        self.central = (
            0.0 if self.signed else self.df * values.shape[1] if joint else 1.0
        )

        contrasts = (
            hypothesis.contrasts[:, None] if family else hypothesis.contrasts[None]
        )
        if family:
            m = clusters.matrix.shape[1]
            check_family(len(family), 48 * m * (self.n_rows + m) * values.shape[2])
        nulls, centres = [], []
        for at, scores in clusters.blocks(values, seen):
            fit = _Fit(scores, values[..., at], seen[:, at], clusters.pooled)
            nulls.append([fit.terms(one, centred=False) for one in contrasts])
            centres.append([fit.terms(one, True) for one in contrasts if centred])
        self.terms = _join(nulls)
        self.depth = (
            3 * self.terms.rows[:, 0, ..., 0].size + self.terms.total[..., 0].size
        )
        self.width = self.n_rows + self.depth
        unchanged = self.prepare(np.ones((1, self.n_rows)))
        self.observed = self.evaluate(unchanged, slice(None))[..., 0]
        if family:
            variances = self.moments(unchanged, slice(None))[1][:, 0, 0, :, 0]
            errors = np.sqrt(np.maximum(variances, self._floor(slice(None))[..., 0]))
            scale = errors * self.terms.unit * scaled.scale
            self.layout = layout_of(hypothesis, "difference", family, scale)
        if centred:
            share = clusters.stretch
            rows, total, form, unit = _join(centres)
            rows[:, :, 1] *= share
            self.terms = Terms(rows, share * total, share * form, unit)

    @property
    def threshold(self) -> float:
        if not self.joint:
            return super().threshold
        return t_squared_threshold(self.df, self.df_error, self.terms.total.shape[1])

    def tail(self, evidence: Array) -> Array:
        if not self.joint:
            return super().tail(evidence)
        d = self.terms.total.shape[1]
        return t_squared_tail(self.df, self.df_error, d, evidence)

    def prepare(self, draws: Array) -> Any:
        return draws[None].astype(np.float64)

    def moments(self, signs: Array, points: Index) -> tuple[Array, Array]:
        """Return (f, j, d, p, batch) effects and (f, d, d, p, batch) variances."""
        rows, total, form, _ = (part[..., points] for part in self.terms)
        fit, cross = np.moveaxis(weighted_sums(signs, np.moveaxis(rows, 0, 1))[0], 1, 0)
        halves = np.einsum("fmkp,fkdpb->fmdpb", form / 2, fit) - cross
        halves = np.einsum("fmapb,fmcpb->facpb", halves, fit)
        return fit[:, : self.df], total[..., None] + halves + halves.swapaxes(1, 2)

    def evaluate(self, prepared: Any, points: Index) -> Array:
        (effects, variances), floor = (
            self.moments(prepared, points),
            self._floor(points),
        )
        if self.joint:
            factor = cholesky(variances[0] / self.df, floor[0])
            return t_squared(effects[0][:, None], factor, floor[0])[None]
        effects, variances = effects[:, :, 0], variances[:, 0, 0]
        if self.signed:
            return effects[:, 0] / np.sqrt(np.maximum(variances, floor))
        return safe_ratio((effects * effects).sum(axis=1), variances, floor)

    def _floor(self, points: Index) -> Array:
        sizes = np.einsum("fddp->fp", self.terms.total[..., points])
        return FLOOR * np.maximum(sizes, 1e-6)[..., None]


class SandwichSquares:
    """The integrated squares of the effect, or of its part that has a ``sign``."""

    def __init__(self, hypothesis: Hypothesis, sign: int) -> None:
        self.field, self.sign = Sandwich(hypothesis), sign
        self.scheme, self.width = self.field.scheme, self.field.width
        self.weights = hypothesis.square_weights
        unchanged = np.ones((1, self.field.n_rows))
        self.between, self.error = self._integrals(unchanged)[:, 0].tolist()
        self.floor = FLOOR * (self.between + self.error) or FLOOR

    def rescaled(self, draws: Array) -> Array:
        """Return the integral as it would be with the observed variance."""
        between, error = self._integrals(draws)
        return between * max(self.error, self.floor) / np.maximum(error, self.floor)

    def _integrals(self, draws: Array) -> Array:
        signs, sums = self.field.prepare(draws), np.zeros((2, len(draws)))
        for points in self.field.blocks(len(draws)):
            effects, variances = self.field.moments(signs, points)
            effects = np.maximum(self.sign * effects, 0) if self.sign else effects
            parts = (effects[0, :, 0] ** 2).sum(axis=0), variances[0, 0, 0]
            sums += self.weights[points] @ np.array(parts)
        return sums


class _Fit:
    """The fit at a block of points, from which each contrast takes its terms."""

    def __init__(
        self, scores: Scores, values: Array, seen: Array, pooled: bool
    ) -> None:
        self.scores, self.pooled = scores, pooled
        self.whole = scores.sums.sum(axis=1)  # (p, m, d)
        # With one pattern of gaps, all points share its matrices.
        self.each: Any = scores.pattern if len(scores.shares) > 1 else slice(None)
        if pooled:
            values = values * seen[:, None]
            self.squares = np.einsum("nap,nbp->pab", values, values)
            self.dfs = np.maximum(seen.sum(axis=0) - self.whole.shape[1], 1)
        self.undo = _unshrinking(scores.shares)

    def terms(self, contrasts: Array, centred: bool) -> Terms:
        (_, inverse, shares, sums), each = self.scores, self.each
        j, m = len(contrasts), inverse.shape[1]
        directions = (contrasts @ inverse[:, : contrasts.shape[1]]).swapaxes(1, 2)
        turn, lengths = np.linalg.qr(directions, mode="complete")
        turn[:, :, 0] *= np.sign(lengths[:, :1, 0])
        back = turn.swapaxes(1, 2)
        held = turn[:, :, 0 if centred else j :]
        fitted = (held @ held.swapaxes(1, 2))[each] @ self.whole
        residuals = sums - shares[each] @ fitted[:, None]
        if centred and not self.pooled:
            residuals = self.undo[each] @ residuals
        flipped = back[each][:, None] @ residuals
        if self.pooled:
            scale = (j / self.dfs)[:, None, None]
            total = scale * (self.squares - fitted.swapaxes(1, 2) @ fitted)
            cross, form = 0 * flipped, -scale * np.eye(m)
        else:
            robust = back[:, None, :j] @ self.undo  # (P, n, j, m)
            own, pull = robust[each] @ residuals, robust @ shares @ turn[:, None]
            total = np.einsum("pnja,pnjb->pab", own, own)
            cross = pull.swapaxes(2, 3)[each] @ own
            form = np.einsum("pnjm,pnjk->pmk", pull, pull)[self.scores.pattern]
        unit = np.abs(lengths[self.scores.pattern, 0, 0])
        parts = np.stack([flipped, cross], axis=2), total, form
        rows, total, form = (np.moveaxis(part, 0, -1) for part in parts)
        return Terms(rows, total, form, unit)


def _unshrinking(shares: Array) -> Array:
    """Return (I - share)^(-1/2), by which CR2 undoes the shrinkage of residuals."""
    traces = np.einsum("pnmm->pn", shares)
    squares = np.einsum("pnij,pnij->pn", shares, shares)
    if (squares >= traces**2 * (1 - 1e-13)).all():  # of rank one, as for single curves
        free = traces < 1 - 1e-8
        roots = np.sqrt(np.where(free, 1 - traces, 1.0))
        gains = np.where(free, 1 / (roots * (1 + roots)), -1.0)
        return np.eye(shares.shape[2]) + gains[..., None, None] * shares
    sizes, axes = np.linalg.eigh(shares)
    room = np.where(sizes < 1 - 1e-8, 1 - sizes, np.inf)
    return axes / np.sqrt(room)[..., None, :] @ axes.swapaxes(2, 3)


def _join(blocks: list[list[Terms]]) -> Terms:
    """Stack the members of a family, and put the blocks of points end to end."""
    stacked = ([np.array(part) for part in zip(*one, strict=True)] for one in blocks)
    return Terms(*(np.concatenate(p, axis=-1) for p in zip(*stacked, strict=True)))
