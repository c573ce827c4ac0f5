"""Errors that say why an attribute is missing, and where to get it."""

from collections.abc import Callable
from typing import Any, TypeVar

Class = TypeVar("Class", bound=type)
_ASK = "Ask the fitted FunctionalANOVA, or use summary() and to_frame()."
_OF_TESTS = dict.fromkeys(("posthoc", "contrast", "equivalence"), _ASK) | {
    "confidence_bands": "Ask the fitted test, for 'differences' or a dict of "
    "contrasts.",
    "report": "Use summary() or to_frame(); the fitted FunctionalANOVA reports its "
    "terms.",
}


def _not_a_test(result: Any, name: str) -> AttributeError | None:
    if name not in _OF_TESTS and not name.endswith("_"):
        return None
    remedy = _OF_TESTS.get(name, _ASK)
    if (plain := name.rstrip("_")) in dir(result):
        is_method = callable(getattr(result, plain))
        remedy = f"Use {plain}()." if is_method else f"Use {plain}."
    return AttributeError(
        f"This {type(result).__name__} is not an estimator, so it has no {name}. "
        + remedy
    )


def explains_absence(
    cls: Class, error: Callable[[Any, str], AttributeError | None] = _not_a_test
) -> Class:
    """Have ``cls`` raise ``error(self, name)``, if there is one, for a missing name."""

    def __getattr__(self: Any, name: str) -> Any:
        # A property that failed has its own error.
        ours = not (name.startswith("_") or hasattr(type(self), name))
        if ours and (found := error(self, name)) is not None:
            raise found
        return object.__getattribute__(self, name)

    # Set here, so that type checkers do not take every name for an attribute.
    setattr(cls, "__getattr__", __getattr__)  # noqa: B010
    return cls
