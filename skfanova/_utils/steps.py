"""Users' own transformers: the one place where they are seeded and called."""

from typing import Any

from sklearn.frozen import FrozenEstimator


def is_frozen(step: Any) -> bool:
    """Say whether it is fitted already, and must be left as it is."""
    return isinstance(step, FrozenEstimator)


def seed_step(step: Any, seed: int) -> None:
    """Set each ``random_state`` that is None, at any depth, in a private copy."""
    if not is_frozen(step):
        unset = (key for key, value in step.get_params().items() if value is None)
        seeds = [key for key in unset if key.split("__")[-1] == "random_state"]
        step.set_params(**dict.fromkeys(seeds, seed % 2**32))


def apply_step(step: Any, X: Any) -> Any:
    """Fit it without labels, unless it is frozen, and return what it makes of X."""
    if is_frozen(step):
        return step.transform(X)
    both = hasattr(step, "fit_transform")
    return step.fit_transform(X) if both else step.fit(X).transform(X)
