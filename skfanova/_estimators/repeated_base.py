"""What the repeated-measures tests share."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._design.subjects import INCOMPLETE, match_subjects, require_subjects
from .._input.groups import Groups, check_groups, code_labels
from .._input.params import check_option
from .._input.sample import Sample, Scaled, standardize
from .._input.typing import Array
from .._results.summary import Row
from .._statistics.linear import LinearModel
from .._statistics.sums import SCHEMES, RepeatedF
from .calibration import Located
from .effects import EffectsTest, Estimands, Marginals, omega_squared
from .subjects import SubjectsTest


@dataclass(frozen=True)
class RepeatedSample(Sample):
    """The conditions of one subject after another, always in the same order."""

    @property
    def cube(self) -> Array:
        return self.curves.reshape(-1, len(self.groups), len(self.grid))

    @cached_property
    def scaled(self) -> Scaled:
        """The curves less their subject's mean."""
        within = self.cube - self.cube[:, :1]
        within -= within.mean(axis=1, keepdims=True)
        magnitude = np.abs(self.curves).max(axis=0)
        return standardize(within.reshape(self.curves.shape), magnitude)


class RepeatedTest(SubjectsTest, EffectsTest):
    """A test of conditions within subjects. Its envelope is that of the pointwise F."""

    incomplete: str
    _sample: RepeatedSample

    def _read(self, X: Any, y: Any, **design: Any) -> Sample:
        check_option("incomplete", self.incomplete, INCOMPLETE)
        curves, grid = self._read_curves(X)
        conditions = check_groups(y, X, curves.shape)
        require_subjects(design["subjects"], type(self).__name__)
        ids = code_labels(design["subjects"], X, curves.shape, "subjects")
        # In order of first appearance, so that their names affect no resample.
        order = conditions.appearance
        self._subjects = match_subjects(
            ids,
            np.argsort(order)[conditions.codes],
            len(order),
            lambda cell: f"for condition {conditions.names[order[cell]]!r}",
            self.incomplete,
        )
        cube = self._subjects.average(curves).reshape(-1, len(order), len(grid))
        self.subjects_ = self._subjects.labels
        self.dropped_subjects_ = self._subjects.dropped
        sizes = np.full(len(order), len(cube))
        groups = Groups(conditions.labels, np.tile(order, len(cube)), sizes)
        return RepeatedSample(cube.reshape(-1, len(grid)), grid, groups)

    def _pointwise_f(self, method: str = "permutation") -> RepeatedF:
        sample, scaled = self._sample, self._sample.scaled
        within = scaled.values.reshape(-1, len(sample.groups), len(scaled.scale))
        levels = (sample.cube - sample.curves[0]).mean(axis=1)[:, scaled.varying]
        return SCHEMES[method](within, (levels - levels.mean(axis=0)) / scaled.scale)

    def _locate(self, alpha: float) -> Located:
        resolution = self._sample.scaled.resolution
        layout = self._layout("F")
        f = self._pointwise_f(
            self.method_ if self.method_ in SCHEMES else "permutation"
        )
        return self._rank_envelope(f, layout, alpha, "erl", resolution)

    def _omega_squared(self) -> Array:
        f = self._pointwise_f()
        return omega_squared(f.observed[0], f.n_conditions - 1, f.n_rows)

    def _marginals(self, factor: Any, by: Any, differences: bool) -> Marginals:
        self._single_factor(factor, by)
        sample, groups = self._sample, self._sample.groups
        cells = np.eye(len(groups))[:, groups.codes[: len(groups)]]
        family = Estimands(groups.names, cells, np.ones((len(groups), 1)))
        model = LinearModel(np.ones((len(sample.cube), 1)))
        return Marginals(standardize(sample.curves), model, groups, {"": family}, True)

    def _design_rows(self) -> list[Row]:
        return [*super()._design_rows(), *self._subjects.summary_rows()]
