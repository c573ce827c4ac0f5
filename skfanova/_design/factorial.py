"""One term of a design with factors, covariates and error strata."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._input.groups import Groups
from .._input.labels import doubts_about
from .._input.messages import listing, quote
from .._input.sample import Curves, Sample
from .._input.typing import Array
from .base import Design
from .comparisons import Marginals, Means
from .formula import Term, term_name
from .hypothesis import Hypothesis
from .strata import Strata
from .subjects import SAME_SUBJECT, Subjects
from .variables import doubts_about_covariate


@dataclass(frozen=True, eq=False)
class Factorial(Design):
    """Each subject is a unit, and responds with its stratum's contrasts of cells."""

    strata: Strata
    term: Term
    subjects: Subjects | None
    marked: tuple[str, ...] = ()  # the columns whose kind the user has stated
    averaged: tuple[str, ...] = ()  # the covariates that vary between trials

    def arrange(self, curves: Curves) -> Sample:
        subjects, values = self.subjects, curves.values
        values = values.copy() if subjects is None else subjects.average(values)
        groups = self.strata.row_groups()
        return Sample(values, curves.grid, groups, curves.channel_names)

    def hypothesis(self, sample: Sample, equal_var: bool = True) -> Hypothesis:
        strata, scaled = self.strata, sample.scaled
        part, within = strata.split(self.term)
        parts = strata.parts(within)
        responses = strata.cell_contrasts(within) @ self._cube(sample)
        # F does not depend on the other terms' effects. Taking them out first makes
        # "vanishes" relative to what is left, however much they explain.
        if others := [other for other in parts if other != part]:
            responses = strata.model(others).fit(responses)[1]
        scale = np.sqrt(np.einsum("iqp,iqp->p", responses, responses) / len(responses))
        usable = scale > 1e-13 + scaled.resolution
        if not usable.any():
            raise ValueError(
                "Once the other terms are taken out the curves do not vary, so "
                f"{term_name(self.term)!r} cannot be tested. Check for duplicated "
                "curves."
            )
        responses = responses[:, :, usable]
        responses /= scale[usable]
        scaled = replace(
            scaled,
            values=responses,
            varying=scaled.expand(usable, False),
            scale=(scaled.scale * scale)[usable],
            resolution=scaled.resolution[usable] / scale[usable],
        )
        model = strata.model(parts)
        return Hypothesis(
            sample,
            scaled,
            model,
            strata.selector(parts, part),
            None if equal_var else strata.variance_groups(model),
            # Shuffling subjects leaves their mean, the purely within effect, alone.
            "units" if part else "signs",
            term_name(self.term),
            n_cells=math.prod(len(strata.within[name]) for name in within),
        )

    def marginals(
        self, sample: Sample, equal_var: bool, factor: Any, by: Any, differences: bool
    ) -> Marginals:
        strata, factors = self.strata, self.strata.factors
        if factor is None and len(factors) == 1:
            (factor,) = factors
        factor = self._factor("factor", factor)
        fixed: dict[str, dict[str, int]] = {"": {}}
        if by is not None:
            by = self._factor("by", by, taken=factor)
            labels = enumerate(factors[by].names)
            fixed = {f" at {by} = {label}": {by: at} for at, label in labels}
        levels, within = factors[factor], factor in strata.within
        # Differences within subjects are in their factor's stratum, as its test is.
        stratum = (factor,) if within and differences else ()
        means = {}
        for suffix, others in fixed.items():
            each = (
                strata.marginal({factor: at} | others, stratum)
                for at in range(len(levels))
            )
            means[suffix] = Means(*map(np.array, zip(*each, strict=True)))
        model = strata.model(strata.parts(stratum))
        variances = None if equal_var else strata.variance_groups(model)
        return Marginals(sample, sample.scaled, model, variances, levels, means, within)

    def effects(self, sample: Sample) -> tuple[list[str], Array]:
        """Return the names and the curves of all effects, in the units of the data."""
        strata, scaled = self.strata, sample.scaled
        names, curves = [], []
        for term in [(), *strata.terms]:
            part, within = strata.split(term)
            parts = strata.parts(within)
            model = strata.model(parts)
            estimator = model.directions(model.rotate(strata.selector(parts, part)))
            coefficients = np.tensordot(estimator, self._cube(sample), axes=1)
            for name, cells, codes in strata.effects(term):
                names.append(name)
                curves.append(codes @ (cells @ coefficients))
        effects = scaled.expand(np.array(curves) * scaled.scale)
        effects[0] += scaled.mean
        return names, effects

    @property
    def stratum_name(self) -> str:
        if self.subjects is None:
            return "residual"
        return ":".join(("subject", *self.strata.split(self.term)[1]))

    def unit_groups(self) -> Groups | None:
        return self.strata.cells

    def doubts(self) -> list[str]:
        unit = "curve" if self.subjects is None else "subject"
        remedy = "pass them in a table, as a numeric column without C()"
        found = []
        for name, variable in self.strata.between.items():
            if isinstance(variable, Groups):
                found += doubts_about(variable, f"column {quote(name)}", unit, remedy)
            elif name not in self.marked:
                found += doubts_about_covariate(name, variable)
        return found

    def summary_rows(self) -> list[tuple[str, str]]:
        strata, kinds = self.strata, defaultdict(list)
        between = "factors" if self.subjects is None else "between subjects"
        for name, variable in (strata.between | strata.within).items():
            if isinstance(variable, Groups):
                kind = "within subjects" if name in strata.within else between
                kinds[kind].append(f"{name} (factor, {len(variable)} levels)")
            else:
                read = f"numeric, {variable.min():g} to {variable.max():g}"
                read += ", each subject's mean" * (name in self.averaged)
                kinds["covariates"].append(f"{name} ({read})")
        notes = {"within subjects": f": {SAME_SUBJECT}"}
        rows = [(k, ", ".join(v) + notes.get(k, "")) for k, v in kinds.items()]
        return [*rows, *super().summary_rows(), ("term", term_name(self.term))]

    def _cube(self, sample: Sample) -> Array:
        values = sample.scaled.values
        return values.reshape(self.strata.n_subjects, -1, values.shape[1])

    def _factor(self, parameter: str, value: Any, taken: str | None = None) -> str:
        if str(value) not in self.strata.factors or str(value) == taken:
            raise ValueError(
                f"{parameter} must name a factor of its own, one of "
                f"{listing(self.strata.factors)}; got {value!r}."
            )
        return str(value)
