"""Tests that may stand at the end of a Pipeline."""

from typing import Any

from sklearn.pipeline import Pipeline


def last_step(estimator: Any) -> tuple[Any, str]:
    """Return the end of nested Pipelines, and the prefix of its parameters."""
    prefix = ""
    while isinstance(estimator, Pipeline):
        name, estimator = estimator.steps[-1]
        prefix += f"{name}__"
    return estimator, prefix


def final_step(estimator: Any) -> Any:
    return last_step(estimator)[0]


def earlier_steps(estimator: Any) -> list[tuple[str, Any]]:
    """Return the named transformers before the end of nested Pipelines."""
    steps = []
    while isinstance(estimator, Pipeline):
        *before, (_, estimator) = estimator.steps
        steps += [step for step in before if step[1] not in (None, "passthrough")]
    return steps
