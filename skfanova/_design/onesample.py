"""One sample, against a given mean."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._input.curves import as_curves
from .._input.domain import Domain
from .._input.groups import Groups
from .._input.ids import require_several
from .._input.labels import code_labels
from .._input.line import COEFFICIENTS
from .._input.missing import Missing
from .._input.sample import Curves, Sample
from .._utils.messages import listing
from .._utils.typing import Array
from .cells import cell_groups
from .clustered import Clustered
from .comparisons import Marginals, Means
from .facts import DesignFacts
from .gappy import PartlySeen
from .hypothesis import Family, Hypothesis
from .model import Model
from .subjects import Subjects, match_subjects
from .terms import Estimand, TermDesign
from .units import Independent, Units


@dataclass(frozen=True, eq=False)
class OneSample(TermDesign):
    """Each curve, or each subject's mean curve, is a unit.

    ``popmean`` is a number, or has the shape of one curve.
    """

    popmean: Array
    groups: Groups
    subjects: Subjects | None
    with_gaps: Clustered | None = None  # where enough are seen, if there are gaps
    joint: bool = False

    @property
    def name(self) -> str:
        return "mean"

    @property
    def stratum_name(self) -> str:
        return "residual" if self.subjects is None else "subject"

    def each_term(self) -> Sequence[Self]:
        return [self]

    def arrange(self, curves: Curves) -> Sample:
        if curves.grid.axis == COEFFICIENTS and (self.popmean.ndim or self.popmean):
            raise ValueError(
                "popmean describes curves, but X holds a projector's coefficients. "
                "Subtract it from the curves before they are projected, and pass "
                "popmean=0."
            )
        if (faulty := ~np.isfinite(self.given(curves.grid))).any():
            at = listing(np.flatnonzero(curves.grid.unfold(faulty, False)))
            raise ValueError(f"popmean has NaN or inf at {at}. Give finite values.")
        subjects, values = self.subjects, curves.values
        values = values.copy() if subjects is None else subjects.average(values)
        sample = Sample(values, curves.grid, self.groups, curves.channel_names)
        if self.with_gaps is not None:
            curves = curves._replace(values=values)
            sample = self.with_gaps.sample(curves, self.groups, self.joint)
        scaled = sample.scaled
        if (np.abs(scaled.mean[scaled.varying]) < 1e-11 * scaled.scale).all() and (
            values % 1
        ).any():
            raise ValueError(
                "The curves have been centred, as by StandardScaler or FPCA, so their "
                "mean is 0 whatever was measured. Test them without that step."
            )
        return sample

    def given(self, grid: Domain) -> Array:
        """Return ``popmean`` at the tested points; a number stays one."""
        return grid.fold(self.popmean) if self.popmean.ndim else self.popmean

    def hypothesis(self, sample: Sample) -> Hypothesis:
        scaled = sample.scaled
        shift = self._distance(sample)[scaled.varying] / scaled.scale
        size = np.hypot(1, shift)
        if scaled.seen is not None:
            shift = shift * scaled.seen
        scaled = replace(
            scaled,
            values=((scaled.values + shift) / size)[:, None],
            scale=scaled.scale * size,
            resolution=scaled.resolution / size,
        )
        model = self._model()
        return Hypothesis(
            sample,
            scaled,
            model,
            np.ones((1, 1)),
            self._units(model),
            exchange="signs",
            name=self.name,
        )

    def marginals(
        self, sample: Sample, factor: Any, by: Any, differences: bool
    ) -> Marginals:
        if differences or factor is not None or by is not None:
            raise ValueError(
                "One sample has no factor and no groups to compare. envelope_ shows "
                "where its mean differs from popmean, and confidence_bands() that mean."
            )
        means = {"": Means(np.ones((1, 1)), np.ones((1, 1)))}
        model = self._model()
        units = self._units(model)
        return Marginals(sample, sample.scaled, model, units, self.groups, means)

    def differences(self, sample: Sample, factor: Any, control: Any, by: Any) -> Family:
        """Return the mean less ``popmean``; there is nothing else to compare."""
        if factor is control is by is None:
            return self.estimand(sample).family
        return super().differences(sample, factor, control, by)

    def effects(self, sample: Sample) -> tuple[list[str], Array]:
        return ["Intercept"], sample.scaled.mean[None].copy()

    def estimand(self, sample: Sample) -> Estimand:
        means = self.marginals(sample, None, None, False).means()
        null = "popmean" if self.popmean.ndim else f"{self.popmean:g}"
        family = replace(
            means,
            labels=(f"mean - {null}",),
            offset=self._distance(sample),
            at_zero=self.hypothesis(sample),
        )
        directions = f"mean < {null}", f"mean > {null}"
        return Estimand(family, directions)

    def shown_groups(self) -> Groups:
        return self.groups

    def unmoved(self, sample: Sample) -> Array:
        means, given = sample.scaled.mean, self.given(sample.grid).ravel()
        return ~sample.varying & (np.abs(means - given) > 1e-9 * np.abs(means + given))

    def facts(self) -> DesignFacts:
        return super().facts()._replace(popmean=self.popmean)

    def _distance(self, sample: Sample) -> Array:
        return sample.scaled.mean - self.given(sample.grid).ravel()

    def _units(self, model: Model) -> Units:
        units = Independent.of(model)
        if self.with_gaps is None:
            return units
        return PartlySeen(**vars(units), design=self.with_gaps)

    def _model(self) -> Model:
        return Model.of_matrix(np.ones((len(self.groups.codes), 1)))


def read_one_sample(
    popmean: Any,
    y: Any,
    subjects: Any,
    X: Any,
    shape: tuple[int, ...],
    missing: Missing,
) -> OneSample:
    """Read the design of curves ``X``; labels are taken if they are all the same."""
    table = hasattr(y, "columns") or isinstance(y, dict)
    labels = None if y is None or table else code_labels(y, X, shape)
    if table or (labels is not None and len(labels) > 1):
        raise ValueError(
            "popmean is for one sample, but y gives a design. To compare groups leave "
            "popmean out; to test one group against it, pass only that group's curves."
        )
    used, n = None, len(missing.rows)
    if subjects is not None:
        ids = code_labels(subjects, X, shape, "subjects").take(missing.rows)
        require_several(ids)
        if (n := len(ids)) > 1:
            used = match_subjects(ids, 0 * ids.codes, 1, str, "raise")
    if n < 2:
        raise ValueError(
            "A test of one sample needs at least two curves or subjects, but got "
            "n_samples=1. Check that X has a row for each, and subjects an id for each."
        )
    groups = cell_groups([], n)
    if labels is not None:
        groups = replace(groups, labels=labels.labels)
    with_gaps = None
    if missing.gaps:
        with_gaps = Clustered(np.arange(n), np.ones((n, 1)), (groups,))
    return OneSample(
        _check_popmean(popmean, X, len(shape) == 3), groups, used, with_gaps
    )


def _check_popmean(popmean: Any, X: Any, channels: bool) -> Array:
    """Return a copy as a number or as one curve; a Series is matched to X by name."""
    if hasattr(popmean, "reindex") and hasattr(X, "iloc") and popmean.ndim == 1:
        names = popmean.index
        if names.is_unique and set(names) == set(X.columns):
            popmean = as_curves(popmean.reindex(X.columns).to_frame().T)[0]
    try:
        if isinstance(popmean, str | bool):
            raise TypeError
        values = np.array(popmean, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise TypeError(
            f"popmean must be a number or a curve of numbers; got {popmean!r:.60}."
        ) from error
    if not values.ndim:
        if not np.isfinite(values):
            raise ValueError("popmean is NaN or inf. Give a finite value.")
        return values
    shape = as_curves(X).shape
    fits = {shape[1:], shape[1 + channels :], (1, *shape[1:])}
    by_channel = (shape[1], *[1] * (len(shape) - 2))
    if values.shape not in fits | ({by_channel} if channels else set()):
        raise ValueError(
            f"popmean must be a number or have the shape of one curve, {shape[1:]}; "
            f"got {values.shape}. After a step that changes the grid, give it on the "
            "new one."
        )
    return np.broadcast_to(values, (1, *shape[1:]))[0].copy()
