"""Repeated measures: from rows in any order to one curve a subject and cell."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .._input.groups import Groups
from .._input.messages import listing, quote
from .._input.typing import Array

INCOMPLETE = ("raise", "drop")


@dataclass(frozen=True, eq=False)
class Subjects:
    """The subjects that are used, in order of first appearance, and their rows.

    ``first_rows`` has the first row of each in the input. ``membership`` marks the
    input's rows for each cell of one subject after another.
    """

    labels: Array
    first_rows: Array
    dropped: Array
    membership: sparse.csr_array

    @property
    def trials(self) -> Array:
        return np.diff(self.membership.indptr)

    def average(self, curves: Array) -> Array:
        """Return the mean of the trials in each cell of one subject after another."""
        membership, trials = self.membership, self.trials
        if trials.max() == 1:
            return curves[membership.indices]
        # As offsets from one curve, so that constant points stay exactly constant.
        offsets = (curves - curves[0]).reshape(len(curves), -1)
        means = membership @ offsets / trials[:, None]
        return curves[0] + means.reshape(-1, *curves.shape[1:])

    def summary_rows(self) -> list[tuple[str, str]]:
        rows = [("subjects", str(len(self.labels)))]
        if (most := self.trials.max()) > 1:
            trials = f"up to {most} a subject and cell, averaged"
            rows.append(("trials", trials))
        if len(self.dropped):
            rows.append(("dropped", f"{listing(self.dropped)} (incomplete)"))
        return rows


def match_subjects(
    subjects: Groups,
    cells: Array,
    n_cells: int,
    describe: Callable[[int], str],
    incomplete: str,
    remedy: str = "Pass incomplete='drop' to leave such subjects out.",
) -> Subjects:
    """Find the rows of each subject in each cell.

    ``cells`` has the cell of each row, and ``describe`` names a cell in an error.
    """
    slots = subjects.codes * n_cells + cells
    filled = np.bincount(np.unique(slots) // n_cells, minlength=len(subjects))
    complete = filled == n_cells
    if incomplete == "raise" and not complete.all():
        first = int(complete.argmin())
        present = set(cells[subjects.codes == first].tolist())
        lacking = next(cell for cell in range(n_cells) if cell not in present)
        others = int((~complete).sum()) - 1
        raise ValueError(
            f"Subject {quote(subjects.labels[first])} has no curve "
            f"{describe(lacking)}"
            + (f", and {others} more subject(s) are incomplete" if others else "")
            + f". {remedy}"
        )
    if complete.sum() < 2:
        raise ValueError(
            f"{complete.sum()} subject(s) have a curve in every condition, but at "
            "least two must. Check that subjects has the same id for all rows of a "
            "subject."
        )
    order = subjects.appearance[complete[subjects.appearance]]
    wanted = (order[:, None] * n_cells + np.arange(n_cells)).ravel()
    membership = sparse.csr_array(
        (np.ones(len(slots)), (slots, np.arange(len(slots)))),
        shape=(len(subjects) * n_cells, len(slots)),
    )[wanted]
    labels = subjects.labels
    return Subjects(
        labels[order], subjects.first_rows[order], labels[~complete], membership
    )


def require_subjects(subjects: Any, name: str) -> None:
    """Say how the ids get to a test that lacks them."""
    if subjects is None:
        raise ValueError(
            f"{name} needs the subject of each curve: fit(X, y, subjects=ids). Inside "
            "GridSearchCV, and for Pipeline.score, turn on metadata routing first: "
            "sklearn.set_config(enable_metadata_routing=True)."
        )
