"""Why a test lacks an attribute that other tests have, and where to get it."""

import inspect
import re
from typing import Any

from sklearn.exceptions import NotFittedError

_FRONT_DOOR = (
    *("diagnostics", "measure"),
    *("report", "contrast", "equivalence", "true_discoveries", "regions_", "parts_"),
    *("clusters_", "adjusted_pvalues_", "pointwise_statistic_", "n_observed_"),
    *("table_", "envelopes_", "term_", "coef_", "coef_names_", "dropped_points_"),
)
_EFFECTS = ("posthoc", "confidence_bands", "effect_size_", "pointwise_effect_size_")
_RESAMPLED = ("null_distribution_", "n_resamples_", "exact_")
_SUBJECTS = ("subjects_", "dropped_subjects_")
# FunctionalANOVA is no remedy for these, since it cannot take a row a visit.
_FOR_VISITS = {
    "diagnostics": "fit warns of codes and stray visits, and plot() draws the visits "
    "about their mean curves.",
    "clusters_": "With correction='cluster', regions_ has the significant ones.",
    "parts_": "With statistic='adaptive', summary() lists them.",
    "true_discoveries": "With the default correction, every point of regions_ is one.",
}


def absence_error(test: Any, name: str) -> AttributeError | None:
    """Return the error for a name that ``test`` lacks, if more can be said of it."""
    kind = type(test).__name__
    if "_analysis" not in vars(test) and name in _documented(test):
        return NotFittedError(f"This {kind} has no {name} yet. Call fit(X, y) first.")
    if (reason := _reason(test, name)) is None:
        return None
    return AttributeError(f"This {kind} has no {name}. {reason}")


def _documented(test: Any) -> list[str]:
    """Return the attributes that the class's docstring promises after ``fit``."""
    section = (type(test).__doc__ or "").partition("\nAttributes\n")[2]
    return re.findall(r"\b\w+_(?=(?:, \w+)* : )", section)


def _takes_visits(test: Any) -> bool:
    return "times" in inspect.signature(test.fit).parameters


def _reason(test: Any, name: str) -> str | None:
    if name in (*_FRONT_DOOR, *_EFFECTS):
        if "param_grid" in vars(test):
            return (
                "It would not allow for the search. Fit FunctionalANOVA to the curves "
                "themselves, which has it and needs no search."
            )
        if name in _FOR_VISITS and _takes_visits(test):
            return _FOR_VISITS[name]
        return "FunctionalANOVA has it, and takes the same curves and labels."
    if name == "to_frame":
        return "Use envelope_.to_frame(); FunctionalANOVA also has table_ and regions_."
    if "method_" not in vars(test):
        return None
    if name in _RESAMPLED:
        return (
            f"With method={test.method_!r} no statistic is compared with its "
            "resamples. Use method='auto'."
        )
    if name == "null_params_":
        return (
            f"With method={test.method_!r} it resamples, and has null_distribution_ "
            "instead."
        )
    if name in _SUBJECTS:
        return (
            "It was fitted without subjects. Pass subjects=ids, to FunctionalANOVA if "
            "this test does not take them."
        )
    return None
