"""What the smoothers share: the output grid, its limits and cross-validation."""

import math
from abc import abstractmethod
from numbers import Real
from typing import Any

import numpy as np

from .._input.domain import period_of
from .._input.line import Line
from .._utils.params import check_option
from .._utils.typing import Array
from .base import CurveToCurveTransformer
from .fitted import CurveFitter
from .output_grid import carried_over, check_output_size, choose_output
from .patterns import Pattern, rows_of, split_channels

# Closer to interpolation, GCV is a ratio of two vanishing terms.
_LEAST_RESIDUAL_SHARE = 0.02

OUTPUT_PARAMETERS = """output_grid : int or array-like, default=None
        Where to evaluate the curves. An int asks for that many even points over the
        range that all curves cover. None keeps the points of ``grid`` in that range,
        or takes 101 even points if over half of X is NaN there, as when each curve has
        its own times. ``fit`` warns if a few short curves crop that range.
    extrapolate : {"raise", "constant", "nan"}, default="raise"
        What a curve gives before its first and after its last observation: an error,
        its fitted end value, or NaN. With the last two, the default range of the output
        is the whole grid. If the curves share no range and ``output_grid`` gives none,
        ``fit`` warns and uses ``"nan"``. On a periodic grid the fits close.
    {grid}"""

GRID_ATTRIBUTES = """output_grid_ : ndarray of shape (n_output_points,)
        The grid of the output.
    {input_attributes}"""


