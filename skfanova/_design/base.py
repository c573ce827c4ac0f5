"""What a design must provide."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._input.groups import Compared, Groups
from .._input.sample import Curves, Sample
from .._utils.typing import Array
from .comparisons import Marginals
from .facts import DesignFacts
from .held import read_held
from .hypothesis import Family, Hypothesis
from .members import member_of
from .model import Model
from .straight import StraightLine
from .subjects import Subjects


class Design(ABC):
    """The labels of some rows, as a way to make hypotheses on any curves in them."""

    subjects: Subjects | None

    @abstractmethod
    def arrange(self, curves: Curves) -> Sample:
        """Put the user's rows in the order that the hypotheses need."""

    @abstractmethod
    def hypothesis(self, sample: Sample) -> Hypothesis:
        """Return what is tested, on arranged curves or on features of them."""

    @abstractmethod
    def marginals(
        self, sample: Sample, factor: Any, by: Any, differences: bool
    ) -> Marginals:
        """Describe the means that are estimated, or whose differences are."""

    def differences(self, sample: Sample, factor: Any, control: Any, by: Any) -> Family:
        """Return the differences that are estimated."""
        return self.marginals(sample, factor, by, True).differences(control)

    def held_at(self, at: Any) -> "Design":
        """Return the design whose marginal means are at some values of covariates."""
        read_held(at, {})
        return self

    def finer(self, sample: Sample) -> tuple["Design", Sample] | None:
        """Return a fit with more detail, if this one smooths the curves."""
        return None

    def of_pair(
        self, sample: Sample, family: Family, number: int
    ) -> tuple["Design", Sample] | None:
        """Return the design and the curves that test one of a family of pairs.

        None if the pair's curves do not vary.
        """
        hypothesis = member_of(family, number, alone=True)
        return None if hypothesis is None else (_Fixed(self, hypothesis), sample)

    @property
    def factor(self) -> str | None:
        """The name of the factor, if what is tested is a model's main effect of one."""
        return None

    def is_within(self, name: str | None) -> bool:
        """Say whether a variable changes within subjects; None is the only factor."""
        return False

    def row_subjects(self, n_rows: int) -> Array | None:
        """Return the subject of each arranged curve, if a subject can have several."""
        if self.subjects is None:
            return None
        return np.arange(n_rows) // (n_rows // len(self.subjects.labels))

    def row_items(self) -> Groups | None:
        """Return the item of each arranged curve, if there are items."""
        return None

    def arranged_rows(self, n_rows: int, n_arranged: int) -> Array:
        """Return the arranged curve that each of the user's went into; -1 for none.

        Trials that were fitted within their subject get its first curve.
        """
        if self.subjects is None:
            return np.arange(n_rows)
        entries, found = self.subjects.membership.tocoo(), np.full(n_rows, -1)
        found[entries.col] = entries.row * (n_arranged // entries.shape[0])
        return found

    def row_model(self, sample: Sample) -> Model:
        """Return the model of the arranged curves' means, whoever they belong to."""
        return Model.of_groups(sample.groups)

    def straight_lines(self, rows: Array) -> Iterable[StraightLine]:
        """Return the covariates that have one slope, in some rows that hold a value."""
        return ()

    def doubts(self) -> list[str]:
        """Say what in the labels may be a slip, though the test can be run."""
        return []

    def facts(self) -> DesignFacts:
        """Say how the labels were read."""
        return DesignFacts(None if self.subjects is None else self.subjects.facts())


@dataclass(frozen=True, eq=False)
class _Fixed(Design):
    """A design in which one hypothesis is ``tested`` in place of its own."""

    whole: Design
    tested: Hypothesis
    subjects: None = None

    def arrange(self, curves: Curves) -> Sample:
        return self.whole.arrange(curves)

    def hypothesis(self, sample: Sample) -> Hypothesis:
        return self.tested

    def marginals(
        self, sample: Sample, factor: Any, by: Any, differences: bool
    ) -> Marginals:
        return self.whole.marginals(sample, factor, by, differences)


def sample_of_pair(sample: Sample, pair: Compared) -> Sample:
    """Keep the curves of two groups."""
    groups = sample.groups
    codes = [groups.names.index(label) for label in (pair.first, pair.second)]
    rows = np.flatnonzero(np.isin(groups.codes, codes))
    return replace(sample, curves=sample.curves[rows], groups=groups.take(rows))


def only_factor(groups: Groups, factor: Any, by: Any) -> Groups:
    """Refuse the name of a factor in a design that has just one."""
    if factor is not None or by is not None:
        raise ValueError(
            "This test has a single factor, so factor and by must be None. To compare "
            "with one group, pass control=."
        )
    return groups
