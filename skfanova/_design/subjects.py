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


@dataclass(frozen=True)
class Subjects:
    """The subjects that are used, in order of first appearance, and what was done.

    ``first_rows`` has the first row of each in the input, and ``most_trials`` is the
    largest number of curves that were averaged in one cell.
    """

    labels: Array
    first_rows: Array
    dropped: Array
    most_trials: int

    def summary_rows(self) -> list[tuple[str, str]]:
        rows = [("subjects", str(len(self.labels)))]
        if self.most_trials > 1:
            trials = f"up to {self.most_trials} a subject and cell, averaged"
            rows.append(("trials", trials))
        if len(self.dropped):
            rows.append(("dropped", f"{listing(self.dropped)} (incomplete)"))
        return rows


def average_cells(
    curves: Array,
    subjects: Groups,
    cells: Array,
    n_cells: int,
    describe: Callable[[int], str],
    incomplete: str,
) -> tuple[Array, Subjects]:
    """Return the (n_subjects, n_cells, n_points) means of each subject's trials.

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
            f"Subject {quote(subjects.labels[first])} has no curve for "
            f"{describe(lacking)}"
            + (f", and {others} more subject(s) are incomplete" if others else "")
            + ". Pass incomplete='drop' to leave such subjects out."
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
    trials = np.diff(membership.indptr)
    means = curves[membership.indices[membership.indptr[:-1]]]
    if trials.max() > 1:
        # As offsets from one curve, so that constant points stay exactly constant.
        means = curves[0] + membership @ (curves - curves[0]) / trials[:, None]
    used = Subjects(
        subjects.labels[order],
        subjects.first_rows[order],
        subjects.labels[~complete],
        int(trials.max()),
    )
    return means.reshape(len(order), n_cells, -1), used


def require_subjects(subjects: Any, name: str) -> None:
    """Say how the ids get to a test that lacks them."""
    if subjects is None:
        raise ValueError(
            f"{name} needs the subject of each curve: fit(X, y, subjects=ids). Inside "
            "GridSearchCV, and for Pipeline.score, turn on metadata routing first: "
            "sklearn.set_config(enable_metadata_routing=True)."
        )
