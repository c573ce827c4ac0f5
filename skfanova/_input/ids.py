"""What a fit is given beside its curves and its design."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._utils.messages import quote, warn
from .._utils.typing import Array
from .groups import Groups
from .labels import code_labels
from .tables import column_names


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

    def warn_if_columns_of(self, table: Any, is_term: Callable[[str], bool]) -> None:
        """Warn of ids that were left in a design, and so become a term."""
        names = table if isinstance(table, dict) else column_names(table)
        if names is None:
            return
        for keyword in ("subjects", "items"):
            if (given := getattr(self, keyword)) is None:
                continue
            for name in names:
                if is_term(str(name)) and _as_text(table[name]) == _as_text(given):
                    warn(
                        f"Column {quote(name)} of the design is also passed as "
                        f"{keyword}=, and without a formula, or with '.', every column "
                        "is a term of the model. Drop it from the table, or name the "
                        "terms with formula=."
                    )


def _as_text(column: Any) -> list[str]:
    """Return labels in a form that compares, whatever their types and gaps."""
    return [str(label) for label in np.asarray(column, dtype=object).ravel()]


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
