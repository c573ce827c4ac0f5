"""What can be said of some pairs or contrasts; each part is computed on first use."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._design.hypothesis import Family
from .._design.members import member_of
from .._inference.outcome import Outcome
from .._resampling.laws import ClosedForm
from .._resampling.pvalues import holm
from .._results.confidence import ConfidenceBand
from .._results.effects import Feature, Overall, Space, leading_feature
from .._results.envelope import Envelope
from .._utils.lazy import lazy
from .choices import Choices, global_test
from .comparisons import (
    Banded,
    Tested,
    band_of,
    published_tests,
    tests_with_band,
    warn_of_tests,
)
from .problem import Problem

# Each overall test is a fit of its own, so those of more are given only on request.
MOST_PRINTED = 28


@dataclass(frozen=True, eq=False)
class FamilyResult(ABC):
    """The comparisons of the family that ``make`` builds; it is not kept."""

    problem: Problem
    make: Callable[[], Family]

    @property
    @abstractmethod
    def tested(self) -> Tested: ...

    @property
    @abstractmethod
    def banded(self) -> Banded: ...

    @abstractmethod
    def _test_whole(
        self, family: Family, number: int
    ) -> tuple[Outcome, Feature | None] | None:
        """Test one member by the fit's statistic, if its curves vary."""

    @property
    def prints_overall(self) -> bool:
        return False

    @lazy
    def labels(self) -> tuple[Any, ...]:
        return self.make().labels

    @property
    def space(self) -> Space:
        sample = self.problem.sample
        if sample.curves.ndim == 2:
            return Space(sample.grid)
        return Space(sample.grid, tuple(sample.channels), apart=True)

    @property
    def band(self) -> ConfidenceBand:
        return self.banded.band

    def envelope(self) -> Envelope:
        """Return the tests of the points, with their warnings."""
        warn_of_tests(self.problem, self.make(), self.tested)
        return replace(self.tested.envelope, _comparisons=self)

    @lazy
    def overall(self) -> list[Overall]:
        """Each member has its own null model, so no other's difference can enter."""
        family, alone = self.make(), []
        for number in range(len(family.labels)):
            if (found := self._test_whole(family, number)) is None:
                alone.append(Overall(1.0, 0.0))
                continue
            ranking = found[0].calibration
            least = 0.0 if isinstance(ranking, ClosedForm) else ranking.smallest_pvalue
            alone.append(Overall(ranking.pvalue, least, found[1]))
        adjusted = holm(np.array([one.pvalue for one in alone]))
        return [
            Overall(float(pvalue), min(len(alone) * one.smallest, pvalue), one.feature)
            for pvalue, one in zip(adjusted, alone, strict=True)
        ]


@dataclass(frozen=True, eq=False)
class AgreeingFamily(FamilyResult):
    """The front door's, whose tests and band have one critical value."""

    choices: Choices
    sign: int = 0

    @lazy
    def _both(self) -> tuple[Tested, Banded]:
        return tests_with_band(self.problem, self.make(), self.sign)

    @property
    def tested(self) -> Tested:
        return self._both[0]

    @property
    def banded(self) -> Banded:
        return self._both[1]

    @property
    def prints_overall(self) -> bool:
        return len(self.labels) <= MOST_PRINTED

    @property
    def space(self) -> Space:
        space = super().space
        return space._replace(apart=space.apart and not self.choices.joint)

    def _test_whole(
        self, family: Family, number: int
    ) -> tuple[Outcome, Feature | None] | None:
        # Joint channels need all the degrees of freedom that there are.
        hypothesis = member_of(family, number, alone=not self.choices.joint)
        if hypothesis is None:
            return None
        two_sided = self.choices._replace(sign=0)
        outcome, parts = global_test(self.problem, hypothesis, two_sided)
        return outcome, leading_feature(parts, self.problem.alpha)


@dataclass(frozen=True, eq=False)
class PublishedFamily(FamilyResult):
    """A named test's, whose own statistic is what ``run`` computes."""

    run: Callable[[Problem], Outcome]

    @lazy
    def _tested(self) -> Tested:
        return published_tests(self.problem, self.make())

    @lazy
    def _banded(self) -> Banded:
        return band_of(self.problem, self.make())

    @property
    def tested(self) -> Tested:
        return self._tested

    @property
    def banded(self) -> Banded:
        return self._banded

    def _test_whole(self, family: Family, number: int) -> tuple[Outcome, None] | None:
        problem = self.problem
        if (pair := problem.design.of_pair(problem.sample, family, number)) is None:
            return None
        try:
            return self.run(replace(problem, design=pair[0], sample=pair[1])), None
        except ValueError as error:
            raise ValueError(
                f"This test cannot be run on the pair {family.labels[number]} alone, "
                f"as overall_pvalue needs. {error} Or use panel_pvalues."
            ) from error
