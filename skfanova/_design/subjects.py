"""Repeated measures: from rows in any order to one curve a subject and cell."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from .._input.groups import Groups
from .._input.ids import require_several
from .._utils.messages import quote
from .._utils.typing import Array
from .facts import SubjectFacts

INCOMPLETE = ("raise", "drop")
REUSED_IDS = (
    "If different subjects share an id, as when the numbering starts again in each "
    "group, give each its own; with one curve a subject, leave subjects out, in "
    "FunctionalANOVA or a test such as GPFTest."
)
USE_OR_DROP = "Otherwise pass incomplete='use' or incomplete='drop'."
DROP_OR_OTHER_TEST = (
    "Otherwise pass incomplete='drop' to leave such subjects out, or use "
    "FunctionalANOVA, which takes what they have."
)


@dataclass(frozen=True, eq=False)
class Subjects:
    """The subjects that are used, in order of first appearance, and their rows.

    ``first_rows`` has the first row of each in the input. ``membership`` marks the
    input's rows for each cell of one subject after another. In a nested design, the
    ``levels_of`` the inner factor stand for subjects.
    """

    labels: Array
    first_rows: Array
    dropped: Array
    membership: sparse.csr_array
    levels_of: str | None = None

    @property
    def noun(self) -> str:
        return "subject" if self.levels_of is None else f"level of {self.levels_of}"

    @property
    def trials(self) -> Array:
        return np.diff(self.membership.indptr)

    def average(self, curves: Array) -> Array:
        """Return the mean of the trials in each cell of one subject after another."""
        membership, trials = self.membership, self.trials
        if trials.max() == 1:
            return curves[membership.indices]
        if (gaps := np.isnan(curves)).any():
            return _average_seen(membership, curves, gaps)
        # As offsets from one curve, so that constant points stay exactly constant.
        offsets = (curves - curves[0]).reshape(len(curves), -1)
        means = membership @ offsets / membership.sum(axis=1)[:, None]
        return curves[0] + means.reshape(-1, *curves.shape[1:])

    def of_subjects(self, ids: Groups | None) -> Self:
        """Let the subjects within these units count alike, whatever their trials."""
        if ids is None:
            return self
        entries = self.membership.tocoo()
        owners = np.c_[entries.row, ids.codes[entries.col]]
        _, owner, counts = np.unique(owners, False, True, True, axis=0)
        entries.data = 1 / counts[owner.ravel()]
        return replace(self, membership=sparse.csr_array(entries))

    def facts(self) -> SubjectFacts:
        trials = self.trials
        span = int(trials.min()), int(trials.max())
        return SubjectFacts(
            len(self.labels), int(trials.sum()), span, self.dropped, self.levels_of
        )


def counted_as(subjects: Subjects | None) -> str:
    """Name the units, as in "3 subject(s)" or "3 level(s) of site"."""
    if subjects is None:
        return "curve(s)"
    if subjects.levels_of is None:
        return "subject(s)"
    return f"level(s) of {subjects.levels_of}"


def _average_seen(membership: sparse.csr_array, curves: Array, gaps: Array) -> Array:
    """Average what is seen; a cell without any is NaN."""
    base = np.nan_to_num(np.fmax.reduce(curves, axis=0))
    sums, counts = (
        (membership @ x.reshape(len(curves), -1)).reshape(-1, *curves.shape[1:])
        for x in (np.where(gaps, 0.0, curves - base), 1.0 * ~gaps)
    )
    return base + sums / np.where(counts > 0, counts, np.nan)


def match_subjects(
    ids: Groups,
    cells: Array,
    n_cells: int,
    describe: Callable[[int], str],
    incomplete: str,
    remedy: str = DROP_OR_OTHER_TEST,
) -> Subjects:
    """Find the rows of each subject in each cell.

    ``cells`` has the cell of each row, and ``describe`` names a cell in an error.
    """
    require_several(ids)
    slots = np.unique(ids.codes * n_cells + cells)
    complete = np.bincount(slots // n_cells, minlength=len(ids)) == n_cells
    require_complete(ids, cells, complete, describe, incomplete, remedy)
    return complete_subjects(ids, cells, n_cells, complete)


def require_complete(
    ids: Groups,
    cells: Array,
    complete: Array,
    describe: Callable[[int], str],
    incomplete: str,
    remedy: str,
) -> None:
    """Require two ``complete`` subjects, and for ``incomplete="raise"`` all."""
    if complete.sum() < 2:
        raise ValueError(
            f"{complete.sum()} subject(s) have a curve in every condition, but at "
            f"least two must. {_why_none(ids, cells, describe)}"
        )
    if incomplete == "raise" and not complete.all():
        first = _lack(ids, int(complete.argmin()), cells, describe)
        n_others = int((~complete).sum()) - 1
        others = f", and {n_others} more subject(s) are incomplete" if n_others else ""
        raise ValueError(f"{first}{others}. {REUSED_IDS} {remedy}")


def complete_subjects(ids: Groups, cells: Array, n_cells: int, kept: Array) -> Subjects:
    """Arrange the ``kept`` subjects, each of whom has a row in every cell."""
    order = ids.appearance[kept[ids.appearance]]
    slots = ids.codes * n_cells + cells
    entries = np.ones(len(slots)), (slots, np.arange(len(slots)))
    by_slot = sparse.csr_array(entries, shape=(len(ids) * n_cells, len(slots)))
    wanted = (order[:, None] * n_cells + np.arange(n_cells)).ravel()
    labels = ids.labels
    return Subjects(
        labels[order], ids.first_rows[order], labels[~kept], by_slot[wanted]
    )


def subjects_by_slot(
    ids: Groups, slots: Array, kept: Array
) -> tuple[Subjects, Array, Array]:
    """Arrange the ``kept`` subjects, with one row for each slot that they have filled.

    With them come each such row's subject, and its first row in the input.
    """
    order = ids.appearance[kept[ids.appearance]]
    places = np.zeros(len(ids), np.intp)
    places[order] = np.arange(len(order))
    rows = np.flatnonzero(kept[ids.codes])
    pairs = np.column_stack([places[ids.codes], slots])[rows]
    pairs, first, merged = np.unique(
        pairs, return_index=True, return_inverse=True, axis=0
    )
    entries = np.ones(len(rows)), (merged.ravel(), rows)
    membership = sparse.csr_array(entries, shape=(len(first), len(slots)))
    labels = ids.labels
    subjects = Subjects(labels[order], ids.first_rows[order], labels[~kept], membership)
    return subjects, pairs[:, 0], rows[first]


def _lack(
    subjects: Groups, subject: int, cells: Array, describe: Callable[[int], str]
) -> str:
    present = set(cells[subjects.codes == subject].tolist())
    lacking = next(cell for cell in range(len(present) + 1) if cell not in present)
    return f"Subject {quote(subjects.labels[subject])} has no curve {describe(lacking)}"


def _why_none(subjects: Groups, cells: Array, describe: Callable[[int], str]) -> str:
    """Name the likely cause of there being no two complete subjects."""
    present, counts = np.unique(cells, return_counts=True)
    if len(subjects) > 1 and subjects.sizes.max() > 1 and counts.min() == 1:
        return (
            f"There is only one curve {describe(present[counts.argmin()])}: correct "
            "its label, or drop that row."
        )
    return (
        "Check that subjects has the same id for all rows of a subject, and another "
        "for each subject. If the ids are right, use FunctionalANOVA with "
        "incomplete='use', which takes subjects that have only some of the labels."
    )


def require_subjects(subjects: Any, name: str) -> None:
    """Say how the ids get to a test that lacks them."""
    if subjects is None:
        raise ValueError(
            f"{name} needs the subject of each curve: fit(X, y, subjects=ids). Inside "
            "GridSearchCV, and for Pipeline.score, turn on metadata routing first: "
            "sklearn.set_config(enable_metadata_routing=True)."
        )
