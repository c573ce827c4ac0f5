"""One member of a family, as a hypothesis that any statistic can test."""

from dataclasses import replace

import numpy as np

from .._utils.typing import Array
from .hypothesis import Family, Hypothesis
from .model import Model, product
from .units import Independent

_NEGLIGIBLE = 1e-9  # of a weight or a singular value, relative to the largest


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
    if not isinstance(family.units, Independent):  # each point has a fit of its own
        return hypothesis
    if alone:
        hypothesis = _of_own_groups(hypothesis)
    nuisance = hypothesis.model.directions(hypothesis.split[1])
    responses = hypothesis.responses
    about_null = responses - product(nuisance.T, product(nuisance, responses))
    scaled = family.scaled.with_responses(about_null)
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
    kept = _row_space(model.basis[rows])
    smaller = Model.of_matrix((model.basis[model.first] @ kept)[model.codes[rows]])
    return replace(
        hypothesis.with_responses(hypothesis.responses[rows]),
        model=smaller,
        contrasts=contrasts @ kept,
        units=Independent.of(smaller),
        variance_groups=groups.take(rows),
    )


def _row_space(matrix: Array) -> Array:
    """Return orthonormal columns for the coefficients that these rows determine."""
    _, singular, right = np.linalg.svd(matrix, full_matrices=False)
    return right[singular > _NEGLIGIBLE * singular[0]].T
