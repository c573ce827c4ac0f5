"""The plots of the transformers that fit each curve, perhaps after a search."""

from abc import abstractmethod
from typing import Any

from sklearn.utils.validation import check_is_fitted

from .._input.line import Line
from .._utils.typing import Array
from .base import CurveTransformer


class CurveFitter(CurveTransformer):
    """A smoother or a projector; ``_search`` holds what a CriterionDisplay takes."""

    _allow_nan = True
    _parameter: str  # the one that can be searched
    _search: dict[str, Any] | None

    @abstractmethod
    def _fitted_curves(self, curves: Array) -> tuple[Line, Array]:
        """Return a grid, and the fits of the curves on it."""

    def plot(self, *, ax: Any = None, **options: Any) -> Any:
        """Plot the criterion against the basis sizes or amounts of smoothing tried.

        Parameters
        ----------
        ax : Axes or array of Axes, default=None
            Where to draw, one for each channel; a new figure by default.
        **options
            Passed to the display's ``plot``: ``xlabel`` and ``ylabel``.

        Returns
        -------
        CriterionDisplay
            The figure and its artists.
        """
        from ..plotting import CriterionDisplay

        check_is_fitted(self)
        if self._search is None:
            raise ValueError(
                f"{self._parameter} was fixed, so there is no criterion to plot. Fit "
                "with its default, or see the fit with plot_curves(X)."
            )
        return CriterionDisplay(**self._search).plot(ax=ax, **options)

    def plot_curves(
        self, X: Any, *, rows: Any = None, ax: Any = None, **options: Any
    ) -> Any:
        """Plot some curves' observed points with their fits.

        Parameters
        ----------
        X : array-like of shape (n_curves, [n_channels,] n_points)
            Curves on ``grid_``.
        rows : int or sequence of int, default=None
            The positions of the curves to draw; by default four, spread over X.
        ax : Axes or array of Axes, default=None
            Where to draw, one for each channel; a new figure by default.
        **options
            Passed to the display's ``plot``: ``xlabel`` and ``ylabel``.

        Returns
        -------
        SmoothingDisplay
            The figure and its artists.
        """
        from ..plotting._smoothing import SmoothingDisplay, select_rows

        curves = self._check_input(X)
        rows, labels = select_rows(X, len(curves), rows)
        grid, fits = self._fitted_curves(curves)
        return SmoothingDisplay(
            grid=self._grid,
            raw=curves[rows],
            output_grid=grid,
            smoothed=fits[rows],
            labels=labels,
        ).plot(ax=ax, **options)
