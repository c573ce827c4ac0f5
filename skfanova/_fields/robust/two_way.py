"""The variance by subjects and by items together, in the data and under sign flips.

The equations C1 to C5 are those of "Subjects and items" in the manual's methods. As in
``cr2.py``, coefficients are θ, for which the model's columns x are orthonormal. Shapes:
n rows, m coefficients, d joint channels, p points, and P patterns of gaps.
"""

from typing import NamedTuple

import numpy as np

from ..._design.clustered import Clustered, gap_patterns
from ..._design.crossed import Crossed
from ..._design.gls import Seen, ols_scores, point_blocks
from ..._design.hypothesis import Family, Linear, check_family
from ..._utils.typing import Array, Index
from ..algebra import FLOOR
from .cr2 import Expansion, RobustFit
from .sandwich import Observed, Sandwich

# A unit's own fit is taken out only if it has four meetings for each coefficient. With
# fewer it would take much of the other kind's effects with it.
_MOST_LEVERAGE = 0.25


def two_way_variance(by_subjects: Array, by_items: Array, shared: Array) -> Array:
    """Return V = Vₑ + (Vₛ - Vₑ)₊ + (Vᵢ - Vₑ)₊ of C4."""
    return np.maximum(by_subjects, shared) + np.maximum(by_items, shared) - shared


class Sweep(NamedTuple):
    """The least squares fit of the model within each unit of one ``kind``.

    ``hat`` has the (n, P, m) rows x S⁺, for the unit's S = Σ x'x. ``room`` is the
    (n, P) 1 - h, for the leverage h of a row's meeting; it is infinite if h is 1.
    """

    kind: Clustered
    hat: Array
    room: Array


class TwoWayFit:
    """The fit of (n, d, p) values at a block of points, with the weighted rows Z."""

    def __init__(self, units: Crossed, Z: Array, values: Array, seen: Array) -> None:
        self.fits = [
            RobustFit(ols_scores(kind, values, Seen(seen))) for kind in units.kinds
        ]
        self.at, patterns = self.fits[0].by_point, gap_patterns(seen)[0]
        to_coefficients = self.fits[0].scores.to_coefficients
        self.x, z = (
            np.einsum("nk,pkm->npm", rows, to_coefficients) * patterns[..., None]
            for rows in (units.matrix, Z)
        )
        zx = np.einsum("npk,npm->pkm", z, self.x)
        self.weights = np.einsum("pmk,npk->npm", np.linalg.inv(zx), z)  # C1
        y = values.transpose(0, 2, 1)
        self.theta = self._weighted(self.weights, y).sum(axis=0)  # (p, m, d)
        e = y - (self.x[:, self.at, :, None] * self.theta).sum(axis=2)

        subjects, items = (self._sweep(units, at, patterns) for at in range(2))
        self.influences = [self._influence(units, 0, items, e)]  # C2
        self.influences += [self._influence(units, 1, subjects, e)]
        rest = self._swept(items, self._swept(subjects, e))  # C3
        rest /= np.sqrt(subjects.room * items.room)[:, self.at, None]
        of_meetings = units.meetings.total(self._weighted(self.weights, rest))[..., 0]
        self.shared = np.einsum("cpm,cpk->pmk", of_meetings, of_meetings)

    def observed(self, contrasts: Array) -> tuple[Array, Array, Array]:
        """Return the (j, d, p) effect, the (2, d, d, p) Vₛ and Vᵢ, and the (p,) Vₑ."""
        Q1 = self.fits[0].directions(contrasts)
        sums = (Q1.mT[:, None] @ psi for psi in self.influences)
        return (
            np.moveaxis(Q1.mT @ self.theta, 0, -1),
            np.array([np.einsum("pnja,pnjb->abp", one, one) for one in sums]),
            np.einsum("pjj->p", Q1.mT @ self.shared @ Q1),
        )

    def expansion(self, kind: int, contrasts: Array, full: bool) -> Expansion:
        """Flip one kind's influences, about the ``full`` model or the null one."""
        fit, r = self.fits[kind], self.influences[kind]
        if not full:  # undo the inflation, and give each unit its share of the effect
            Q1, S = fit.directions(contrasts), fit.scores.shares[self.at]
            e = fit.adjustments[self.at] @ r
            r = e - S @ e + S @ (Q1 @ Q1.mT @ self.theta)[:, None]
        return fit.expand(contrasts, r)

    def _weighted(self, rows: Array, values: Array) -> Array:
        """Multiply (n, P, m) rows by (n, p, d) values: the result is (n, p, m, d)."""
        return rows[:, self.at, :, None] * values[:, :, None]

    def _sweep(self, units: Crossed, number: int, patterns: Array) -> Sweep:
        kind, meetings = units.kinds[number], units.meetings
        inverses = np.linalg.pinv(self.fits[number].scores.shares, 1e-9, hermitian=True)
        hat = np.einsum("pnmk,npk->npm", inverses[:, kind.owners], self.x)
        ranks = np.minimum(units.ranks[2][:, None], meetings.total(patterns))
        h = meetings.total((hat * self.x).sum(axis=2)) / ranks.clip(min=1)
        room = np.where(h < 1 - 1e-8, 1 - h, np.inf)
        return Sweep(kind, hat, room[meetings.owners])

    def _swept(self, sweep: Sweep, e: Array) -> Array:
        """Take each unit's own fit out of (n, p, d) residuals."""
        sums = sweep.kind.total(self._weighted(self.x, e))[sweep.kind.owners]
        return e - (sweep.hat[:, self.at, :, None] * sums).sum(axis=2)

    def _influence(self, units: Crossed, number: int, other: Sweep, e: Array) -> Array:
        """Return the (p, n_units, m, d) ψ of one kind, free of the ``other`` kind."""
        kind, ranks = units.kinds[number], units.ranks
        if ranks[1 - number].sum() <= _MOST_LEVERAGE * ranks[2].sum():
            # Of a unit's effect (1 - h)² stays. The others' effects add h (1 - h), as
            # far as they are the same others in each of its meetings.
            own = np.minimum(other.room, 1.0)
            left = other.room * (own + units.density * (1 - own))
            e = self._swept(other, e) / np.sqrt(left)[:, self.at, None]
            return kind.total(self._weighted(self.weights, e)).swapaxes(0, 1)
        sums = kind.total(self._weighted(self.weights, e)).swapaxes(0, 1)
        return self.fits[number].adjustments[self.at] @ sums


