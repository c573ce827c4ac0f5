"""A model of all rows in which some covariates are curves, such as a baseline."""

from dataclasses import dataclass

import numpy as np

from .._input.line import COEFFICIENTS
from .._input.sample import Curves, Sample
from .._utils.messages import listing
from .._utils.typing import Array
from .concurrent import centred_where_seen, matrices_at_points
from .facts import DesignFacts
from .rows import RowDesign


@dataclass(frozen=True, eq=False, kw_only=True)
class BaselineDesign(RowDesign):
    """``curves`` has each such covariate by the user's rows, before any averaging.

    Without ``subjects``, each row is a unit.
    """

    curves: dict[str, Array]

    def arrange(self, curves: Curves) -> Sample:
        """A gap in the curves or in a covariate is one in all of them."""
        if curves.grid.axis == COEFFICIENTS or (self.joint and curves.values.ndim == 3):
            raise ValueError(
                f"The covariate {listing(self.curves)} acts on each point of each "
                "channel, so it goes neither with a projector nor with "
                "channels='joint'. Test the curves, with channels='separate'."
            )
        each = [curves.values, *map(curves.grid.fold, self.curves.values())]
        gaps = np.isnan(each).any(axis=0)
        each = [np.where(gaps, np.nan, one) for one in each]
        if self.subjects is not None:
            each = [self.subjects.average(one) for one in each]
        centred = (centred_where_seen(one.reshape(len(one), -1)) for one in each[1:])
        matrices = matrices_at_points(
            self.strata, dict(zip(self.curves, centred, strict=True))
        )
        # Any further columns are the subjects' means of other covariates.
        added = self.units.matrix[:, matrices.shape[1] :, None]
        matrices = np.hstack([matrices, np.repeat(added, matrices.shape[2], axis=2)])
        groups = self.strata.row_groups()
        return self.units.sample(
            curves._replace(values=each[0]), groups, False, matrices
        )

    @property
    def stratum_name(self) -> str:
        return "residual" if self.subjects is None else super().stratum_name

    def row_subjects(self, n_rows: int) -> Array | None:
        return None if self.subjects is None else self.units.owners

    def facts(self) -> DesignFacts:
        facts = super().facts()
        alone = self.units.count == len(self.units.owners)
        return facts._replace(rows=None) if alone else facts

    def _adjustment(self, sample: Sample, name: str) -> Array:
        if name not in self.curves:
            return super()._adjustment(sample, name)
        scaled, strata = sample.scaled, self.strata
        assert scaled.matrices is not None
        column = strata.selector(strata.parts(), (name,)).argmax()
        centred = scaled.expand(scaled.matrices[:, column]) * strata.unit((name,))
        return centred * self._effects(sample, (name,))[1]
