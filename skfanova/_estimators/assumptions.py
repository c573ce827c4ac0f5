"""Warnings that the curves break what a test assumes of their spread."""

from .._design.hypothesis import Cells, Hypothesis
from .._statistics.diagnostics.unequal import unequal_conditions, unequal_groups
from .._utils.messages import InferenceWarning, warn
from .result import Problem

_APART = ("wild_bootstrap", "group_bootstrap", "subject_bootstrap")
_REMEDY = (
    "Use FunctionalANOVA with its defaults, which allow that from four curves a group; "
    "or pass equal_var=False, with method='auto', if this test has it."
)


def warn_if_unequal(problem: Problem) -> bool:
    """Warn if the method mixes groups or conditions of unequal spread; say if so."""
    if problem.method in _APART:
        return False
    # Statistics made for unequal spread bear a permutation unless a group is small.
    small = not problem.studentized and problem.sample.groups.sizes.min() < 10
    if not (problem.equal_var or (small and problem.method in ("permutation", "fdr"))):
        return False
    if problem.source is not None:  # the curves speak for their coefficients
        problem = problem.of_source(problem.source)
    hypothesis, groups = problem.hypothesis(), problem.design.unit_groups()
    found, remedy = None, ""
    if groups is not None and hypothesis.exchange == "units":
        found = unequal_groups(hypothesis, groups)
        remedy = _REMEDY
    elif isinstance(hypothesis.exchange, Cells) and "bootstrap" not in problem.method:
        found = unequal_conditions(hypothesis)
        remedy = "Pass the same y and subjects to FunctionalANOVA, which allows that."
    if found is not None:
        warn(f"{found}, so the test rejects too often. {remedy}", InferenceWarning)
    return found is not None


def warn_if_pooled(problem: Problem, family: Hypothesis) -> None:
    """Warn if a pooled variance makes some member's standard error far too small."""
    groups, family = problem.design.unit_groups(), family.with_one_response()
    if problem.equal_var and groups and (found := unequal_groups(family, groups)):
        warn(f"{found}, so some bands are too narrow. {_REMEDY}", InferenceWarning)
