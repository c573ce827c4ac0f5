"""What a result says when it is asked for an attribute that only tests have."""

from typing import Any, TypeVar

Class = TypeVar("Class", bound=type)
_OF_TESTS = ("report", "posthoc", "confidence_bands", "contrast", "equivalence")


def explains_absence(cls: Class) -> Class:
    """Add ``__getattr__``; set so, type checkers do not take every name for valid."""
    setattr(cls, "__getattr__", _explain)  # noqa: B010
    return cls


def _explain(result: Any, name: str) -> Any:
    of_tests = name in _OF_TESTS or name.endswith("_")
    if name.startswith("_") or hasattr(type(result), name) or not of_tests:
        return object.__getattribute__(result, name)
    remedy = "Ask the fitted FunctionalANOVA, or use summary() and to_frame()."
    if (plain := name.rstrip("_")) in dir(result):
        remedy = f"Use {plain}{'()' * callable(getattr(result, plain))}."
    raise AttributeError(
        f"This {type(result).__name__} is not an estimator, so it has no {name}. "
        + remedy
    )
