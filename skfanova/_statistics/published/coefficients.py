"""Linear features of the curves, which can be tested in any design as curves are."""

import math
from typing import Any

import numpy as np
from scipy import fft
from sklearn.base import clone

from ..._input.conversion import as_grid
from ..._input.sample import Sample
from ..._preprocessing.base import integrate, with_channels
from ..._preprocessing.random_projector import draw_directions
from ..._utils.params import check_integer
from ..._utils.steps import apply_step, is_frozen, seed_step
from ..._utils.typing import Array


def fourier_coefficients(sample: Sample, count: int | None) -> Sample:
    """Return the first of the constant term and the real and imaginary parts."""
    instead = "FunctionalANOVA, whose default statistic has a part of this kind"
    line = sample.grid.line("The adaptive Neyman test", instead)
    n_points = len(line)
    if count is None:
        count = n_points if n_points < 100 else min(math.ceil(n_points / 2), 100)
    if check_integer("n_coefficients", count) > n_points:
        raise ValueError(
            f"n_coefficients={count} is more than the {n_points} points of the curves."
        )
    spectrum = fft.rfft(_centred(sample)[..., :: line.direction], norm="forward")
    parts = np.delete(spectrum.view(np.float64), 1, axis=-1)  # the constant is real
    return sample.with_features(parts[..., :count])


def random_projections(sample: Sample, count: int, kind: str, seed: int) -> Array:
    """Project the centred curves, on a scale no larger than their own."""
    grid, curves = sample.grid, with_channels(_centred(sample))
    directions = draw_directions(curves, grid, count, kind, seed)
    projections = integrate(curves, directions, grid) / np.sqrt(grid.weights.sum())
    return projections.reshape(*sample.curves.shape[:-1], count)


def fit_projector(projector: Any, sample: Sample, seed: int) -> tuple[Any, Array]:
    """Fit a copy of a projector on the curves and their grid, without the labels."""
    if not (hasattr(projector, "get_params") and hasattr(projector, "transform")):
        raise TypeError(
            f"A projector such as FourierProjector() is needed; got {projector!r}."
        )
    projector = clone(projector)
    grid, curves, params = sample.grid, sample.curves, projector.get_params()
    if not grid.flat:  # it gets the points as the user has them
        curves = grid.unfold(curves)
        curves = curves if hasattr(projector, "grid") else grid.upright.fold(curves)
    if "grid" in params and params["grid"] is None:
        projector.set_params(grid=grid.axes[0].values if grid.plain else as_grid(grid))
    seed_step(projector, seed)
    if hasattr(projector, "set_output") and not is_frozen(projector):
        projector.set_output(transform="default")
    return projector, np.asarray(apply_step(projector, curves))


def _centred(sample: Sample) -> Array:
    return sample.scaled.centred().reshape(sample.curves.shape)
