"""What every transformer shares: validation, tags and the names of the output."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import (
    BaseEstimator,
    ClassNamePrefixFeaturesOutMixin,
    TransformerMixin,
)
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._input.curves import check_curves
from .._input.docs import documented
from .._input.grid import resolve_grid
from .._input.params import fitting
from .._input.typing import Array


class CurveTransformer(
    ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator, ABC
):
    """A transformer of curves that treats each channel on its own.

    Subclasses compute on arrays of shape (n_curves, n_channels, n_points), and drop
    the channel axis again where the input had none.
    """

    grid: Any
    _allow_nan = False

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        documented(cls)

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the grid, and whatever else the transformation needs.

        Parameters
        ----------
        X : array-like of shape (n_curves, [n_channels,] n_points)
            The curves; NaN marks a gap where the class allows one.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted transformer.
        """
        self._learn(X, y)
        return self

    def transform(self, X: Any) -> Array:
        """Transform each curve, with the parameters that ``fit`` saw.

        Parameters
        ----------
        X : array-like of shape (n_curves, [n_channels,] n_points)
            Curves on ``grid_``.

        Returns
        -------
        ndarray of shape (n_curves, [n_channels,] n_outputs)
            Coefficients, or curves on ``output_grid_``.
        """
        return self._like_input(self._transform(self._check_input(X)))

    @abstractmethod
    def _fit(self, curves: Array) -> Any:
        """Check the parameters, and keep all of them that ``_transform`` needs."""

    @abstractmethod
    def _transform(self, curves: Array) -> Array: ...

    def _learn(self, X: Any, y: Any) -> Any:
        with fitting(self):
            return self._fit(self._learn_input(X, y))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = False
        tags.input_tags.three_d_array = True
        tags.input_tags.allow_nan = self._allow_nan
        return tags

    def _learn_input(self, X: Any, y: Any) -> Array:
        """Validate the curves of ``fit``, and record their grid and layout."""
        curves = check_curves(self, X, ndim=(2, 3), allow_nan=self._allow_nan)
        _refuse_transposed(curves, grid=self.grid, y=y)
        self.grid_ = resolve_grid(self.grid, X, curves.shape[-1])
        self._channel_shape = curves.shape[1:-1]
        # scikit-learn compares column names only where they are strings.
        self._compare_columns = (
            self.grid is None
            and hasattr(X, "columns")
            and not hasattr(self, "feature_names_in_")
        )
        return with_channels(curves)

    def _check_input(self, X: Any) -> Array:
        """Validate curves against those seen in ``fit``."""
        check_is_fitted(self)
        curves = check_curves(
            self, X, reset=False, ndim=(2, 3), allow_nan=self._allow_nan
        )
        self._check_layout(curves, len(self.grid_))
        if self._compare_columns and hasattr(X, "columns"):
            grid = resolve_grid(None, X, len(self.grid_))
            if not np.array_equal(grid, self.grid_):
                raise ValueError(
                    "The column names of X give another grid than the one seen in "
                    "fit. Use the same columns, or fit again."
                )
        return with_channels(curves)

    def _check_scores(self, X: Any) -> Array:
        """Validate the input of ``inverse_transform``."""
        check_is_fitted(self)
        scores = check_curves(None, X, ndim=(2, 3))
        self._check_layout(scores, self._n_features_out)
        return with_channels(scores)

    def _check_layout(self, values: Array, width: int) -> None:
        expected = (len(values), *self._channel_shape, width)
        if values.shape != expected:
            raise ValueError(
                f"X has shape {values.shape}, but this fitted {type(self).__name__} "
                f"expects {expected}."
            )

    def _like_input(self, values: Array) -> Array:
        """Drop the channel axis of a result if the input had none."""
        return values if self._channel_shape else values[:, 0]

    def _by_channel(self, values: Any) -> Any:
        """Return one value for each channel, or the only one for 2-D input."""
        return values if self._channel_shape else values[0]


class CurveToCurveTransformer(CurveTransformer):
    """A transformer whose output is again curves, on ``output_grid_``."""

    output_grid_: Array

    @property
    def _n_features_out(self) -> int:
        return len(self.output_grid_)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Name the output columns by their grid values, for the next step to read.

        Parameters
        ----------
        input_features : array-like of str, default=None
            Only compared with the names seen in ``fit``.

        Returns
        -------
        ndarray of str
            The values of ``output_grid_``, without loss of precision.
        """
        super().get_feature_names_out(input_features)
        names = [repr(point).removesuffix(".0") for point in self.output_grid_.tolist()]
        return np.array(names, dtype=object)


def with_channels(curves: Array) -> Array:
    """View curves as (n_curves, n_channels, n_points)."""
    return curves if curves.ndim == 3 else curves[:, None, :]


def stack_padded(arrays: Sequence[Array], axis: int = 0) -> Array:
    """Stack arrays along a new axis, after padding them with zeros to one shape."""
    shape = np.max([array.shape for array in arrays], axis=0)
    stacked = np.zeros((*shape[:axis], len(arrays), *shape[axis:]))
    for target, array in zip(np.moveaxis(stacked, axis, 0), arrays, strict=True):
        target[tuple(slice(length) for length in array.shape)] = array
    return stacked


def _refuse_transposed(curves: Array, grid: Any, y: Any) -> None:
    n_rows, n_columns = len(curves), curves.shape[-1]
    if curves.ndim != 2 or n_rows == n_columns:
        return
    for name, given, telltale in [("grid", grid, n_rows), ("y", y, n_columns)]:
        shape = getattr(given, "shape", ())
        if (shape or isinstance(given, list | tuple | range)) and len(
            given
        ) == telltale:
            raise ValueError(
                f"{name} has {telltale} values and X has shape {curves.shape}, so X "
                "seems to have one column per curve: pass X.T."
            )
