"""How one number, the sample size, becomes a generator's design."""

import inspect
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ._study import Scenario, check_generator, draw


class Allocation:
    """A generator whose samples can be made larger or smaller."""

    def __init__(self, generator: Callable[..., Any], allocation: Any) -> None:
        check_generator(generator)
        parameters = inspect.signature(generator).parameters
        self.generator = generator
        self.repeated = "n_subjects" in parameters
        self.ratios: list[float] = []
        if self.repeated:
            if allocation is not None:
                raise ValueError(
                    "allocation is for independent groups, but the generator takes "
                    "n_subjects, who each meet every condition. Leave it out."
                )
        elif "group_sizes" not in parameters:
            raise TypeError(
                "To vary the sample size, generator must have a parameter named "
                "group_sizes, like make_curves, or n_subjects, like "
                "make_repeated_curves."
            )
        elif allocation is not None:
            self.ratios = _check_allocation(allocation)
        elif parameters["group_sizes"].default is inspect.Parameter.empty:
            raise ValueError(
                "The number of groups is unknown. Give the generator's group_sizes a "
                "default, or pass allocation, such as (1, 1, 1) for three equal groups."
            )
        else:
            self.ratios = [1.0] * len(set(np.ravel(draw(generator, 0)[1]).tolist()))

    @property
    def unit(self) -> str:
        """What the sample size counts."""
        if self.repeated:
            return "subjects"
        equal = max(self.ratios) == 1
        return "curves per group" if equal else "curves in the smallest group"

    def group_sizes(self, n: int) -> tuple[int, ...] | None:
        """Return the sizes of independent groups, the smallest of which is ``n``."""
        if self.repeated:
            return None
        # Rounding first keeps 10 * 1.1 from becoming 12.
        return tuple(math.ceil(round(n * ratio, 9)) for ratio in self.ratios)

    def scenario(self, n: int) -> Scenario:
        """Return the generator of samples of size ``n``."""
        if self.repeated:
            generator = partial(self.generator, n_subjects=n)
        else:
            generator = partial(self.generator, group_sizes=self.group_sizes(n))
        return Scenario(generator, f" with {n} {self.unit}")


def _check_allocation(allocation: Any) -> list[float]:
    problem = ValueError(
        "allocation must hold a positive number for each of two or more groups, such "
        f"as (2, 1); got {allocation!r}."
    )
    try:
        shares = np.asarray(allocation, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise problem from error
    if shares.ndim != 1 or len(shares) < 2:
        raise problem
    if not (np.isfinite(shares) & (shares > 0)).all():
        raise problem
    return (shares / shares.min()).tolist()
