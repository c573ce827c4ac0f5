"""Wording and warnings shared by the input checks."""

import sys
import traceback
import warnings
from collections.abc import Iterable
from contextvars import ContextVar
from datetime import date
from types import FrameType
from typing import Any

import numpy as np

_MOST_DIGITS = 6
_LIBRARIES = ("skfanova", "sklearn", "joblib", "contextlib")


class InferenceWarning(UserWarning):
    """A doubt about one sample's regions or spread, which a simulation leaves out."""


# A simulation turns this off, and saves the checks that could only give that warning.
inference_checks: ContextVar[bool] = ContextVar("inference_checks", default=True)


def quote(value: Any) -> str:
    """Show a label or a column name as the user would type it."""
    if isinstance(value, np.datetime64 | np.timedelta64):
        return str(value)
    if isinstance(value, date):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, tuple) and len(value) > 1:
        return f"({', '.join(map(quote, value))})"
    return repr(value.item() if isinstance(value, np.generic) else value)


def listing(values: Iterable[Any], most: int = 8) -> str:
    """Join the first few values and count the rest."""
    items = list(values)
    shown = ", ".join(quote(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"


def some_of(shown: list[str], total: int, separator: str, rest: str) -> str:
    """Join the first few of a result's items; ``rest`` is where all of them are."""
    text, left = separator.join(shown), total - len(shown)
    return f"{text} and {left} more (see {rest})" if left > 0 else text


def enumeration(items: list[str]) -> str:
    """Join phrases as in a sentence."""
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def capitalized(text: str) -> str:
    """Begin with a capital, unless the text is a symbol such as t."""
    return text[0].upper() + text[1:] if text[1:] else text


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a ``UserWarning`` that points at the user's own line."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)


def called_from(package: str) -> bool:
    """Say whether code of the package is among this thread's callers."""
    frames = traceback.walk_stack(sys._getframe())
    return any(f.f_globals.get("__name__", "").startswith(package) for f, _ in frames)


def refuse_reordered(name: str, labels: Any, other_name: str, others: Any) -> None:
    """Refuse labels that are the others in another order; either may be None."""
    if labels is None or others is None:
        return
    own, wanted = list(labels), list(others)
    if own != wanted and set(own) == set(wanted):
        raise ValueError(
            f"The labels of {name} ({listing(own, 3)}) are those of {other_name} "
            f"({listing(wanted, 3)}) in another order, but they are matched by "
            "position. Put both in one order, as with reindex."
        )


def p_text(pvalue: float, alpha: float) -> str:
    """Give two digits, or as many as show that it lies above alpha, or below."""
    for digits in range(2, _MOST_DIGITS):
        if (float(text := f"{pvalue:.{digits}g}") <= alpha) == (pvalue <= alpha):
            return text
    return f"{pvalue:.{_MOST_DIGITS}g}"
