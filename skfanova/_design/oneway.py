"""Independent groups."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._input.groups import Groups
from .._input.labels import AS_COVARIATE, doubts_about
from .._input.sample import Curves, GappySample, Sample
from .base import Design, only_factor
from .comparisons import Marginals, Means
from .hypothesis import Hypothesis
from .model import Model


@dataclass(frozen=True, eq=False)
class OneWay(Design):
    """Each curve is a unit. ``derive`` can make other curves to compare."""

    groups: Groups
    gaps: bool = False
    derive: Callable[[Sample], Sample] | None = None
    subjects: None = None

    def arrange(self, curves: Curves) -> Sample:
        kind = GappySample if self.gaps else Sample
        values = np.array(curves.values, order="C")
        sample = kind(values, curves.grid, self.groups, curves.channel_names)
        return sample if self.derive is None else self.derive(sample)

    def hypothesis(self, sample: Sample, equal_var: bool = True) -> Hypothesis:
        scaled = replace(sample.scaled, values=sample.scaled.values[:, None])
        model = Model.of_groups(sample.groups)
        variances = _variance_groups(sample.groups, equal_var)
        return Hypothesis(sample, scaled, model, model.of_means, variances)

    def marginals(
        self, sample: Sample, equal_var: bool, factor: Any, by: Any, differences: bool
    ) -> Marginals:
        groups = only_factor(sample.groups, factor, by)
        means = {"": Means(np.ones((len(groups), 1)), np.eye(len(groups)))}
        model, variances = Model.of_groups(groups), _variance_groups(groups, equal_var)
        return Marginals(sample, sample.scaled, model, variances, groups, means, False)

    def unit_groups(self) -> Groups | None:
        # Derived curves measure the spread themselves.
        return self.groups if self.derive is None else None

    def doubts(self) -> list[str]:
        return doubts_about(self.groups, "y", "curve", f"use {AS_COVARIATE}")


def _variance_groups(groups: Groups, equal_var: bool) -> Groups | None:
    if equal_var:
        return None
    groups.require_size(2, "equal_var=False")
    return groups
