"""Functional principal component analysis."""

from numbers import Integral
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._input.sample import EPSILON
from .._utils.limits import check_memory
from .._utils.params import check_fraction, check_integer
from .._utils.typing import Array
from .base import CurveTransformer, integrate, stack_padded
from .components import principal_axes


class FPCA(CurveTransformer):
    """Represent curves by their functional principal component scores.

    A score is the integral of a centred curve times a component: an eigenfunction of
    the sample covariance, of norm 1 over the grid. On the grid 0, 1, 2, ... this is
    ordinary PCA. Each channel has its own components. Those that a channel does not
    use, or along which the curves do not vary, are zero, and so are their scores.

    Parameters
    ----------
    n_components : int or float, default=0.95
        The number of components, or the share of the variance, between 0 and 1, that
        they must explain.
    {grid}

    Attributes
    ----------
    n_components_ : int or tuple of int
        The number of components; one for each channel if X is 3-D.
    components_ : ndarray of shape ([n_channels,] n_components, n_points)
        The eigenfunctions, each with its largest value positive.
    explained_variance_ : ndarray of shape ([n_channels,] n_components)
        The variances of the scores, with the divisor ``n_curves - 1``.
    explained_variance_ratio_ : ndarray of shape ([n_channels,] n_components)
        Their shares of the channel's total variance.
    mean_ : ndarray of shape ([n_channels,] n_points)
        The mean curve.
    {input_attributes}

    Examples
    --------
    >>> from skfanova import FPCA
    >>> from skfanova.datasets import load_canadian_weather
    >>> X, _ = load_canadian_weather(return_X_y=True)
    >>> FPCA().fit(X).explained_variance_ratio_.round(2)
    array([0.88, 0.08])
    """

    def __init__(self, *, n_components: int | float = 0.95, grid: Any = None) -> None:
        self.n_components = n_components
        self.grid = grid

    def _fit(self, curves: Array) -> None:
        n_curves, _, n_points = curves.shape
        wanted = self._check_request(n_curves, n_points)
        weights = self._domain.weights
        means, components, squares, ratios = zip(
            *(_analyse(channel, weights, wanted) for channel in curves.swapaxes(0, 1)),
            strict=True,
        )
        self.mean_ = self._domain.unfold(self._by_channel(np.stack(means)))
        self.n_components_ = self._by_channel(tuple(map(len, components)))
        components = self._by_channel(stack_padded(components))
        self.components_ = self._domain.unfold(components)
        variances = stack_padded(squares) / (n_curves - 1)
        self.explained_variance_ = self._by_channel(variances)
        self.explained_variance_ratio_ = self._by_channel(stack_padded(ratios))

    def _transform(self, curves: Array) -> Array:
        mean, components = map(self._domain.fold, (self.mean_, self.components_))
        return integrate(curves - mean, components, self._domain)

    def inverse_transform(self, X: Any) -> Array:
        """Return the curves that have the given scores.

        Parameters
        ----------
        X : array-like of shape (n_curves, [n_channels,] n_components)
            The scores.

        Returns
        -------
        ndarray of shape (n_curves, [n_channels,] n_points)
            The curves on ``grid_``.
        """
        return self._as_curves(X)

    def _on_grid(self, scores: Array) -> Array:
        mean, components = map(self._domain.fold, (self.mean_, self.components_))
        return self._like_input(
            (scores.swapaxes(0, 1) @ components).swapaxes(0, 1) + mean
        )

    def plot(self, *, n_components: int = 4, ax: Any = None, **options: Any) -> Any:
        """Plot the leading components, with their shares of the variance.

        Parameters
        ----------
        n_components : int, default=4
            The most components to draw.
        ax : Axes or array of Axes, default=None
            Where to draw, one for each channel; a new figure by default.
        **options
            Passed to the display's ``plot``: ``xlabel`` and ``ylabel``.

        Returns
        -------
        ComponentsDisplay
            The figure and its artists; for images and volumes, a MapDisplay.
        """
        from ..plotting._choice import components_display

        check_is_fitted(self)
        count = check_integer("n_components", n_components)
        ndim = 2 + len(self._domain.axes)
        components = np.array(self.components_, ndmin=ndim)[:, :count]
        shares = np.array(self.explained_variance_ratio_, ndmin=2)[:, :count]
        return components_display(components, shares, self._domain).plot(
            ax=ax, **options
        )

    @property
    def _n_features_out(self) -> int:
        return self.components_.shape[len(self._channel_shape)]

    def _check_request(self, n_curves: int, n_points: int) -> int | float:
        if n_curves < 2:
            raise ValueError("FPCA needs at least 2 curves, but X has 1 sample.")
        most = min(n_curves - 1, n_points)
        check_memory(
            8 * (3 * n_curves * n_points + 4 * most**2),
            f"The components of {n_curves:,} curves of {n_points:,} points",
            "Use fewer points, for example with CurveResampler.",
        )
        if not isinstance(self.n_components, Integral):
            return check_fraction("n_components", self.n_components)
        count = check_integer("n_components", self.n_components)
        if count > most:
            raise ValueError(
                f"n_components={count}, but {n_curves} curves of {n_points} points "
                f"have at most {most} components. Lower n_components."
            )
        return count


def _analyse(
    curves: Array, weights: Array, wanted: int | float
) -> tuple[Array, Array, Array, Array]:
    """Return one channel's mean, components, their sums of squares and shares."""
    # Taking one curve off first leaves exact zeros wherever all curves agree.
    scaled = curves - curves[0]
    shift = scaled.mean(axis=0)
    scaled -= shift
    scaled *= np.sqrt(weights)
    mean = curves[0] + shift
    total = max(np.vdot(scaled, scaled), np.finfo(np.float64).tiny)
    squares, vectors = principal_axes(scaled, wanted)

    rounding_of_data = EPSILON**2 * (mean**2 @ weights)
    rounding_of_svd = (EPSILON * max(curves.shape)) ** 2 * total
    varies = squares > len(curves) * rounding_of_data + rounding_of_svd
    components = vectors / np.sqrt(weights)
    peaks = components[np.arange(len(squares)), np.abs(components).argmax(axis=1)]
    components *= (np.sign(peaks) * varies)[:, None]
    return mean, components, squares * varies, squares * varies / total
