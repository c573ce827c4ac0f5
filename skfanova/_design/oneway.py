"""Independent groups."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._input.groups import Groups
from .._input.labels import AS_COVARIATE, doubts_about
from .._input.sample import Curves, Sample
from .base import Design, only_factor, sample_of_pair
from .comparisons import Marginals, Means
from .fragments import FragmentSample
from .hypothesis import Family, Hypothesis
from .model import Model
from .units import Independent


@dataclass(frozen=True, eq=False)
class OneWay(Design):
    """Each curve is a unit. ``derive`` can make other curves to compare."""

    groups: Groups
    gaps: bool = False
    derive: Callable[[Sample], Sample] | None = None
    subjects: None = None

    def arrange(self, curves: Curves) -> Sample:
        kind = FragmentSample if self.gaps else Sample
        values = np.array(curves.values, order="C")
        sample = kind(values, curves.grid, self.groups, curves.channel_names)
        return sample if self.derive is None else self.derive(sample)

    def hypothesis(self, sample: Sample) -> Hypothesis:
        scaled = replace(sample.scaled, values=sample.scaled.values[:, None])
        model = Model.of_groups(sample.groups)
        units = self._units(model)
        return Hypothesis(sample, scaled, model, model.of_means, units, sample.groups)

    def marginals(
        self, sample: Sample, factor: Any, by: Any, differences: bool
    ) -> Marginals:
        groups = only_factor(sample.groups, factor, by)
        means = {"": Means(np.ones((len(groups), 1)), np.eye(len(groups)))}
        model = Model.of_groups(groups)
        units = self._units(model)
        return Marginals(sample, sample.scaled, model, units, groups, means, groups)

    def of_pair(
        self, sample: Sample, family: Family, number: int
    ) -> tuple[Design, Sample]:
        sample = sample_of_pair(sample, family.compared[number])
        return replace(self, groups=sample.groups), sample

    def doubts(self) -> list[str]:
        return doubts_about(self.groups, "y", "curve", f"use {AS_COVARIATE}")

    def _units(self, model: Model) -> Independent:
        # Derived curves measure the spread themselves, so theirs is not checked.
        return Independent.of(model, self.groups if self.derive is None else None)
