"""Warnings that the curves break what a test assumes of their spread."""

from .._design.hypothesis import Cells
from .._input.messages import InferenceWarning, warn
from .._statistics.unequal import unequal_conditions, unequal_groups
from .result import Problem

_APART = ("wild_bootstrap", "group_bootstrap", "subject_bootstrap")


def warn_if_unequal(problem: Problem) -> bool:
    """Warn if the method mixes groups or conditions of unequal spread; say if so."""
    if not problem.equal_var or problem.method in _APART:
        return False
    if problem.source is not None:  # the curves speak for their coefficients
        problem = problem.of_source(problem.source)
    hypothesis, groups = problem.hypothesis(), problem.design.shuffled_groups()
    found, remedy = None, ""
    if groups is not None:
        found = unequal_groups(hypothesis, groups)
        remedy = (
            "Pass equal_var=False; if the test has no such parameter, use GPFTest or, "
            "for channels, GlobalEnvelopeTest."
        )
    elif isinstance(hypothesis.exchange, Cells) and "bootstrap" not in problem.method:
        found = unequal_conditions(hypothesis)
        remedy = "Pass the same y and subjects to FactorialTest, which allows that."
    if found is not None:
        warn(f"{found}, so the test rejects too often. {remedy}", InferenceWarning)
    return found is not None
