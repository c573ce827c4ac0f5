"""Checks of constructor parameters."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any

import numpy as np

from .limits import explaining_memory
from .messages import listing
from .typing import Seed


@contextmanager
def fitting(estimator: Any) -> Iterator[None]:
    """Forget an earlier fit, and this one too if it fails or is interrupted."""

    def forget() -> None:
        for name in [n for n in vars(estimator) if n.endswith("_") or n == "_analysis"]:
            delattr(estimator, name)

    forget()
    try:
        with explaining_memory():
            yield
    except BaseException:
        forget()
        raise


def check_option(name: str, value: Any, options: Collection[str]) -> None:
    """Require one of a few strings."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(
            f"{name} must be one of {listing(options, most=40)}; got {value!r}."
        )


def check_integer(name: str, value: Any, minimum: int = 1) -> int:
    """Require a whole number of at least ``minimum``."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer; got {value!r}.")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}; got {value!r}.")
    return int(value)


def check_fraction(name: str, value: Any) -> float:
    """Require a number strictly between 0 and 1."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number between 0 and 1; got {value!r}.")
    if not 0 < float(value) < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1; got {value!r}.")
    return float(value)


def check_share(name: str, value: Any) -> None:
    """Require a number from 0 up to, but not including, 1."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number such as 0.05, or 0; got {value!r}.")
    if not 0 <= float(value) < 1:
        raise ValueError(
            f"{name} is a share, such as 0.05 for 5%: at least 0, and less than 1; got "
            f"{value!r}."
        )


def check_flag(name: str, value: Any) -> None:
    """Require ``True`` or ``False``."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False; got {value!r}.")


def check_n_jobs(n_jobs: Any) -> None:
    """Require what joblib takes as a number of workers."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be None or a non-zero integer; got {n_jobs!r}.")


def resolve_seed(random_state: Seed) -> int:
    """Turn a ``random_state`` into the one integer from which all draws follow.

    A generator is advanced, and ``None`` uses NumPy's global one, as in scikit-learn.
    """
    if random_state is None:
        return int.from_bytes(np.random.bytes(16))  # noqa: NPY002
    if isinstance(random_state, np.random.RandomState | np.random.Generator):
        return int.from_bytes(random_state.bytes(16))
    if not isinstance(random_state, Integral):
        raise TypeError(
            "random_state must be None, an integer, a RandomState or a Generator; "
            f"got {random_state!r}."
        )
    return check_integer("random_state", random_state, minimum=0)


def child_generator(seed: int, *key: int) -> np.random.Generator:
    """Return the independent stream that ``key`` names among the seed's children."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
