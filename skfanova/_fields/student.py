"""A family's estimates, with what the classical t of each single point needs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._design.hypothesis import Hypothesis
from .._results.band import Layout
from .._utils.typing import Array
from .exchanges import FlippedRows
from .f import ContrastT
from .moderated.moderator import Moderator
from .moderated.rules import FROZEN
from .residuals import observed_fit
from .robust.gappy_pairs import robust_t


class Student(NamedTuple):
    """The (n_members, n_varying) t of estimates; the ``layout`` has their units.

    ``skews`` is the skewness of each estimate, where that of the curves is clear.
    """

    t: Array
    layout: Layout
    dfs: Array
    skews: Array


def student(family: Hypothesis) -> Student:
    """Use Satterthwaite's degrees of freedom; with gaps, the smallest group's."""
    if (clusters := family.clusters) is not None:
        robust, seen = robust_t(family), clusters.seen
        assert seen is not None
        fewest = np.min(
            [clusters.counts(c, seen).min(axis=0) for c in clusters.cells], 0
        )
        dfs = np.minimum(fewest - 1, clusters.df).clip(min=1)
        if clusters.pooled:
            dfs = seen.sum(axis=0) - clusters.matrix.shape[1]
        skews = np.zeros(robust.observed.shape)
        if clusters.singletons:  # a gap counts as a residual of zero
            residuals = clusters.residuals(family.responses[:, 0])
            filled = family.with_columns(
                np.repeat(residuals[:, None], len(skews), axis=1)
            )
            groups = None if clusters.pooled else clusters.variance_groups
            skews = student(
                replace(filled, clusters=None, variance_groups=groups)
            ).skews
        return Student(robust.observed, robust.layout, dfs + 0 * skews, skews)
    family = family.of_means()
    field = ContrastT(family, FlippedRows(family, family.responses))
    variances = np.maximum(observed_fit(family).variances, field.floor)[..., 0]
    parts = field.shapes[..., None] * variances
    total = parts.sum(axis=0)
    dfs = 1 / np.einsum("c,cqp->qp", 1 / family.dfs, (parts / total) ** 2)
    weights = family.model.directions(field.contrasts)
    cubes = np.array([(weights[:, own] ** 3).sum(axis=1) for own in family.members])
    skews = (cubes[..., None] * (variances / total) ** 1.5).sum(axis=0)
    skewness = Moderator(family, FROZEN).skewness[:, 0]
    return Student(field.observed, field.layout, dfs, skews * skewness)
