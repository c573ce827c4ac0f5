"""What every transformer shares: validation, tags and the names of the output."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import wraps
from typing import Any, Self

import numpy as np
from sklearn.base import (
    BaseEstimator,
    ClassNamePrefixFeaturesOutMixin,
    TransformerMixin,
)
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._input.conversion import published_grid
from .._input.curves import as_curves, check_curves, read_curves
from .._input.domain import Domain
from .._input.headers import read_names
from .._input.line import COEFFICIENTS, POSITIONS, Line
from .._input.origin import origin_of, trace
from .._input.sample import Curves
from .._input.tables import channels_of, labels_of, own_labels, refuse_other_labels
from .._utils.docs import documented
from .._utils.limits import explaining_memory
from .._utils.params import fitting
from .._utils.typing import Array


def _tracing(cls: Any) -> Any:
    """Give the output its origin, after ``set_output`` may have made it a table."""

    def traced(method: Callable[..., Any]) -> Any:
        @wraps(method)
        def wrapper(self: "CurveTransformer", X: Any, *args: Any, **more: Any) -> Any:
            with explaining_memory(), _explaining_tables():
                output = method(self, X, *args, **more)
                return trace(output, self._origin(X, output))

        return wrapper

    for name in {"transform", "fit_transform"} & set(vars(cls)):
        setattr(cls, name, traced(vars(cls)[name]))
    return cls


@contextmanager
def _explaining_tables() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        if not re.search(
            r"Must pass 2-d|more than two dimensions|1D or 2D", str(error)
        ):
            raise
        raise ValueError(
            "Curves with channels do not fit in a table. Give this step "
            "set_output(transform='default'); its array carries the grid and the names "
            "of the channels."
        ) from error


@_tracing
class CurveTransformer(
    ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator, ABC
):
    """A transformer of curves that treats each channel on its own.

    Subclasses compute on arrays of shape (n_curves, n_channels, n_points), and drop
    the channel axis again where the input had none.
    """

    grid: Any
    _allow_nan = False
    _notes: tuple[tuple[str, str], ...] = ()

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        _tracing(documented(cls))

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
            Coefficients, or curves on ``output_grid_``. The next step or test learns
            which from the array itself, as long as nothing is done to it.
        """
        return self._like_input(self._transform(self._check_input(X)))

    @abstractmethod
    def _fit(self, curves: Array) -> Any:
        """Check the parameters, and keep all of them that ``_transform`` needs."""

    @abstractmethod
    def _transform(self, curves: Array) -> Array: ...

    def _origin(self, X: Any, output: Any) -> Curves:
        """Describe the output as coefficients, of the first curves to be projected."""
        before = self._handed_on(X)
        grid = Domain.counting(output.shape[-1], COEFFICIENTS)
        if before.source is not None:
            return before._replace(grid=grid)
        values = np.array(self._domain.fold(as_curves(X)))
        if (gaps := np.isnan(values)).any():
            values[gaps] = self._on_grid(with_channels(np.asarray(output)))[gaps]
        return before._replace(grid=grid, source=before._replace(values=values))

    def _handed_on(self, X: Any) -> Curves:
        """Return what is known of the input, with this step's notes."""
        domain = self._domain
        names = channels_of(X, len(domain.axes))
        known = origin_of(X) or Curves(np.empty(0), domain, names)
        return known._replace(grid=domain, notes=known.notes + self._notes)

    @property
    def _grid(self) -> Line:
        """The tested points, for a transformer that goes along them."""
        instead = "FPCA in its place (for a test, as its basis=), or no such step"
        return self._domain.line(type(self).__name__, instead)

    def _on_grid(self, scores: Array) -> Array:
        """Return the curves of some scores, in the layout of the input."""
        raise NotImplementedError

    def _as_curves(self, scores: Any) -> Array:
        """Do the work of ``inverse_transform``."""
        check_is_fitted(self)
        values = check_curves(None, scores, ndim=(2, 3))
        self._check_layout(values, self._n_features_out)
        curves = self._domain.unfold(self._on_grid(with_channels(values)))
        return trace(curves, Curves(curves, self._domain))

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
        gaps = self._allow_nan
        curves = check_curves(self, X, ndim=(2, 3), allow_nan=gaps, grid=self.grid)
        refuse_transposed(curves, grid=self.grid, y=y)
        self._adopt(read_curves(X, curves, self.grid))
        self._own_grid, self._labels = self.grid is None, own_labels(X)
        return with_channels(curves)

    def _adopt(self, curves: Curves) -> None:
        self._domain, self.grid_ = curves.grid, published_grid(curves.grid)
        self._channel_shape = curves.values.shape[1:-1]

    def _check_input(self, X: Any) -> Array:
        """Validate curves against those seen in ``fit``."""
        check_is_fitted(self)
        curves = check_curves(
            self,
            X,
            reset=False,
            ndim=(2, 3),
            allow_nan=self._allow_nan,
            grid=self._domain,
        )
        self._check_layout(curves, len(self._domain))
        # scikit-learn compares column names only where they are strings.
        if self._own_grid and not hasattr(self, "feature_names_in_"):
            require_grid(X, self._domain.axes[-1])
        refuse_other_labels(X, self._labels)
        return with_channels(curves)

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

    def _set_output(self, domain: Domain) -> None:
        """Keep the output's domain. ``_transform`` gives its tested points alone."""
        self._output_domain, self._output_grid = domain, domain.sides[0].line
        self.output_grid_ = published_grid(domain)

    def _like_input(self, values: Array) -> Array:
        return self._output_domain.unfold(super()._like_input(values))

    def _origin(self, X: Any, output: Any) -> Curves:
        before, grid = self._handed_on(X), self._output_domain
        source = before.source if grid.axis == COEFFICIENTS else None
        return before._replace(grid=grid, source=source)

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
        return np.array(self._output_domain.axes[0].names, dtype=object)


def with_channels(curves: Array) -> Array:
    """View curves as (n_curves, n_channels, n_points)."""
    return curves if curves.ndim == 3 else curves[:, None, :]


def integrate(curves: Array, functions: Array, grid: Domain) -> Array:
    """Integrate each channel of the curves times each of its ([c,] m, p) functions."""
    integrals = curves.swapaxes(0, 1) @ (functions * grid.weights).mT
    return np.ascontiguousarray(integrals.swapaxes(0, 1))


def stack_padded(arrays: Sequence[Array], axis: int = 0) -> Array:
    """Stack arrays along a new axis, after padding them with zeros to one shape."""
    shape = np.max([array.shape for array in arrays], axis=0)
    stacked = np.zeros((*shape[:axis], len(arrays), *shape[axis:]))
    for target, array in zip(np.moveaxis(stacked, axis, 0), arrays, strict=True):
        target[tuple(slice(length) for length in array.shape)] = array
    return stacked


def require_grid(X: Any, grid: Line) -> None:
    """Refuse curves that say they are on another grid."""
    origin, names = origin_of(X), labels_of(X).points
    if origin is not None:
        line = origin.grid.axes[-1]
        own = line.values if POSITIONS not in (line.axis, grid.axis) else None
    else:
        own = None if names is None else read_names(names).values
    if own is not None and not np.array_equal(own, grid.values):
        raise ValueError(
            "The column names of X, or the step that made it, give another grid than "
            "the one seen in fit. Use the same columns, or fit again."
        )


def refuse_transposed(curves: Array, grid: Any, y: Any) -> None:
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
