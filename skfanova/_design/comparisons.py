"""Families of hypotheses on marginal means, for post-hoc tests and bands."""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from .._input.groups import Compared, Groups
from .._input.sample import Sample, Scaled
from .._utils.messages import quote
from .._utils.typing import Array
from .contrasts import read_contrasts
from .hypothesis import Family, Pairs, check_family
from .model import Model
from .units import Units


class Means(NamedTuple):
    """For each level, the weights of a unit's cells and of the model's coefficients."""

    cells: Array
    rows: Array


@dataclass(frozen=True, eq=False)
class Marginals:
    """The marginal means of one factor's ``levels``, which may be ``within`` subjects.

    ``scaled.values`` holds the cells of one unit after another. ``at`` has the means
    at each level of a second factor, by the suffix of their labels.
    """

    sample: Sample
    scaled: Scaled
    model: Model
    units: Units
    levels: Groups
    at: dict[str, Means]
    variance_groups: Groups | None = None
    within: bool = False
    factor: str = "group"
    by: str | None = None

    def means(self) -> Family:
        """Return the family of the means themselves."""
        self._check_size(len(self.levels))
        labels = [
            f"{name}{suffix}" if suffix else name
            for suffix in self.at
            for name in self.levels.names
        ]
        cells, rows = map(np.vstack, zip(*self.at.values(), strict=True))
        return replace(self._family(labels, cells, rows), offset=self.scaled.mean)

    def differences(self, control: Any = None) -> Family:
        """Return the family of all pairs, or of each level against the control."""
        k, names = len(self.levels), self.levels.names
        if k < 2:
            raise ValueError(
                f"at has one value of {quote(self.factor)}, so there is nothing to "
                "compare. Give it two or more."
            )
        self._check_size(self.levels.n_pairs if control is None else k - 1)
        pairs = self._pairs(control)
        labels, weights, contrasts = [], [], []
        for suffix, (cells, rows) in self.at.items():
            for a, b in pairs:
                labels.append(f"{names[a]} - {names[b]}{suffix}")
                weights.append(cells[a] - cells[b] if self.within else cells[a])
                contrasts.append(rows[a] if self.within else rows[a] - rows[b])
        compared = tuple(
            Compared(self.factor, names[a], names[b], suffix)
            for suffix in self.at
            for a, b in pairs
        )
        family = self._family(labels, np.array(weights), np.array(contrasts))
        family = replace(family, compared=compared)
        if self.within:
            return family
        levels = np.vstack([means.rows for means in self.at.values()])
        ends = np.hstack([np.transpose(pairs) + at for at in range(0, len(levels), k)])
        return replace(family, pairs=Pairs(levels, ends))

    def pairs_of_means(self, control: Any) -> dict[str, tuple[int, int]]:
        """Return the members of ``means`` that ``differences`` compares, by label."""
        k, names = len(self.levels), self.levels.names
        return {
            f"{names[a]} - {names[b]}{suffix}": (number * k + a, number * k + b)
            for number, suffix in enumerate(self.at)
            for a, b in self._pairs(control)
        }

    def contrasts(self, wanted: Any) -> Family:
        """Return the family of named, weighted sums of the means."""
        return self._weighted(read_contrasts(wanted, self.levels))

    def against_all(self) -> Family:
        """Return the family of each mean less the plain mean of all."""
        weights = np.eye(len(self.levels)) - 1 / len(self.levels)
        return self._weighted(dict(zip(self.levels.names, weights, strict=True)))

    def _pairs(self, control: Any) -> list[tuple[int, int]]:
        if control is None:
            return list(combinations(range(len(self.levels)), 2))
        base = self.levels.position(control, "control")
        return [(level, base) for level in range(len(self.levels)) if level != base]

    def _weighted(self, named: dict[Any, Array]) -> Family:
        self._check_size(len(named))
        labels, weights, contrasts = [], [], []
        for suffix, (cells, rows) in self.at.items():
            for name, own in named.items():
                labels.append(f"{name}{suffix}" if suffix else name)
                weights.append(own @ cells if self.within else cells[0])
                contrasts.append(rows[0] if self.within else own @ rows)
        return self._family(labels, np.array(weights), np.array(contrasts))

    def _family(self, labels: list[Any], cells: Array, contrasts: Array) -> Family:
        values = self.scaled.values
        cube = values.reshape(-1, cells.shape[1], values.shape[1])
        # Comparisons between units share their responses, which are then not copied.
        shared = (cells == cells[0]).all()
        responses = (cells[:1] if shared else cells) @ cube
        shape = len(cube), len(cells), values.shape[1]
        return Family(
            self.sample,
            replace(self.scaled, values=np.broadcast_to(responses, shape)),
            self.model,
            contrasts,
            self.units,
            self.variance_groups,
            "signs" if self.within else "units",
            labels=tuple(labels),
            cells=cells,
            factors=(self.factor,) if self.by is None else (self.factor, self.by),
        )

    def _check_size(self, per_level: int) -> None:
        n_units, n_points = len(self.model.codes), self.scaled.values.shape[1]
        cells = np.vstack([means.cells for means in self.at.values()])
        shared = (cells == cells[0]).all()
        size = 10 * n_points + n_units if shared else n_points * n_units
        check_family(per_level * len(self.at), 32 * size)
