"""The parameters that all tests share, declared once."""

import inspect
from collections.abc import Callable
from typing import Any, TypedDict

from .._utils.typing import Seed


class Shared(TypedDict, total=False):
    """What a test's ``__init__`` takes as ``**shared``."""

    method: str
    n_resamples: int
    alpha: float
    grid: Any
    random_state: Seed
    n_jobs: int | None
    verbose: int


def spell_out(init: Any, base: Callable[..., None]) -> None:
    """Show ``**shared`` as the parameters of ``base``, to scikit-learn and to help."""
    signature = inspect.signature(init)
    *own, last = signature.parameters.values()
    if last.name == "shared" and last.kind is last.VAR_KEYWORD:
        _, *shared = inspect.signature(base).parameters.values()
        init.__signature__ = signature.replace(parameters=[*own, *shared])
