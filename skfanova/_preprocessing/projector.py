"""What the projectors on a fixed basis share."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._input.line import Line, check_line
from .._utils.limits import check_memory
from .._utils.params import check_integer, check_option
from .._utils.typing import Array
from .base import stack_padded
from .fitted import CurveFitter
from .least_squares import (
    fit_coefficients,
    nested_rss,
    separate_rss,
    undetermined_error,
)
from .output_grid import own_times
from .patterns import Pattern, split_channels
from .selection import COMMON_RULES, CRITERIA, common_size, information_criterion


class BasisProjector(CurveFitter):
    """Least-squares coefficients in a basis that is orthonormal on ``domain_``."""

    _parameter = "n_basis"
    _basis: Callable[[Array, int], Array]
    _nested = True
    _periodic = False
    _default_min_basis = 3

    def __init__(
        self,
        *,
        n_basis: int | str = "bic",
        min_basis: int | None = None,
        max_basis: int = 101,
        common: str = "mode",
        domain: tuple[float, float] | None = None,
        grid: Any = None,
    ) -> None:
        self.n_basis = n_basis
        self.min_basis = min_basis
        self.max_basis = max_basis
        self.common = common
        self.domain = domain
        self.grid = grid

    def fit_transform(self, X: Any, y: Any = None) -> Array:
        """Fit the projector and return the coefficients of X.

        Parameters
        ----------
        X : array-like of shape (n_curves, [n_channels,] n_points)
            The curves, with NaN in their gaps.
        y : None
            Ignored.

        Returns
        -------
        ndarray of shape (n_curves, [n_channels,] n_basis)
            The coefficients. A channel with fewer functions ends in zeros.
        """
        return self._like_input(self._learn(X, y))

    def inverse_transform(self, X: Any) -> Array:
        """Return the curves that have the given coefficients.

        Parameters
        ----------
        X : array-like of shape (n_curves, [n_channels,] n_basis)
            The coefficients.

        Returns
        -------
        ndarray of shape (n_curves, [n_channels,] n_points)
            The curves on ``grid_``.
        """
        return self._as_curves(X)

    def _on_grid(self, scores: Array) -> Array:
        return self._like_input(self._evaluate(scores, self._grid.points))

    def _transform(self, curves: Array) -> Array:
        return self._project(split_channels(curves))

    def _fitted_curves(self, curves: Array) -> tuple[Line, Array]:
        first, last = self._grid.points[[0, -1]]
        fine = np.linspace(first, last, 10 * self._n_features_out + 200)
        return self._grid.at(fine), self._evaluate(self._transform(curves), fine)

    @property
    def _n_features_out(self) -> int:
        return int(np.max(self.n_basis_))

    @property
    def _root_length(self) -> float:
        return float(np.ptp(self._closed(np.array(self.domain_)))) ** 0.5

    def _unit(self, grid: Array) -> Array:
        start, end = self._closed(np.array(self.domain_))
        return (self._closed(grid) - start) / (end - start)

    def _closed(self, points: Array) -> Array:
        """Shrink each wide hole to one step, so that the basis gives it no weight."""
        closed, known = points, self._grid.points
        for at in self._holes:
            low, high = sorted(known[at : at + 2])
            step = self._grid.weights[at : at + 2].mean()
            closed = closed - np.interp(points, [low, high], [0, high - low - step])
        return closed

    def _constant(self, size: int) -> Array:
        """Return the coefficients of the function 1 on the unit interval."""
        return np.eye(1, size)[0]

    def _fit(self, curves: Array) -> Array:
        check_option("common", self.common, tuple(COMMON_RULES))
        channels = split_channels(curves)
        self.domain_ = self._resolve_domain()
        whole = self.domain is not None or own_times(curves) or self._on_a_cycle
        self._holes = [] if whole else np.flatnonzero(self._grid.wide_holes).tolist()
        self._search = None
        if isinstance(self.n_basis, str):
            check_option("n_basis", self.n_basis, CRITERIA)
            sizes = self._choose_sizes(self.n_basis, channels)
        else:
            size = check_integer("n_basis", self.n_basis)
            if size > len(self._grid):
                raise undetermined_error(channels[0], size, "n_basis")
            self._check_memory(size, "n_basis")
            sizes = [size] * len(channels)
        self.n_basis_ = self._by_channel(tuple(sizes))
        return self._project(channels)

    @property
    def _on_a_cycle(self) -> bool:
        """Whether the grid gives the basis its period, whatever is masked."""
        return self._periodic and bool(self._domain.periodic)

    def _resolve_domain(self) -> tuple[float, float]:
        line = self._domain.axes[0] if self._on_a_cycle else self._grid
        ends = [0, -1][:: line.direction]
        first, last = line.points[ends].tolist()
        if self.domain is None:
            if self._periodic or first == last:
                before, after = (line.weights[ends] / 2).tolist()
                return first - before, last + after
            return first, last
        if np.shape(self.domain) != (2,):
            raise ValueError(
                f"domain must be a pair (start, end); got {self.domain!r}."
            )
        given = check_line(self.domain, "domain")
        start, end = sorted(self._grid.place(given, "domain").tolist())
        slack = 1e-9 * (end - start)
        if first < start - slack or last > end + slack:
            raise ValueError(
                f"domain ({', '.join(map(given.show, given.values))}) must contain the "
                f"grid, which runs from {self._grid.span}. Widen it, or pass the "
                "curves' grid=."
            )
        return start, end

    def _candidate_sizes(self, channels: list[list[Pattern]]) -> Array:
        counts = [len(each.points) for patterns in channels for each in patterns]
        max_basis = check_integer("max_basis", self.max_basis)
        largest = min(max_basis, max(1, max(counts) - 1))
        if self.min_basis is None:
            smallest = min(self._default_min_basis, largest, max(1, min(counts) - 1))
            if self._periodic and smallest % 2 == 0:
                smallest -= 1
        else:
            smallest = check_integer("min_basis", self.min_basis)
        sizes = np.arange(smallest, largest + 1)
        if self._periodic:
            sizes = sizes[sizes % 2 == 1]
        if not sizes.size:
            number = "odd number" if self._periodic else "number"
            raise ValueError(
                f"No {number} of basis functions lies between "
                f"min_basis={smallest} and max_basis={max_basis} and below the "
                f"{max(counts)} observed points. Lower min_basis or raise max_basis."
            )
        self._check_memory(largest, "max_basis")
        return sizes

    def _choose_sizes(self, name: str, channels: list[list[Pattern]]) -> list[int]:
        sizes = self._candidate_sizes(channels)
        residual_squares = nested_rss if self._nested else separate_rss
        scores, own = [], []
        for patterns in channels:
            rss = residual_squares(
                self._basis, self._unit(self._grid.points), sizes, patterns
            )
            scores.append(information_criterion(name, rss, sizes, patterns))
            own.append(common_size(self.common, scores[-1], sizes, patterns))
        # Padding with zeros keeps a curve the same only in a nested basis.
        chosen = [size if self._nested else max(own)[0] for size, _ in own]
        reasons = [
            why if size == used else "as in another channel"
            for (size, why), used in zip(own, chosen, strict=True)
        ]
        self._search = {
            "candidates": sizes,
            "scores": np.stack(scores, axis=1),
            "chosen": np.array(chosen),
            "parameter": "Number of basis functions",
            "criterion": CRITERIA[name],
            "reasons": reasons,
        }
        return chosen

    def _check_memory(self, size: int, name: str) -> None:
        check_memory(
            8 * size * (4 * len(self._grid) + 6 * size),
            f"Fitting {size:,} basis functions at {len(self._grid):,} points",
            f"Lower {name}.",
        )

    def _project(self, channels: list[list[Pattern]]) -> Array:
        design = self._basis(self._unit(self._grid.points), self._n_features_out)
        constant = self._constant(self._n_features_out)
        coefficients = [
            fit_coefficients(design[:, :size], constant[:size], patterns)
            for size, patterns in zip(
                np.atleast_1d(self.n_basis_), channels, strict=True
            )
        ]
        return stack_padded(coefficients, axis=1) * self._root_length

    def _evaluate(self, coefficients: Array, grid: Array) -> Array:
        design = self._basis(self._unit(grid), self._n_features_out)
        return np.tensordot(coefficients, design.T / self._root_length, axes=1)
