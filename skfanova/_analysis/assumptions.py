"""Warnings that the curves break what a test assumes of their spread."""

from .._design.hypothesis import Cells, Family
from .._statistics.diagnostics.skewness import too_skewed
from .._statistics.diagnostics.unequal import unequal_conditions, unequal_groups
from .._utils.messages import InferenceWarning, warn
from .problem import Problem

# These methods draw whole subjects from their estimated covariance.
_OWN_COVARIANCE = ("parametric_bootstrap",)
_REMEDY = (
    "Use FunctionalANOVA with its defaults, which allow that from four curves a group; "
    "or pass equal_var=False, with method='auto', if this test has it."
)


def warn_if_unequal(problem: Problem) -> bool:
    """Warn if the method mixes groups or conditions of unequal spread; say if so."""
    if not problem.errors.mixes(problem.sample.groups):
        return False
    if problem.source is not None:  # the curves speak for their coefficients
        problem = problem.of_source(problem.source)
    hypothesis, found, remedy = problem.hypothesis(), None, _REMEDY
    if hypothesis.units.groups is not None and hypothesis.exchange == "units":
        found = unequal_groups(hypothesis, hypothesis.units.groups)
    elif (
        isinstance(hypothesis.exchange, Cells) and problem.method not in _OWN_COVARIANCE
    ):
        found = unequal_conditions(hypothesis)
        remedy = "Pass the same y and subjects to FunctionalANOVA, which allows that."
    if found is not None:
        warn(f"{found}, so the test rejects too often. {remedy}", InferenceWarning)
    return found is not None


def warn_if_pooled(problem: Problem, family: Family) -> None:
    """Warn if a pooled variance makes some member's standard error far too small."""
    groups = family.units.groups
    if not problem.equal_var or groups is None:
        return
    if (found := unequal_groups(family.with_one_response(), groups)) is not None:
        warn(f"{found}, so some bands are too narrow. {_REMEDY}", InferenceWarning)


def warn_if_too_skewed(problem: Problem) -> bool:
    """Warn if the curves are more skewed than the error model bears; say if so."""
    if problem.raw is not None:  # ranks are bounded
        return False
    skewness = too_skewed(problem.hypothesis(), problem.errors)
    if skewness is not None:
        ranks = ", or pass ranks=True" if problem.design.facts().suits_ranks else ""
        warn(
            f"The curves are so skewed (skewness {skewness:.2g}) that, for their "
            "number, the test may reject too often. Transform them, for example by "
            f"the logarithm{ranks}.",
            InferenceWarning,
        )
    return skewness is not None