class TwoWaySandwich(Sandwich):
    """A resample has a sign for each subject, and then one for each item.

    Joint channels take the plain sum Vₛ + Vᵢ, for which Vₑ is put at 0.
    """

    def moments(self, signs: Array, points: Index) -> tuple[Array, Array]:
        """Return C5's effects, and their variances by C4."""
        each = zip(self.expansions, np.split(signs, self.split, axis=-1), strict=True)
        (b_s, v_s), (b_i, v_i) = (one.moments(own, points) for one, own in each)
        effects = b_s[:, : self.df] + b_i[:, : self.df]
        effects *= self.shrinkage[..., points, None]
        return effects, self._combined(v_s, v_i, self.shared[..., points, None])

    def _fit(
        self, linear: Linear, by_test: list[Array], seen: Array, about_estimates: bool
    ) -> Observed:
        units = linear.units
        assert isinstance(units, Crossed)
        self.n_rows, self.split = units.count + units.items.count, [units.count]
        self.expansions, (effects, variances, shared) = _expand(
            linear, units, by_test, seen, about_estimates
        )
        self.shared = shared[:, None, None]
        self.depth = sum(one.depth for one in self.expansions)
        flipped = [(one.rows[:, :, 0, : self.df] ** 2) for one in self.expansions]
        v_s, v_i = (one.sum(axis=(1, 2, 3))[:, None, None] for one in flipped)
        whole = self._combined(v_s, v_i, self.shared)
        self.shrinkage = np.sqrt(whole / np.maximum(v_s + v_i, FLOOR * whole + 1e-300))
        variance = self._combined(variances[:, 0], variances[:, 1], self.shared)
        sizes = np.einsum("fddp->fp", variance) + (effects**2).sum(axis=(1, 2))
        unit = self.expansions[0].unit
        return Observed(effects[..., None], variance[..., None], unit, sizes)

    def _combined(self, by_subjects: Array, by_items: Array, shared: Array) -> Array:
        if self.joint:
            return by_subjects + by_items
        return two_way_variance(by_subjects, by_items, shared)


def _expand(
    linear: Linear, units: Crossed, by_test: list[Array], seen: Array, full: bool
) -> tuple[list[Expansion], list[Array]]:
    """Return each kind's expansion, and what is observed, with the tests stacked."""
    tests, m = linear.contrasts_by_test, units.matrix.shape[1]
    if isinstance(linear, Family):
        n_units = units.count + units.items.count
        check_family(len(tests), 48 * m * (n_units + 2 * m) * seen.shape[1])
    shared = all(values is by_test[0] for values in by_test)
    distinct = [
        values * seen[:, None] for values in (by_test[:1] if shared else by_test)
    ]
    rows = [units.weighted_rows(values, seen) for values in distinct]
    subjects, items, observed = [], [], []
    for at in point_blocks(units, distinct[0]):
        fits = [
            TwoWayFit(units, Z, values[..., at], seen[:, at])
            for Z, values in zip(rows, distinct, strict=True)
        ]
        pairs = list(zip(fits * len(tests) if shared else fits, tests, strict=True))
        subjects.append([fit.expansion(0, own, full) for fit, own in pairs])
        items.append([fit.expansion(1, own, full) for fit, own in pairs])
        each = (fit.observed(own) for fit, own in pairs)
        observed.append([np.array(part) for part in zip(*each, strict=True)])
    joined = [np.concatenate(part, axis=-1) for part in zip(*observed, strict=True)]
    return [Expansion.join(subjects), Expansion.join(items)], joined


def two_way_influences(family: Family) -> Array:
    """Return the (n_members, n_units, p) ψ of C2: the subjects', then the items'."""
    units, seen = family.units, family.scaled.seen
    assert isinstance(units, Crossed) and seen is not None
    values, found = family.responses[:, :1] * seen[:, None], []
    Z = units.weighted_rows(values, seen)
    for at in point_blocks(units, values):
        fit = TwoWayFit(units, Z, values[..., at], seen[:, at])
        scores = fit.fits[0].scores
        weights = family.contrasts @ scores.to_coefficients[scores.pattern]  # (p, f, m)
        psi = np.concatenate(fit.influences, axis=1)[..., 0]
        found.append((psi @ weights.mT).T)
    return np.concatenate(found, axis=-1)
