"""Projection of curves on random directions."""

from typing import Any

import numpy as np

from .._input.domain import Domain
from .._utils.limits import check_memory
from .._utils.params import check_integer, check_option, child_generator, resolve_seed
from .._utils.typing import Array, Seed
from .base import CurveTransformer, integrate

# The key of the directions among the seed's streams; resampling has the key 0.
_STREAM = 1


class RandomProjector(CurveTransformer):
    """Integrate each curve times each of some random directions of unit L2 norm.

    Groups whose mean curves differ also differ along almost every such direction
    (Cuesta-Albertos and Febrero-Bande, 2010). Each channel has its own directions.

    Parameters
    ----------
    n_projections : int, default=30
        The number of directions. Raising it leaves the first ones as they are.
    projection : {"gaussian", "brownian"}, default="gaussian"
        Draw the directions as Gaussian white noise, or as Brownian motion, which gives
        more weight to slow changes.
    {grid}
    random_state : int, RandomState or Generator, default=None
        The source of the directions; an int makes them reproducible.

    Attributes
    ----------
    components_ : ndarray of shape ([n_channels,] n_projections, n_points)
        The directions.
    {input_attributes}

    Examples
    --------
    >>> from skfanova import RandomProjector
    >>> from skfanova.datasets import load_canadian_weather
    >>> X, _ = load_canadian_weather(return_X_y=True)
    >>> RandomProjector(n_projections=5, random_state=0).fit_transform(X).shape
    (35, 5)
    """

    def __init__(
        self,
        *,
        n_projections: int = 30,
        projection: str = "gaussian",
        grid: Any = None,
        random_state: Seed = None,
    ) -> None:
        self.n_projections = n_projections
        self.projection = projection
        self.grid = grid
        self.random_state = random_state

    def _fit(self, curves: Array) -> None:
        check_option("projection", self.projection, ("gaussian", "brownian"))
        count = check_integer("n_projections", self.n_projections)
        seed = resolve_seed(self.random_state)
        directions = draw_directions(curves, self._domain, count, self.projection, seed)
        self.components_ = self._domain.unfold(self._by_channel(directions))

    def _transform(self, curves: Array) -> Array:
        return integrate(curves, self._domain.fold(self.components_), self._domain)

    @property
    def _n_features_out(self) -> int:
        return self.components_.shape[len(self._channel_shape)]


def draw_directions(
    curves: Array, grid: Domain, count: int, kind: str, seed: int
) -> Array:
    """Return (n_channels, count, n_points) directions for curves with channels."""
    n_curves, n_channels, n_points = curves.shape
    check_memory(
        8 * count * n_channels * (3 * n_points + 2 * n_curves),
        f"{count:,} projections",
        "Lower n_projections.",
    )
    # Drawn along the rising grid, so that the order of the columns changes nothing.
    direction = 1
    if grid.is_line or kind == "brownian":
        line = grid.line("projection='brownian'", "projection='gaussian'")
        direction = line.direction
    weights = grid.weights[::direction]
    directions = np.empty((n_channels, count, n_points))
    for channel, noise in enumerate(directions):
        child_generator(seed, _STREAM, channel).standard_normal(out=noise)
    # Over a cell of width w, Brownian motion gains variance w and white noise has a
    # mean of variance 1/w, so the law does not depend on the grid's density.
    if kind == "brownian":
        directions = np.cumsum(directions * np.sqrt(weights), axis=-1)
    else:
        directions /= np.sqrt(weights)
    directions /= np.sqrt(directions**2 @ weights)[..., None]
    return directions[..., ::direction]
