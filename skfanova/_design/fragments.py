"""Kraus's (2019) fragments of curves, and what the groups' gaps allow."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from .._input.sample import Sample, Scaled, centre_seen
from .._input.visits import FOR_VISITS
from .._utils.messages import listing
from .._utils.typing import Array


@dataclass(frozen=True)
class FragmentSample(Sample):
    """Curves with NaN in their gaps, of which no point is left out."""

    @cached_property
    def scaled(self) -> Scaled:
        return centre_seen(self.columns)


def count_observed(sample: Sample) -> Array:
    """Return each group's curves at each point, if the groups can be compared."""
    seen, groups = ~np.isnan(sample.curves), sample.groups
    if not seen.any(axis=1).all():
        empty = listing(np.flatnonzero(~seen.any(axis=1)))
        raise ValueError(f"Rows {empty} of X are all NaN. Drop those curves.")
    groups.require_size(2, "a variance of its own")
    counts = sample.n_observed
    alone = ~((counts > 0) & ((counts > 0).sum(axis=0) > 1)).any(axis=1)
    if alone.any():
        raise ValueError(
            f"The group(s) {listing(groups.labels[alone])} are observed at no point at "
            "which another group is, so they cannot be compared. If each curve has "
            f"many times of its own, smooth them with SplineSmoother. {FOR_VISITS}"
        )
    single = counts.max(axis=1) < 2
    if single.any():
        raise ValueError(
            f"No two curves of the group(s) {listing(groups.labels[single])} are "
            "observed at the same point, so their variance is unknown. Smooth the "
            f"curves first with SplineSmoother. {FOR_VISITS}"
        )
    return counts


def gaps_are_alike(n_observed: Array, sizes: Array) -> bool:
    """Compare the groups' shares of observed curves, by Bonferroni over points."""
    counts = np.unique(n_observed, axis=1)
    share = counts.sum(axis=0) / sizes.sum()
    counts, share = counts[:, share % 1 > 0], share[share % 1 > 0]
    expected = sizes[:, None] * share
    pearson = ((counts - expected) ** 2 / (expected * (1 - share))).sum(axis=0)
    return bool((len(pearson) * chdtrc(len(sizes) - 1, pearson) > 0.05).all())
