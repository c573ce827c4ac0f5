"""Conditions that every subject goes through."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._input.groups import Groups
from .._input.sample import Curves, Sample, Scaled, standardize
from .._utils.typing import Array
from .base import Design, only_factor, sample_of_pair
from .comparisons import Marginals, Means
from .facts import DesignFacts
from .hypothesis import Cells, Family, Hypothesis
from .model import Model, orthonormal_contrasts
from .subjects import Subjects, match_subjects
from .units import Independent


@dataclass(frozen=True)
class RepeatedSample(Sample):
    """The conditions of one subject after another, always in the same order."""

    @property
    def cube(self) -> Array:
        return self.curves.reshape(-1, len(self.groups), self.columns.shape[1])

    @cached_property
    def scaled(self) -> Scaled:
        """The curves less their subject's mean."""
        within = self.cube - self.cube[:, :1]
        within -= within.mean(axis=1, keepdims=True)
        magnitude = np.maximum(np.abs(self.columns).max(axis=0), self.magnitude)
        return standardize(within.reshape(self.columns.shape), magnitude)


@dataclass(frozen=True, eq=False)
class Repeated(Design):
    """Each subject is a unit; ``conditions`` are those of the arranged rows."""

    conditions: Groups
    subjects: Subjects

    @classmethod
    def of_rows(cls, conditions: Groups, ids: Groups, incomplete: str) -> Self:
        # In order of first appearance, so that their names affect no resample.
        order = conditions.appearance
        subjects = match_subjects(
            ids,
            np.argsort(order)[conditions.codes],
            len(order),
            lambda cell: f"for condition {conditions.names[order[cell]]!r}",
            incomplete,
        )
        n = len(subjects.labels)
        sizes = np.full(len(order), n)
        return cls(Groups(conditions.labels, np.tile(order, n), sizes), subjects)

    def arrange(self, curves: Curves) -> Sample:
        values = self.subjects.average(curves.values)
        return RepeatedSample(
            values, curves.grid, self.conditions, curves.channel_names
        )

    def hypothesis(self, sample: Sample) -> Hypothesis:
        scaled, shape = sample.scaled, (len(self.subjects.labels), len(self.conditions))
        within = scaled.values.reshape(*shape, -1)
        levels = (sample.columns - sample.columns[0]).reshape(*shape, -1).mean(axis=1)
        levels = (levels - levels.mean(axis=0))[:, scaled.varying] / scaled.scale
        contrasts = orthonormal_contrasts(np.ones(shape[1]))
        model = self._model()
        return Hypothesis(
            sample,
            replace(scaled, values=contrasts @ within),
            model,
            np.ones((1, 1)),
            Independent.of(model),
            exchange=Cells(contrasts, within, levels),
            n_cells=shape[1],
        )

    def marginals(
        self, sample: Sample, factor: Any, by: Any, differences: bool
    ) -> Marginals:
        levels = only_factor(self.conditions, factor, by)
        k, scaled = len(levels), standardize(sample.columns)
        means = {"": Means(np.eye(k)[:, levels.codes[:k]], np.ones((k, 1)))}
        model = self._model()
        units = Independent.of(model)
        return Marginals(
            sample, scaled, model, units, levels, means, within=True, factor="condition"
        )

    def of_pair(
        self, sample: Sample, family: Family, number: int
    ) -> tuple[Design, Sample]:
        sample = sample_of_pair(sample, family.compared[number])
        return replace(self, conditions=sample.groups), sample

    def is_within(self, name: str | None) -> bool:
        return True

    def facts(self) -> DesignFacts:
        return super().facts()._replace(conditions=True)

    def _model(self) -> Model:
        return Model.of_matrix(np.ones((len(self.subjects.labels), 1)))