class Smoother(CurveFitter, CurveToCurveTransformer):
    """A linear smoother, with one amount of smoothing for all curves of a channel."""

    output_grid: Any
    extrapolate: str

    @abstractmethod
    def _check_parameters(self) -> float | None:
        """Check and keep the smoother's own; return the amount, None for GCV."""

    @abstractmethod
    def _candidates(self, span: float, n_observed: float) -> Array:
        """Return increasing amounts to try on curves of a typical span and length."""

    @abstractmethod
    def _residuals(
        self, times: Array, curves: Array, amounts: Array
    ) -> tuple[Array, Array]:
        """Return, for each amount, all curves' RSS and one curve's residual df."""

    @abstractmethod
    def _smooth(self, times: Array, curves: Array, amount: float, at: Array) -> Array:
        """Evaluate the fits at increasing points: within ``times``, but on a cycle."""

    @property
    def _period(self) -> float | None:
        """The length of the cycle, if the grid is one."""
        return period_of(self._domain.axes[0]) if self._domain.periodic else None

    def _check_curves(self, patterns: list[Pattern], amount: float | None) -> None:
        """Refuse curves that this smoother cannot fit."""

    def _fit(self, curves: Array) -> None:
        amount = self._check_parameters()
        check_option("extrapolate", self.extrapolate, ("raise", "constant", "nan"))
        line, channels = self._grid, split_channels(curves)
        patterns = [pattern for channel in channels for pattern in channel]
        self._check_curves(patterns, amount)
        grid, points, self._beyond, self._notes = choose_output(
            self.output_grid, self.extrapolate, self._domain, curves, patterns
        )
        self._set_output(carried_over(self._domain, grid, points))
        points = self._output_domain.fold(points) if grid is not line else points
        self._at = points * self._grid.direction  # on the scale of the rising grid
        self._check_coverage(patterns)
        self._search = None
        if amount is None:
            self._amounts = self._cross_validate(channels, patterns)
        else:
            self._amounts = (amount,) * len(channels)
        setattr(self, f"{self._parameter}_", self._by_channel(self._amounts))

    def _fitted_curves(self, curves: Array) -> tuple[Line, Array]:
        return self._output_grid, self._transform(curves)

    def _transform(self, curves: Array) -> Array:
        check_output_size(curves, len(self._at))
        channels = split_channels(curves)
        self._check_coverage([pattern for channel in channels for pattern in channel])
        smoothed = np.empty((*curves.shape[:2], len(self._at)))
        for channel, patterns in enumerate(channels):
            amount = self._amounts[channel]
            self._check_curves(patterns, amount)
            for pattern in patterns:
                smoothed[pattern.rows, channel] = self._evaluate(pattern, amount)
        return smoothed

    def _evaluate(self, pattern: Pattern, amount: float) -> Array:
        times = self._grid.rising[pattern.points]
        order = 1 if self._at[0] <= self._at[-1] else -1
        at = self._at[::order]
        if self._period is None:
            at = np.clip(at, times[0], times[-1])
        if len(times) == 1:
            values = np.repeat(pattern.levels, len(at), axis=1)
        else:
            values = pattern.levels + self._smooth(times, pattern.centred, amount, at)
        values = values[:, ::order]
        if self._beyond == "nan":
            values[:, self._outside(pattern)] = np.nan
        return values

    def _cross_validate(
        self, channels: list[list[Pattern]], patterns: list[Pattern]
    ) -> tuple[float, ...]:
        """Minimise GCV, with residuals and degrees of freedom summed over curves."""
        counts = np.array([len(each.points) for each in patterns])
        span = max(np.ptp(self._grid.points[each.points]) for each in patterns) or 1.0
        n_rows = [len(each.rows) for each in patterns]
        candidates = self._candidates(span, np.average(counts, weights=n_rows))
        scores = np.stack([self._gcv(channel, candidates) for channel in channels])
        # From the smooth end, so that ties and curves too short to score go there.
        chosen = candidates[::-1][scores[:, ::-1].argmin(axis=1)]
        names = {"parameter": self._parameter.capitalize(), "criterion": "GCV"}
        self._search = dict(
            candidates=candidates, scores=scores, chosen=chosen, **names
        )
        return tuple(chosen.tolist())

    def _gcv(self, patterns: list[Pattern], candidates: Array) -> Array:
        rss, residual_df = np.zeros((2, len(candidates)))
        n_observed = 0
        for pattern in patterns:
            n_observed += pattern.centred.size
            if len(pattern.points) > 1:
                times = self._grid.rising[pattern.points]
                squares, df = self._residuals(times, pattern.centred, candidates)
                rss += squares
                residual_df += len(pattern.rows) * df
        return np.divide(
            n_observed * rss,
            residual_df**2,
            out=np.full(len(candidates), np.inf),
            where=residual_df > _LEAST_RESIDUAL_SHARE * n_observed,
        )

    def _outside(self, pattern: Pattern) -> Array:
        if self._period is not None:  # a gap at the seam is like any other
            return np.zeros(len(self._at), dtype=bool)
        start, end = self._grid.rising[pattern.points[[0, -1]]]
        slack = 1e-9 * (end - start)
        return (self._at < start - slack) | (self._at > end + slack)

    def _check_coverage(self, patterns: list[Pattern]) -> None:
        if self._beyond != "raise":
            return
        if short := [each for each in patterns if self._outside(each).any()]:
            start = self._grid.values[max(each.points[0] for each in short)]
            end = self._grid.values[min(each.points[-1] for each in short)]
            raise ValueError(
                f"The output grid runs from {self._output_grid.span}, beyond the "
                f"observations in rows {rows_of(short)}, which start as late as "
                f"{self._grid.show(start)} and end as early as {self._grid.show(end)}. "
                "Narrow output_grid, or pass extrapolate='constant' or "
                "extrapolate='nan'."
            )


def check_amount(name: str, value: Any, *, allow_zero: bool) -> float | None:
    """Return a penalty or a bandwidth as a float, or None for ``"gcv"``."""
    if isinstance(value, str) and value == "gcv":
        return None
    if isinstance(value, Real) and not isinstance(value, bool):
        amount = float(value)
        if math.isfinite(amount) and (amount > 0 or (allow_zero and amount == 0)):
            return amount
    kind = "non-negative" if allow_zero else "positive"
    raise ValueError(f"{name} must be 'gcv' or a {kind} number; got {value!r}.")
