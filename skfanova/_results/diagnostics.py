"""How well each curve fits, and whether a few decide the result."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._input.groups import Groups
from .._utils.optional import require
from .._utils.typing import Array
from .absent import explains_absence
from .effects import Space
from .summary import Summary

if TYPE_CHECKING:
    from ..plotting import DiagnosticsDisplay

_COLUMNS = ("size", "shape", "distance", "stray")


class LeftOut(NamedTuple):
    """The test's p-value without one unit; NaN if it cannot be run without that."""

    noun: str
    label: Any
    pvalue: float


class Residuals(NamedTuple):
    """The (n, n_channels, m) ``values`` of the used rows, at some of the ``points``.

    Each row has its position in X, its group, and the channel where it is farthest off.
    """

    values: Array
    positions: Array
    groups: Groups
    points: Array
    channels: Array


@explains_absence
@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics:
    """How far each curve lies from its own fitted mean.

    :meth:`FunctionalANOVA.diagnostics` builds it, and it prints as its ``summary()``.
    The fit sets curves aside that are far off, so that they cannot hide. Distances are
    multiples of the median one in the curve's group, or among all curves if that is
    larger. They are NaN for rows that the test did not use.

    Attributes
    ----------
    labels : tuple
        X's index, or the rows' positions.
    groups : ndarray of shape (n_curves,)
        The group or cell of each curve.
    size : ndarray of shape (n_curves,)
        The root mean square of its residual.
    shape : ndarray of shape (n_curves,)
        The same, if the fitted mean may also be raised and scaled. It is large for a
        curve that is upside down or shifted in time.
    distance : ndarray of shape (n_curves,)
        The larger of the two, in the channel where that is largest.
    stray : ndarray of bool, shape (n_curves,)
        Whether either is above 3, among the largest tenth, and three interquartile
        ranges above the upper quartile; or whether ``fit`` would warn of the curve.
        That is a reason to look at it, and not to drop it.

    Examples
    --------
    >>> from skfanova import FunctionalANOVA
    >>> from skfanova.datasets import load_growth
    >>> X, sex = load_growth(return_X_y=True, as_frame=True)
    >>> X.iloc[4] = X.iloc[4].shift(4).bfill()
    >>> found = FunctionalANOVA(random_state=0).fit(X, sex).diagnostics()
    >>> found.to_frame().query("stray").index.tolist()
    ['M05']
    """

    labels: tuple[Any, ...]
    groups: Array
    size: Array
    shape: Array
    distance: Array
    stray: Array
    _residuals: Residuals = field(kw_only=True)
    _space: Space = field(kw_only=True)
    _verdict: tuple[str, float, float] = field(kw_only=True)  # term, p-value, alpha
    _left_out: Callable[[], tuple[LeftOut, ...]] = field(kw_only=True)

    def summary(self) -> Summary:
        """List the strays, and say whether the conclusion rests on a single unit.

        The test is repeated without each of the three curves or subjects that move the
        pointwise F most, without up to two more strays, and without each of the three
        items that are farthest off.

        Returns
        -------
        str
            The text; a notebook shows it as HTML.
        """
        from .._report.diagnostics import summarize_diagnostics

        return summarize_diagnostics(self)

    def to_frame(self) -> Any:
        """Return a table with a row for each row of X, under the same index.

        Returns
        -------
        pandas.DataFrame
            Its columns are ``group``, ``size``, ``shape``, ``distance``, ``stray``, and
            for several channels the ``channel`` that they are of.
        """
        columns = {"group": self.groups}
        columns |= {name: getattr(self, name) for name in _COLUMNS}
        if self._space.channels:
            columns["channel"] = self._channels
        pandas = require("pandas", "to_frame")
        return pandas.DataFrame(columns, index=pandas.Index(list(self.labels)))

    def plot(self, ax: Any = None, **options: Any) -> "DiagnosticsDisplay":
        """Draw the residual curves, the spread by group, and a normal quantile plot.

        Parameters
        ----------
        ax : array of matplotlib axes, default=None
            Three for each channel, of up to four. None makes a new figure.
        **options
            Passed to :meth:`skfanova.plotting.DiagnosticsDisplay.plot`.

        Returns
        -------
        DiagnosticsDisplay
            The figure, its axes and its artists.
        """
        from ..plotting import DiagnosticsDisplay

        return DiagnosticsDisplay(self).plot(ax, **options)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    @property
    def _channels(self) -> Array:
        names = np.full(len(self.labels), None)
        for position, channel in zip(
            self._residuals.positions, self._residuals.channels, strict=True
        ):
            names[position] = self._space.channels[channel]
        return names
