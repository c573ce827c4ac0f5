"""One member of a family, as a hypothesis that any statistic can test."""

from dataclasses import replace

import numpy as np

from .gappy import residuals_about
from .hypothesis import Family, Hypothesis
from .model import Model, row_space
from .units import Independent

_NEGLIGIBLE = 1e-9  # of a weight, relative to the largest


def member_of(family: Family, number: int, alone: bool = False) -> Hypothesis | None:
    """Return the hypothesis that this member vanishes, whatever the others do.

    If ``alone``, variance groups that have no weight in it are left out: two groups are
    compared as if there were no more. It is None if nothing is left that varies.
    """
    if family.at_zero is not None:
        return family.at_zero
    hypothesis = Hypothesis(
        family.sample,
        replace(family.scaled, values=family.responses[:, number : number + 1]),
        family.model,
        family.contrasts[number : number + 1],
        family.units,
        family.variance_groups,
        family.exchange,
    )
    if not isinstance(family.units, Independent):  # a model of rows takes nothing out
        return hypothesis
    if alone:
        hypothesis = _of_own_groups(hypothesis)
    nuisance = hypothesis.model.directions(hypothesis.split[1])
    about_null = residuals_about(
        nuisance.T, hypothesis.responses, hypothesis.scaled.seen
    )
    scaled = hypothesis.scaled.with_responses(about_null)
    return None if scaled is None else replace(hypothesis, scaled=scaled)


def _of_own_groups(hypothesis: Hypothesis) -> Hypothesis:
    """Leave out the variance groups without weight, which changes no estimate."""
    groups, model = hypothesis.variance_groups, hypothesis.model
    if groups is None:
        return hypothesis
    contrasts = model.rotate(hypothesis.contrasts)
    weights = np.abs(model.directions(contrasts)[0])
    weighed = np.unique(groups.codes[weights > _NEGLIGIBLE * weights.max()])
    if len(weighed) == len(groups):
        return hypothesis
    rows = np.flatnonzero(np.isin(groups.codes, weighed))
    kept = row_space(model.basis[rows])
    smaller = Model.of_matrix((model.basis[model.first] @ kept)[model.codes[rows]])
    units, scaled = hypothesis.units, hypothesis.scaled
    assert isinstance(units, Independent)
    seen = None if scaled.seen is None else scaled.seen[rows]
    return replace(
        hypothesis,
        scaled=replace(scaled, values=scaled.values[rows], seen=seen),
        model=smaller,
        contrasts=contrasts @ kept,
        units=units.take(rows, len(rows) - kept.shape[1]),
        variance_groups=groups.take(rows),
    )
