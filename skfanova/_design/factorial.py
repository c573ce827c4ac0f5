"""One term of a design with factors, covariates and error strata."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._input.groups import Compared, Groups, level_name
from .._input.sample import Curves, Sample, Scaled, group_residuals
from .._utils.messages import listing, quote
from .._utils.typing import Array
from .clustered import Clustered
from .comparisons import Marginals, Means
from .facts import DesignFacts
from .formula import Term, term_name
from .gappy import PartlySeen, PointFits, residuals_about
from .held import Held, Setting, as_levels, read_held, settings_of
from .hypothesis import Family, Hypothesis
from .model import Model, product
from .ranks import rank_members, ranked_sample
from .straight import ByRow, StraightLine
from .strata import Strata
from .subjects import Subjects, counted_as
from .terms import Estimand, TermDesign
from .units import FEWEST, Cell, Independent, Units
from .variables import (
    Covariate,
    Crossing,
    Numeric,
    Variable,
    at_pairs,
    effect_of,
    factors_of,
    leading_crossing,
    levels_of,
    pairs_of_levels,
)


@dataclass(frozen=True, eq=False)
class Factorial(TermDesign):
    """Each subject is a unit, and responds with its stratum's contrasts of cells."""

    strata: Strata
    term: Term
    subjects: Subjects | None
    guarded: bool = False  # whether small cells are pooled, and empty ones refused
    changing: dict[str, Covariate] = field(default_factory=dict)  # fitted by subject
    nesting: tuple["Factorial", ...] = ()  # all terms, if their units differ
    gaps: bool = False  # a subject then counts where all its cells are seen
    joint: bool = False  # whether channels share their gaps
    held: Held = field(default_factory=dict)  # where the marginal means are
    by_row: ByRow | None = None

    @property
    def name(self) -> str:
        return term_name(self.term)

    @property
    def factor(self) -> str | None:
        factor = self.strata.factors.get(self.name) if len(self.term) == 1 else None
        # A nested factor's means differ by the outer effects too.
        return None if factor is None or factor.outer_levels else self.name

    @property
    def copies(self) -> int:
        return 2 ** len(self.changing)

    def each_term(self) -> Sequence["Factorial"]:
        return self.nesting or [replace(self, term=term) for term in self.strata.terms]

    def arrange(self, curves: Curves) -> Sample:
        subjects, values = self.subjects, curves.values
        values = values.copy() if subjects is None else subjects.average(values)
        groups = self.strata.row_groups()
        if self.gaps:
            return self._seen_by.sample(
                curves._replace(values=values), groups, self.joint
            )
        return Sample(values, curves.grid, groups, curves.channel_names)

    def hypothesis(self, sample: Sample) -> Hypothesis:
        strata, whole = self.strata, self._scaled(sample)
        part, within = strata.split(self.term)
        parts = strata.parts(within)
        responses = strata.cell_contrasts(within) @ self._cube(whole)
        # F does not depend on the other terms' effects. Taking them out first makes
        # "vanishes" relative to what is left, however much they explain.
        if others := [other for other in parts if other != part]:
            responses = residuals_about(
                strata.model(others).basis, responses, whole.seen
            )
        scaled = whole.with_responses(responses)
        if scaled is None:
            raise ValueError(
                "Once the other terms are taken out the curves do not vary, so "
                f"{term_name(self.term)!r} cannot be tested. Check for duplicated "
                "curves."
            )
        model = strata.model(parts)
        return Hypothesis(
            sample,
            scaled,
            model,
            # A factor is coded as its first level less the next.
            strata.selector(parts, part) * (-1) ** len(self._factors),
            self._units(model),
            self._variance_groups(self.term),
            # Shuffling subjects leaves their mean, the purely within effect, alone.
            "units" if part else "signs",
            name=self.name,
            n_cells=math.prod(len(strata.within[name]) for name in within),
        )

    def marginals(
        self, sample: Sample, factor: Any, by: Any, differences: bool
    ) -> Marginals:
        strata, factors = self.strata, self.strata.factors
        factor, held = self._compared(factor), dict(self.held)
        levels: Groups
        if factor in factors:
            levels, names = factors[factor], [factor]
            each = [({factor: at}, Setting([], {})) for at in range(len(levels))]
        else:
            levels = as_levels(factor, held[factor])
            own = settings_of({factor: held.pop(factor)}, self.variables())
            names, each = list(own[0].values), [({}, setting) for setting in own]
        fixed: list[tuple[list[str], dict[str, int]]] = [([], {})]
        if by is not None:
            by = self._factor("by", by, taken=factor)
            labels = enumerate(factors[by].names)
            fixed = [([f"{by} = {label}"], {by: at}) for at, label in labels]
            self._require_cells(factor, by)
        # Differences within subjects are in their factor's stratum, as its test is.
        inside = [(name,) for name in names if name in strata.within]
        within, stratum = bool(inside), max(inside, key=self._n_parts, default=())
        stratum = stratum if differences else ()
        means = {}
        for (words, others), setting in itertools.product(
            fixed, settings_of(held, self.variables())
        ):
            found = (
                strata.marginal(at | others, stratum, (), setting.values | one.values)
                for at, one in each
            )
            where = ", ".join(words + setting.words)
            suffix = f" at {where}" if where else ""
            means[suffix] = Means(*map(np.array, zip(*found, strict=True)))
        model = strata.model(strata.parts(stratum))
        named = (factor,) if by is None else (factor, by)
        return Marginals(
            sample,
            self._scaled(sample),
            model,
            self._units(model),
            levels,
            means,
            self._variance_groups(named),
            within,
            factor=factor,
            by=by,
        )

    def held_at(self, at: Any) -> "Factorial":
        return replace(self, held=read_held(at, self.variables()))

    def effects(self, sample: Sample) -> tuple[list[str], Array]:
        found = [self._effects(sample, term) for term in [(), *self.strata.terms]]
        effects = np.vstack([curves for _, curves in found])
        effects[0] += sample.scaled.mean
        return [name for names, _ in found for name in names], effects

    def own_effects(self, sample: Sample) -> tuple[list[str], Array]:
        names, curves = self._effects(sample, self.term)
        if self.factor is not None:
            labels = self.strata.factors[self.factor].names
            names = [level_name(self.factor, label) for label in labels]
        elif len(self.term) == 1 and self._crosses:
            names = levels_of(self._variables)[self.name].names
        return names, curves

    def interaction(self, effects: Array) -> Crossing | None:
        return leading_crossing(self._variables, effects) if self._crosses else None

    def estimand(self, sample: Sample) -> Estimand:
        strata = self.strata
        within = strata.split(self.term)[1]
        cells = strata.marginal({}, within, within)[0][None]
        size = (-2) ** len(set(self._factors) - set(within))
        label, directions = effect_of(self._variables)
        family = self._family(sample, [label], cells, np.array([[size]]))
        if self.factor is None:
            return Estimand(family, directions)
        earlier, later = strata.factors[self.factor].names
        return Estimand(family, directions, Compared(self.factor, later, earlier))

    def ranked(self, sample: Sample) -> Sample:
        strata = self.strata
        if slopes := [name for name in strata.variables if name not in strata.factors]:
            raise ValueError(
                f"ranks=True compares the cells of factors, but {quote(slopes[0])} is "
                "a covariate. Leave it out, or cut it into levels with pandas.qcut."
            )
        part, within = strata.split(self.term)
        parts = strata.parts(within)
        model = strata.model(parts)
        of_units = model.directions(model.rotate(strata.selector(parts, part)))
        return ranked_sample(sample, np.kron(of_units, strata.cell_contrasts(within)))

    def ranked_family(self, raw: Sample, family: Family) -> Family:
        return rank_members(raw, family, self.strata.row_groups(family.factors))

    def crossings(self, sample: Sample, most: int) -> Family | None:
        factors = levels_of(self._variables)
        if not self._crosses or math.prod(f.n_pairs for f in factors.values()) > most:
            return None
        choices = pairs_of_levels(factors)
        labels = [effect_of(at_pairs(self._variables, one)).label for one in choices]
        weights = [self.strata.difference(self.term, one) for one in choices]
        cells, codes = map(np.array, zip(*weights, strict=True))
        return self._family(sample, labels, cells, codes)

    @property
    def compares_within(self) -> bool:
        return any(map(self.is_within, self.term))

    def row_model(self, sample: Sample) -> Model:
        strata = self.strata
        if strata.n_cells == 1:
            return strata.model(strata.parts())
        matrix = np.kron(strata.matrix(strata.parts()), np.eye(strata.n_cells))
        return Model.of_matrix(matrix)

    def shown_groups(self) -> Groups:
        return self.strata.row_groups(self.term)

    def shown_curves(self, sample: Sample) -> tuple[Array, list[str]]:
        """Take out the main effects of variables in which the shown groups differ."""
        strata, groups = self.strata, self.shown_groups()
        curves, names = sample.columns, [n for n in strata.slopes if n not in self.term]
        for name in names:
            cells = strata.row_groups((name,)).codes[:, None]
            steps = np.take(strata.slopes[name], cells) - np.mean(strata.slopes[name])
            curves = curves - steps * self._effects(sample, (name,))[1]
        for name, variable in strata.between.items():
            if name in self.term or (name,) not in strata.terms:
                continue
            columns = variable.effect_columns().repeat(strata.n_cells, axis=0)
            means = group_residuals(columns, groups)[0]
            if np.ptp(means, axis=0).max() > 1e-9 * np.ptp(columns):
                curves = curves - self._adjustment(sample, name)
                names.append(name)
        return curves.reshape(sample.curves.shape), names

    @property
    def stratum_name(self) -> str:
        if self.subjects is None:
            return "residual"
        return ":".join((self.subjects.noun, *self.strata.split(self.term)[1]))

    def variables(self) -> dict[str, Variable]:
        """Return the variables as the user has them: by subject, unless they change."""
        return {**self.strata.variables, **self.changing}

    def is_within(self, name: str | None) -> bool:
        return self._named(name) in self.strata.within

    def facts(self) -> DesignFacts:
        roles = (one.role(self.is_within(n)) for n, one in self.variables().items())
        return super().facts()._replace(roles=tuple(roles))

    def straight_lines(self, rows: Array) -> Iterable[StraightLine]:
        return () if self.by_row is None else self.by_row.straight_lines(rows)

    def doubts(self) -> list[str]:
        unit = "curve" if self.subjects is None else "subject"
        return [
            doubt
            for name, variable in self.variables().items()
            for doubt in variable.doubts(self.is_within(name), unit)
        ]

    @property
    def _variables(self) -> dict[str, Variable]:
        """The levels or values of each name in the term."""
        variables = self.variables()
        return {name: variables[name] for name in self.term}

    @property
    def _factors(self) -> list[str]:
        """The names in the term that are coded as factors."""
        strata = self.strata
        return [name for name in self.term if name in strata.factors | strata.within]

    @property
    def _crosses(self) -> bool:
        """Whether the term is a spline, or an interaction that is not nested."""
        variables, factors = self._variables, factors_of(self._variables)
        if any(one.outer_levels for one in factors.values()):
            return False
        return len(variables) > 1 or len(levels_of(variables)) > len(factors)

    def _family(
        self, sample: Sample, labels: list[str], cells: Array, codes: Array
    ) -> Family:
        """Weigh a subject's ``cells``, and the term's coefficients by ``codes``."""
        strata = self.strata
        part, within = strata.split(self.term)
        parts = strata.parts(within)
        model, scaled = strata.model(parts), self._scaled(sample)
        return Family(
            sample,
            replace(scaled, values=cells @ self._cube(scaled)),
            model,
            codes @ strata.selector(parts, part) / strata.unit(part),
            self._units(model),
            self._variance_groups(self.term),
            "units" if part else "signs",
            labels=tuple(labels),
            cells=cells,
            factors=self.term,
        )

    def _units(self, model: Model) -> Units:
        cells, smallest = self.strata.smallest_cells, None
        if cells is not None:
            label = cells.labels[cells.sizes.argmin()]
            smallest = Cell(int(cells.sizes.min()), label, counted_as(self.subjects))
        units = Independent.of(model, self.strata.cells, smallest)
        return PartlySeen(**vars(units), design=self._seen_by) if self.gaps else units

    @cached_property
    def _seen_by(self) -> Clustered:
        """The subjects in the cells that terms compare, for where enough are seen."""
        strata = self.strata
        parts = list(
            dict.fromkeys([(), *(strata.split(term)[0] for term in strata.terms)])
        )
        cells = tuple(map(strata.cells_of, strata.terms))
        return Clustered(np.arange(strata.n_subjects), strata.matrix(parts), cells)

    def with_small_cells(self, sample: Sample) -> Hypothesis | None:
        if self.strata.cells.sizes.min() >= FEWEST:
            return None
        hypothesis = replace(self, guarded=False).hypothesis(sample)
        return hypothesis if hypothesis.has_own_variances else None

    def _variance_groups(self, compared: Term) -> Groups | None:
        """Return all cells, or if some are small, coarser ones that are not."""
        strata, cells = self.strata, self.strata.cells
        for names in (compared, compared[:1], ()):
            if self.guarded and cells.sizes.min() < FEWEST:
                cells = strata.cells_of(names)
        return cells

    def _effects(self, sample: Sample, term: Term) -> tuple[list[str], Array]:
        strata, scaled = self.strata, self._scaled(sample)
        part, within = strata.split(term)
        parts = strata.parts(within)
        model = strata.model(parts)
        rotated, cube = model.rotate(strata.selector(parts, part)), self._cube(scaled)
        if scaled.seen is None:
            coefficients = product(model.directions(rotated), cube)
        else:
            fits = PointFits(model.basis, 1.0 * scaled.seen)
            coefficients = product(rotated, fits.coefficients(cube))
        effects = strata.effects(term)
        curves = np.array(
            [codes @ (cells @ coefficients) for _, cells, codes in effects]
        )
        curves = np.where(sample.left_out, np.nan, scaled.expand(curves * scaled.scale))
        return [name for name, *_ in effects], curves

    def _adjustment(self, sample: Sample, name: str) -> Array:
        """Return the main effect of a variable between subjects, in each curve."""
        columns = self.strata.between[name].effect_columns()
        effects = columns @ self._effects(sample, (name,))[1]
        return effects.repeat(self.strata.n_cells, axis=0)

    def _scaled(self, sample: Sample) -> Scaled:
        """Return the standardised curves; with gaps, ``seen`` has a row a subject."""
        scaled = sample.scaled
        if scaled.seen is None or self.strata.n_cells == 1:
            return scaled
        seen = scaled.seen.reshape(self._cube(scaled).shape).min(axis=1)
        values = self._cube(scaled) * seen[:, None]
        return replace(scaled, values=values.reshape(scaled.values.shape), seen=seen)

    def _cube(self, scaled: Scaled) -> Array:
        return scaled.values.reshape(-1, self.strata.n_cells, scaled.values.shape[1])

    def _require_cells(self, factor: str, by: str) -> None:
        """Refuse comparisons in empty cells."""
        strata = self.strata
        if not self.guarded or factor not in strata.factors:
            return
        sizes = [len(strata.factors[name]) for name in (factor, by)]
        if len(strata.row_groups((factor, by))) < math.prod(sizes):
            raise ValueError(
                f"Some levels of {quote(by)} lack levels of {quote(factor)}, which "
                "cannot be compared there. Leave by out."
            )

    def _named(self, name: str | None) -> str | None:
        factors = list(self.strata.factors)
        return factors[0] if name is None and len(factors) == 1 else name

    def _n_parts(self, stratum: Term) -> int:
        return len(self.strata.parts(stratum))

    def _compared(self, value: Any) -> str:
        """Return the factor whose means are meant, or the column that is held."""
        candidates = list(self.strata.factors) or list(self.held)[:1]
        if value is None and len(candidates) == 1:
            return candidates[0]
        return str(value) if str(value) in self.held else self._factor("factor", value)

    def _factor(self, parameter: str, value: Any, taken: str | None = None) -> str:
        strata, name = self.strata, str(value)
        factors = strata.factors
        if name in factors and name != taken:
            return name
        slopes = [one for one in strata.variables if one not in factors]
        name = slopes[0] if value is None and not factors else name
        as_factor = ""
        sources = {
            key: one.source
            for own, one in self.variables().items()
            if isinstance(one, Numeric)
            for key in (own, one.source)
        }
        if source := sources.get(name):
            as_factor = (
                f" {source!r} holds numbers, and was fitted as a slope or a spline. "
                f"To compare its levels, write C({source}) in the formula or make the "
                "column categorical; or choose values, as with "
                f"at={{{source!r}: [1, 2]}}."
            )
        if not factors:
            raise ValueError(
                "The design has no factor whose means could be compared. For a slope "
                "use confidence_bands('effect')." + as_factor
            )
        other = ""
        if taken is not None:
            other = " It takes one, and not the factor that is compared."
        raise ValueError(
            f"{parameter} must name a factor of the design, one of "
            f"{listing(factors)}; got {value!r}.{other}{as_factor}"
        )
