"""How a design was read, as plain values that a report can put into words."""

from typing import NamedTuple

from .._input.groups import Groups
from .._utils.typing import Array


class Role(NamedTuple):
    """A variable, with its ``levels`` or else the ``span`` of its numbers."""

    name: str
    within: bool  # whether it changes within subjects
    levels: Groups | None = None
    nested: bool = False
    span: tuple[float, float] = (0.0, 0.0)
    averaged: bool = False  # whether each subject's mean stands for it
    df: int = 1  # of numbers: the columns of their spline
    is_curve: bool = False  # whether it has a value at each point


class SubjectFacts(NamedTuple):
    """The subjects that were used, or the ``levels_of`` a nested factor.

    ``trials`` are the fewest and the most curves that were averaged in one condition,
    or if ``fitted``, to which one subject's own model was fitted.
    """

    n_subjects: int
    n_curves: int
    trials: tuple[int, int]
    dropped: Array
    levels_of: str | None = None
    fitted: bool = False


class VisitFacts(NamedTuple):
    """The ``span`` of the visits' times in words, and any shorter ``common`` one.

    Each curve is a sum of ``n_basis`` B-splines, a number that was perhaps ``chosen``.
    """

    span: str
    common: str | None
    n_basis: int
    chosen: bool
    unvisited: list[str]  # the long stretches in which nobody is seen


class DesignFacts(NamedTuple):
    """The design of one term.

    Attributes
    ----------
    subjects : SubjectFacts or None
    roles : tuple of Role
        The variables of a model.
    conditions : bool
        Whether the groups are conditions within subjects, in a test without a model.
    popmean : array or None
        What one sample is tested against.
    rows : (int, int) or None
        If one model was fitted to all rows of the subjects, the fewest and the most
        that one has.
    shared_slopes : tuple of str
        The covariates within subjects that not every subject can estimate alone.
    omitted : tuple of str
        The default terms that the data cannot estimate.
    n_items : int or None
        The number of items, if those are crossed with the subjects.
    fewest_items : int or None
        Their number in the condition that has fewest.
    visits : VisitFacts or None
        Set if the rows are visits, and not curves.
    """

    subjects: SubjectFacts | None = None
    roles: tuple[Role, ...] = ()
    conditions: bool = False
    popmean: Array | None = None
    rows: tuple[int, int] | None = None
    shared_slopes: tuple[str, ...] = ()
    omitted: tuple[str, ...] = ()
    n_items: int | None = None
    fewest_items: int | None = None
    visits: VisitFacts | None = None

    @property
    def slopes_are_within(self) -> bool:
        """Whether a covariate that changes in subjects is fitted within them alone."""
        return self.n_items is None and self.visits is None

    @property
    def suits_ranks(self) -> bool:
        """Whether it compares the cells of factors, and nothing else."""
        return self.popmean is self.visits is None and all(
            one.levels is not None for one in self.roles
        )
