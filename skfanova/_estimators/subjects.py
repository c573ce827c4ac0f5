"""The ``fit`` and ``score`` of the tests that take ``subjects``."""

from typing import Any, TypeVar

from .base import BaseTest

Test = TypeVar("Test", bound=BaseTest)


def fit_subjects(
    self: Test, X: Any, y: Any = None, *, groups: Any = None, subjects: Any = None
) -> Test:
    """Run the test.

    Parameters
    ----------
    X : array-like of shape (n_curves, n_points)
        One curve a row, in any order.
    y : array-like of shape (n_curves,) or DataFrame, default=None
        The condition of each curve; for :class:`FactorialTest`, the design.
    groups : array-like of shape (n_curves,), default=None
        Another name for ``y``; give one of the two.
    subjects : array-like of shape (n_curves,), default=None
        Whom each curve comes from. Repeated designs require it.

    Returns
    -------
    self
        The fitted test.
    """
    return self._fit(X, y, groups, subjects)


def score_subjects(
    self: Test, X: Any, y: Any = None, *, groups: Any = None, subjects: Any = None
) -> float:
    """Return the evidence in these data, -log10 p, which grows past its floor.

    Parameters
    ----------
    X : array-like of shape (n_curves, n_points)
        Curves, as for ``fit``.
    y : array-like of shape (n_curves,) or DataFrame, default=None
        As for ``fit``.
    groups : array-like of shape (n_curves,), default=None
        Another name for ``y``; give one of the two.
    subjects : array-like of shape (n_curves,), default=None
        Whom each curve comes from.

    Returns
    -------
    float
        The evidence; larger is stronger.
    """
    return self._score(X, y, groups, subjects)
