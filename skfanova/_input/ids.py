"""What a fit is given beside its curves and its design."""

from typing import Any, NamedTuple

from .._utils.messages import quote
from .._utils.typing import Array
from .groups import Groups
from .labels import code_labels


class Ids(NamedTuple):
    """Whom each curve comes from, its item, and the curves that it depends on.

    A visit has a time too. Each is None if it was not given.
    """

    subjects: Any = None
    items: Any = None
    covariates: Any = None
    times: Any = None

    def coded(
        self, X: Any, shape: tuple[int, ...], rows: Array
    ) -> tuple[Groups | None, Groups | None]:
        """Check them against the curves, and keep some rows."""
        if self.subjects is None:
            if self.items is not None:
                raise ValueError(
                    "items= needs subjects= too. If the items are the only random "
                    "units, pass them as subjects=."
                )
            return None, None
        subjects = code_labels(self.subjects, X, shape, "subjects").take(rows)
        require_several(subjects, self.items is not None)
        if self.items is None:
            return subjects, None
        items = code_labels(self.items, X, shape, "items").take(rows)
        return subjects, items.as_they_come()


def require_several(subjects: Groups, has_items: bool = False) -> None:
    """Refuse the trials of one subject."""
    if len(subjects) > 1 or len(subjects.codes) == 1:
        return
    remedy = "leave subjects= out"
    if has_items:
        remedy = "pass the items as subjects=, and leave items= out"
    raise ValueError(
        f"All curves are of one subject, {quote(subjects.labels[0])}, which is no "
        f"sample of subjects. To test that subject's own trials, {remedy}, in "
        "FunctionalANOVA; the result then holds for that subject alone."
    )


NO_IDS = Ids()
