"""Plots of the curves themselves, by group."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._input.curves import check_curves, read_curves
from .._input.groups import Groups
from .._input.labels import code_labels
from .._input.sample import Sample
from .._utils.docs import documented
from .._utils.optional import require
from .._utils.typing import Array
from ._along import Along
from ._panels import PanelDisplay
from ._style import BLUE, line_style


def _read(
    X: Any, y: Any, grid: Any, names: Any, ndim: tuple[int, ...]
) -> tuple[Sample, Along]:
    curves = check_curves(None, X, ndim=ndim, allow_nan=True, grid=grid)
    groups = y if isinstance(y, Groups) else code_labels(y, X, curves.shape)
    known = read_curves(X, curves, grid)
    names = known.channel_names if names is None else names
    sample = Sample(curves, known.grid, groups, names)
    along = Along.of(known.grid, curves.shape[-1])
    return replace(sample, curves=known.grid.unfold(curves)), along


@documented
class CurvesDisplay(PanelDisplay):
    """Curves coloured by group, with the group means; a panel for each channel.

    Parameters
    ----------
    X : array-like of shape (n_curves, [n_channels,] n_points)
        The curves; NaN marks a gap.
    y : array-like of shape (n_curves,)
        Their groups.
    grid : array-like of shape (n_points,), default=None
        Where they are observed, as for the tests.
    channel_names : sequence, default=None
        The titles of the panels.
    subjects : array-like of shape (n_curves,), default=None
        Whom each curve comes from. The legend then counts subjects, and not curves.

    Attributes
    ----------
    {figure_and_channels}
    curves_, lines_ : list of matplotlib artists
        For each channel and group in turn, its curves and their mean.

    Examples
    --------
    >>> from skfanova.datasets import load_growth
    >>> from skfanova.plotting import CurvesDisplay
    >>> X, sex = load_growth(return_X_y=True, as_frame=True)
    >>> len(CurvesDisplay(X, sex).plot(xlabel="Age", ylabel="Height").lines_)
    2
    """

    _share_y = False
    _ylabel = "Value"
    _along: Along

    def __init__(
        self,
        X: Any,
        y: Any,
        *,
        grid: Any = None,
        channel_names: Any = None,
        subjects: Any = None,
    ) -> None:
        self._sample, self._along = _read(X, y, grid, channel_names, (2, 3))
        self._subjects = None
        if subjects is not None:
            shape = self._sample.curves.shape
            self._subjects = code_labels(subjects, X, shape, "subjects").codes

    @property
    def _titles(self) -> Sequence[Any]:
        return self._sample.channels if self._sample.curves.ndim == 3 else [None]

    def _draw(self, axes: Array) -> dict[Any, Any]:
        collection = require("matplotlib.collections", "Plotting").LineCollection
        sample, groups, along = self._sample, self._sample.groups, self._along
        curves = sample.curves.reshape(len(sample.curves), sample.n_channels, -1)
        opacity = min(0.35, max(0.04, 2 / len(curves) ** 0.5))
        self.curves_, self.lines_ = [], []
        for channel, ax in enumerate(axes):
            for code, rows in enumerate(groups.members):
                own, style = curves[rows, channel], line_style(code)
                paths = np.stack(np.broadcast_arrays(*along.broken(own)), axis=-1)
                thin = collection(paths, color=style["color"], alpha=opacity, lw=0.6)
                self.curves_.append(ax.add_collection(thin))
                mean = np.ma.masked_invalid(own).mean(axis=0).filled(np.nan)
                self.lines_.append(along.line(ax, mean, lw=2, zorder=3, **style))
        return dict(zip(groups.counted(self._subjects), self.lines_, strict=False))


class ObservationDisplay(PanelDisplay):
    """What is observed where: for each group a row a curve, and above it their count.

    Parameters
    ----------
    X : array-like of shape (n_curves, n_points)
        The curves; NaN marks a gap.
    y : array-like of shape (n_curves,)
        Their groups.
    grid : array-like of shape (n_points,), default=None
        Where they are observed, as for the tests.

    Attributes
    ----------
    figure_ : matplotlib Figure
        The figure.
    axes_ : ndarray of matplotlib Axes
        One for each group.
    meshes_, lines_ : list of matplotlib artists
        For each group the observed stretches and the count of curves at each point.

    Examples
    --------
    >>> from skfanova.datasets import make_gappy_curves
    >>> from skfanova.plotting import ObservationDisplay
    >>> len(ObservationDisplay(*make_gappy_curves(random_state=0)).plot().axes_)
    3
    """

    _share_y = False
    _ylabel = "Curves"
    _along: Along

    def __init__(self, X: Any, y: Any, *, grid: Any = None) -> None:
        self._sample, self._along = _read(X, y, grid, None, (2,))

    @property
    def _titles(self) -> Sequence[Any]:
        return self._sample.groups.names

    def _draw(self, axes: Array) -> dict[Any, Any]:
        colors = require("matplotlib.colors", "Plotting")
        patch = require("matplotlib.patches", "Plotting").Patch
        tint = colors.to_rgba(BLUE, 0.4)
        self.meshes_, self.lines_ = [], []
        for ax, rows in zip(axes, self._sample.groups.members, strict=True):
            seen = ~np.isnan(self._sample.curves[rows])
            seen = seen[np.lexsort((seen.argmin(axis=1), -seen.sum(axis=1)))]
            cells = self._along.broken(seen)[1]
            self.meshes_.append(
                ax.pcolormesh(
                    self._along.cells(),
                    np.arange(len(rows) + 1),
                    np.ma.masked_array(cells, cells != 1),
                    cmap=colors.ListedColormap([tint]),
                    rasterized=True,
                )
            )
            # The rows fill the lower two thirds; the count has its own axes above.
            ax.set(ylim=(0, 1.5 * len(rows)), yticks=[])
            ax.spines["left"].set_bounds(0, len(rows))
            above = ax.inset_axes([0, 0.72, 1, 0.28], sharex=ax)
            counts = self._along.broken(seen.sum(axis=0))
            self.lines_ += above.step(*counts, "k", where="mid", lw=1.2)
            above.set(ylim=(0, 1.1 * len(rows)), yticks=[0, len(rows)], ylabel="Count")
            above.tick_params(labelbottom=False)
            above.spines[["top", "right"]].set_visible(False)
        return {"Observed": patch(color=tint, lw=0), "Number observed": self.lines_[0]}
