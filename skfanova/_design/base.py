"""What a design must provide."""

from abc import ABC, abstractmethod
from typing import Any

from .._input.groups import Groups
from .._input.sample import Curves, Sample
from .._utils.typing import Array
from .comparisons import Marginals
from .hypothesis import Hypothesis
from .subjects import Subjects


class Design(ABC):
    """The labels of some rows, as a way to make hypotheses on any curves in them."""

    subjects: Subjects | None

    @abstractmethod
    def arrange(self, curves: Curves) -> Sample:
        """Put the user's rows in the order that the hypotheses need."""

    @abstractmethod
    def hypothesis(self, sample: Sample, equal_var: bool = True) -> Hypothesis:
        """Return what is tested, on arranged curves or on features of them."""

    @abstractmethod
    def marginals(
        self, sample: Sample, equal_var: bool, factor: Any, by: Any, differences: bool
    ) -> Marginals:
        """Describe the means that are estimated, or whose differences are."""

    def differences(
        self, sample: Sample, equal_var: bool, factor: Any, control: Any, by: Any
    ) -> tuple[Hypothesis, Array | float]:
        """Return the differences that are estimated: a family, plus an offset."""
        marginals = self.marginals(sample, equal_var, factor, by, True)
        return marginals.differences(control), 0.0

    def unit_groups(self) -> Groups | None:
        """Return the groups of the units, which may differ in spread or skew."""
        return None

    def doubts(self) -> list[str]:
        """Say what in the labels may be a slip, though the test can be run."""
        return []

    def summary_rows(self) -> list[tuple[str, str]]:
        """Say how the labels were read."""
        return [] if self.subjects is None else self.subjects.summary_rows()


def only_factor(groups: Groups, factor: Any, by: Any) -> Groups:
    """Refuse the name of a factor in a design that has just one."""
    if factor is not None or by is not None:
        raise ValueError(
            "This test has a single factor, so factor and by must be None. To compare "
            "with one group, pass control=."
        )
    return groups
