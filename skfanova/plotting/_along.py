"""Drawing along a grid: its units and direction, its holes, or its coefficients."""

from typing import Any

import numpy as np

from .._input.dates import instants, unit_of
from .._input.grid import COEFFICIENTS, Axis, Grid
from .._input.optional import require
from .._input.typing import Array
from ._style import literal

_UNNAMED = {"label": "_"}


class Along:
    """The horizontal axis of a grid; ``x`` has its points as Matplotlib's numbers.

    Lines and bands break at holes. Coefficients are no curve, so they are not joined.
    """

    def __init__(self, grid: Grid, units_of: Grid | None = None) -> None:
        self.grid, self.x, title = grid, grid.points, grid.axis.title
        self.discrete = grid.axis == COEFFICIENTS
        self.dates = None if grid.times is None else instants(grid.times)
        named = title != Axis().title
        if self.dates is not None and self.dates.dtype.kind == "m":
            name, unit = unit_of((units_of or grid).values)
            self.x, self.dates = self.dates / unit, None
            title = f"{title if named else 'Time'} ({name})"
        elif self.dates is not None:
            self.x = require("matplotlib.dates", "Plotting").date2num(self.dates)
            title = title if named else "Date"
        self.title = literal(title)
        self._cuts = np.flatnonzero(~grid.joined) + 1

    def prepare(self, ax: Any) -> None:
        """Set the ticks and the direction of the axis, before anything is drawn."""
        ax.margins(x=0.04 if self.discrete else 0.01)
        if self.discrete:
            ax.locator_params(axis="x", integer=True, min_n_ticks=1)
        if self.dates is not None:
            dates = require("matplotlib.dates", "Plotting")
            ax.xaxis_date()
            ax.xaxis.set_major_locator(
                locator := dates.AutoDateLocator(minticks=3, maxticks=8)
            )
            ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        if self.grid.direction < 0:
            ax.xaxis.set_inverted(True)

    def broken(self, values: Array) -> tuple[Array, Array]:
        """Return the x and y of curves, with NaN in each hole."""
        values = np.insert(np.asarray(values, dtype=float), self._cuts, np.nan, axis=-1)
        return np.insert(self.x, self._cuts, np.nan), values

    def line(self, ax: Any, values: Array, **style: Any) -> Any:
        x, y = self.broken(values)
        if self.discrete:
            dash = style.get("linestyle", "-") != "-"
            style |= {"linestyle": "none", "marker": "_" if dash else "o", "ms": 4}
        elif lone := [
            s.start + n
            for n, s in enumerate(self.grid.stretches)
            if s.stop - s.start == 1
        ]:
            style |= {"marker": ".", "markevery": lone}
        return ax.plot(x, y, **style)[0]

    def band(self, ax: Any, lower: Array, upper: Array, **style: Any) -> Any:
        x, edges = self.broken(np.array([lower, upper]))
        if self.discrete:  # a bar for each
            x = (self.x[:, None] + [-0.3, 0.3, 0.5]).ravel()
            edges = (edges[..., None] + [0, 0, np.nan]).reshape(2, -1)
        elif lone := [s.start for s in self.grid.stretches if s.stop - s.start == 1]:
            ax.vlines(self.x[lone], lower[lone], upper[lone], lw=3, **style | _UNNAMED)
        return ax.fill_between(x, *edges, lw=0, **style)

    def cells(self) -> Array:
        """Return the edges of the points' cells, with a further cell for each hole."""
        edges = []
        for part in self.grid.stretches:
            x = self.x[part]
            steps = np.diff(x) if len(x) > 1 else [self._usual_step]
            middles = (x[1:] + x[:-1]) / 2
            edges += [x[0] - steps[0] / 2, *middles, x[-1] + steps[-1] / 2]
        return np.array(edges)

    def spans(self, marks: Array) -> list[tuple[float, float]]:
        """Return the ends of the runs of marked points, a little widened."""
        pad = np.abs(np.diff(self.x)).min() / 2 if len(self.x) > 1 else 0.5
        runs = Grid(self.x).runs(marks)
        return [(start - pad, end + pad) for start, end, _ in runs]

    @property
    def _usual_step(self) -> float:
        return float(np.median(np.diff(self.x))) if len(self.x) > 1 else 1.0
