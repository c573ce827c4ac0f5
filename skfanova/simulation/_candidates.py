"""The tests of a study: their names, their seeds, and how one is fitted."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from typing import Any

from sklearn.base import clone
from sklearn.pipeline import Pipeline

from .._estimators.pipelines import last_step


class Candidate:
    """A private copy of a test or a Pipeline, fitted afresh on each sample."""

    def __init__(self, name: Any, test: Any) -> None:
        if isinstance(test, type) or not hasattr(test, "fit"):
            raise TypeError(
                "A test must be an estimator instance, such as FmaxTest(), or a "
                f"Pipeline that ends in one; got {test!r:.80}."
            )
        self.name = name
        self.test = clone(test, safe=False)
        self.random_parts = list(_random_parts(self.test))

    def pvalue(self, sample: Sequence[Any], seeds: Sequence[int]) -> float:
        """Fit on ``(X, y)`` or ``(X, y, subjects)``, one seed a random part."""
        # Copying both at once keeps the parts inside the test, and costs a fraction of
        # clone and set_params. The sample is copied for steps that work in place.
        test, parts = deepcopy((self.test, self.random_parts))
        X, y, *subjects = deepcopy(sample)
        for part, seed in zip(parts, seeds, strict=False):
            part.random_state = seed
        final, prefix = last_step(test)
        test.fit(X, y, **({f"{prefix}subjects": subjects[0]} if subjects else {}))
        if not hasattr(final, "pvalue_"):
            raise TypeError(
                f"{type(final).__name__} has no pvalue_ after fit. Pass a test, a "
                "Pipeline that ends in one, or GridSearchTest for a search."
            )
        pvalue = float(final.pvalue_)
        if not 0 <= pvalue <= 1:
            raise ValueError(f"pvalue_ is {pvalue}, which is not between 0 and 1.")
        return pvalue


def name_tests(tests: Any) -> list[Candidate]:
    """Wrap one test, a list of them, or a dict from names to tests."""
    if isinstance(tests, Mapping):
        named = list(tests.items())
    else:
        items = list(tests) if isinstance(tests, list | tuple) else [tests]
        named = list(zip(_distinct_names(items), items, strict=True))
    if not named:
        raise ValueError("tests is empty. Pass at least one test.")
    return [Candidate(name, test) for name, test in named]


def _distinct_names(tests: list[Any]) -> Iterator[str]:
    """Name tests by their class, adding parameters or a number where that is needed."""
    short = [_describe(test, detailed=False) for test in tests]
    names = [
        _describe(test, detailed=short.count(name) > 1)
        for test, name in zip(tests, short, strict=True)
    ]
    seen: Counter[str] = Counter()
    for name in names:
        seen[name] += 1
        yield name if names.count(name) == 1 else f"{name} #{seen[name]}"


def _describe(test: Any, detailed: bool) -> str:
    if isinstance(test, Pipeline):
        steps = [step for _, step in test.steps if step not in (None, "passthrough")]
        return " + ".join(_describe(step, detailed) for step in steps)
    if detailed and hasattr(test, "get_params"):
        return " ".join(repr(test).split())
    return type(test).__name__


def _random_parts(value: Any) -> Iterator[Any]:
    """Yield whatever has a ``random_state``: steps, splitters, entries of a grid."""
    if isinstance(value, type):
        return
    if hasattr(value, "random_state"):
        yield value
    if hasattr(value, "get_params"):
        value = value.get_params(deep=False)
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        for item in value:
            yield from _random_parts(item)
