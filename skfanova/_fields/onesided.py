"""Statistics that count a difference in one direction only."""

from typing import Any

import numpy as np
from scipy.special import stdtr, stdtrit

from .._design.hypothesis import Hypothesis
from .._design.model import product
from .._utils.typing import Array, Index
from .algebra import weighted_sums
from .field import Field
from .squares import IntegratedSquares


class OneSided(Field):
    """A ``power`` of the part of ``t`` that has the given ``sign``."""

    central = 0.0

    def __init__(self, t: Field, sign: int, power: int = 1) -> None:
        self.t, self.sign, self.power = t, sign, power
        self.scheme, self.n_rows, self.resolution = t.scheme, t.n_rows, t.resolution
        self.df, self.df_error = t.df, t.df_error
        self.layout, self.width, self.depth = t.layout, t.width, t.depth
        self.observed = self._part(t.observed)

    @property
    def threshold(self) -> float:
        return float(stdtrit(self.df_error, 0.95))

    def tail(self, evidence: Array) -> Array:
        t = evidence ** (1 / self.power)
        return np.where(t > 0, stdtr(self.df_error, -t), 1.0)

    def prepare(self, draws: Array) -> Any:
        return self.t.prepare(draws)

    def evaluate(self, prepared: Any, points: Index) -> Array:
        return self._part(self.t.evaluate(prepared, points))

    def _part(self, values: Array) -> Array:
        return np.maximum(self.sign * values, 0.0) ** self.power


class OneSidedSquares(IntegratedSquares):
    """The integrated square of that part of an estimate which has the given sign."""

    def __init__(self, hypothesis: Hypothesis, method: str, sign: int) -> None:
        weights, model = hypothesis.square_weights, hypothesis.model
        super().__init__(hypothesis, method, weights)
        rotated = model.rotate(hypothesis.contrasts)
        rotated *= sign / np.linalg.norm(rotated)
        self.effect, self.weights = model.directions(rotated), weights
        estimate = product(rotated, hypothesis.fit[0])[0, 0]
        self.between = float(np.maximum(estimate, 0.0) ** 2 @ weights)
        self.width += len(weights)

    def rescaled(self, draws: Array) -> Array:
        exchange = self.exchange
        estimates = weighted_sums(exchange.weights(self.effect, draws), exchange.rows)[
            0, 0
        ]
        errors = self._errors(draws, self.weights @ estimates**2)
        between = self.weights @ np.maximum(estimates, 0.0) ** 2
        return between * max(self.error, self.floor) / np.maximum(errors, self.floor)
