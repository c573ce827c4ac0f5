"""What a design with named terms provides beyond a hypothesis."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._input.groups import Compared, Groups
from .._input.sample import Sample
from .._utils.typing import Array
from .base import Design
from .hypothesis import Family, Hypothesis
from .variables import Crossing


class Estimand(NamedTuple):
    """A term of one degree of freedom, as one curve in the units of the data.

    That is the estimate of a ``family`` of one. ``directions`` say in words what a
    negative and a positive value mean. It may be the difference of a ``pair``.
    """

    family: Family
    directions: tuple[str, str]
    pair: Compared | None = None


class TermDesign(Design):
    """One term of a model."""

    @property
    @abstractmethod
    def name(self) -> str: ...

    @property
    @abstractmethod
    def stratum_name(self) -> str: ...

    @abstractmethod
    def each_term(self) -> Sequence["TermDesign"]:
        """Return the design of each of the model's terms."""

    @abstractmethod
    def effects(self, sample: Sample) -> tuple[list[str], Array]:
        """Return the names and the curves of all effects, in the units of the data."""

    def own_effects(self, sample: Sample) -> tuple[list[str], Array]:
        """Return those of this term alone, named by their levels."""
        return self.effects(sample)

    def interaction(self, effects: Array) -> Crossing | None:
        """Say what its own effects at one point mean, if this term is a crossing."""
        return None

    def crossings(self, sample: Sample, most: int) -> Family | None:
        """Return all the contrasts that may say so, unless they are too many."""
        return None

    def with_small_cells(self, sample: Sample) -> Hypothesis | None:
        """Return the hypothesis in which small cells too have their own variances.

        None if there are no such cells, or if one has no residual.
        """
        return None

    @property
    def compares_within(self) -> bool:
        """Whether it compares a subject's curves with each other."""
        return False

    @abstractmethod
    def estimand(self, sample: Sample) -> Estimand:
        """Return what this term estimates, if it has one degree of freedom."""

    def ranked(self, sample: Sample) -> Sample:
        """Put the pointwise ranks that suit this term in place of the curves."""
        raise ValueError(
            "ranks=True compares groups or conditions, and one sample has none. Leave "
            "it out; or for signed ranks of D = X - popmean, pass popmean=0 and "
            "np.sign(D) * scipy.stats.rankdata(abs(D), axis=0)."
        )

    def ranked_family(self, raw: Sample, family: Family) -> Family:
        """Rank the ``raw`` curves anew for each member, among its own levels."""
        raise NotImplementedError

    @abstractmethod
    def shown_groups(self) -> Groups:
        """Return the groups of the arranged rows in which to show this term."""

    def shown_curves(self, sample: Sample) -> tuple[Array, list[str]]:
        """Return the curves to show, and the variables that they are adjusted for."""
        return sample.curves, []

    @property
    def copies(self) -> int:
        """How many arranged curves stand for one: a slope has two fitted ones."""
        return 1

    def unmoved(self, sample: Sample) -> Array:
        """Mark the columns where all curves agree, but not with the null hypothesis."""
        return np.zeros(len(sample.varying), dtype=bool)
