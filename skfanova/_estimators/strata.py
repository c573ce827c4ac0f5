"""The fits of a factorial design's error strata to the curves."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._design.formula import Term, term_name
from .._input.sample import Scaled
from .._input.typing import Array
from .._statistics.linear import Exchange
from .._statistics.terms import TermF
from .design import Design
from .effects import Estimands, Marginals, omega_squared


class TermFit(NamedTuple):
    """A term's F where its responses vary, and their scale against the sample's."""

    f: TermF
    usable: Array
    scale: Array


@dataclass(frozen=True)
class Strata:
    """A design with its standardised curves, one subject's cells after another's."""

    design: Design
    scaled: Scaled

    @property
    def cube(self) -> Array:
        values = self.scaled.values
        return values.reshape(self.design.n_subjects, -1, values.shape[1])

    def fit(self, term: Term, equal_var: bool = True, wild: bool = False) -> TermFit:
        """Set up a term's F, with the exchanges that are valid for it."""
        design = self.design
        part, within = design.split(term)
        parts = design.parts(within)
        responses = design.cell_contrasts(within) @ self.cube
        # F does not depend on the other terms' effects. Taking them out first makes
        # "vanishes" relative to what is left, however much they explain.
        if others := [other for other in parts if other != part]:
            responses = design.model(others, equal_var=True).fit(responses)[1]
        scale = np.sqrt(np.einsum("iqp,iqp->p", responses, responses) / len(responses))
        usable = scale > 1e-13 + self.scaled.resolution
        if not usable.any():
            raise ValueError(
                "Once the other terms are taken out the curves do not vary, so "
                f"{term_name(term)!r} cannot be tested. Check for duplicated curves."
            )
        responses = responses[:, :, usable]
        responses /= scale[usable]
        # Shuffling subjects leaves their mean, the purely within-subject effect, alone.
        exchange: Exchange = "permutation" if part and not wild else "sign_flip"
        model, contrasts = design.model(parts, equal_var), design.selector(parts, part)
        return TermFit(
            TermF(model, contrasts, responses, exchange), usable, scale[usable]
        )

    def omega_squared(self, term: Term, pooled: TermFit | None = None) -> Array:
        """Return a term's partial ω², from its equal-variance fit if given."""
        f, usable, _ = pooled or self.fit(term)
        design = self.design
        cells = math.prod(len(design.within[name]) for name in design.split(term)[1])
        omega = np.zeros(len(usable))
        omega[usable] = omega_squared(f.observed[0], f.df, design.n_subjects * cells)
        return omega

    def effects(self) -> tuple[list[str], Array]:
        """Return the names and the curves of all effects, in the units of the data."""
        design, scaled = self.design, self.scaled
        names, curves = [], []
        for term in [(), *design.terms]:
            part, within = design.split(term)
            parts = design.parts(within)
            model = design.model(parts, equal_var=True)
            estimator = model.rotate(design.selector(parts, part)) @ model.basis.T
            coefficients = np.tensordot(estimator, self.cube, axes=1)
            for name, cells, codes in design.effects(term):
                names.append(name)
                curves.append(codes @ (cells @ coefficients))
        effects = scaled.expand(np.array(curves) * scaled.scale)
        effects[0] += scaled.mean
        return names, effects

    def marginals(
        self, factor: str, by: str | None, differences: bool, equal_var: bool
    ) -> Marginals:
        """Describe a factor's marginal means, at each level of another."""
        design, levels = self.design, self.design.factors[factor]
        fixed: dict[str, dict[str, int]] = {"": {}}
        if by is not None:
            labels = enumerate(design.factors[by].names)
            fixed = {f" at {by} = {label}": {by: at} for at, label in labels}
        within = factor in design.within
        # Differences within subjects are in their factor's stratum, as its test is.
        stratum = (factor,) if within and differences else ()
        families = {}
        for suffix, others in fixed.items():
            means = (
                design.marginal({factor: at} | others, stratum)
                for at in range(len(levels))
            )
            cells, rows = (np.array(part) for part in zip(*means, strict=True))
            families[suffix] = Estimands(levels.names, cells, rows)
        model = design.model(design.parts(stratum), equal_var)
        return Marginals(self.scaled, model, levels, families, within)
