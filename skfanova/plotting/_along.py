"""Drawing along a grid: its units and direction, its holes, or its coefficients."""

from dataclasses import replace
from typing import Any, Self

import numpy as np

from .._input.conversion import as_domain
from .._input.dates import instants, unit_of
from .._input.line import COEFFICIENTS, Axis, Line
from .._utils.optional import require
from .._utils.typing import Array
from ._style import STRETCH, literal

_UNNAMED = {"label": "_"}


class Along:
    """The horizontal axis of a grid; ``x`` has its points as Matplotlib's numbers.

    Lines and bands break at holes. Coefficients and the points of a mesh are no
    curve, so they are not joined.
    """

    def __init__(self, grid: Line, units_of: Line | None = None) -> None:
        self.grid, self.x, title = grid, grid.points, grid.axis.title
        self.discrete = grid.axis == COEFFICIENTS or grid.axis.counts == "points"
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

    @classmethod
    def of(cls, grid: Any, n_points: int) -> Self:
        """Read a display's ``grid``; the edges of a mask are breaks too."""
        domain = as_domain(grid, n_points)
        if len(domain.axes) > 1:
            raise ValueError(
                f"This display draws curves, but the grid is {domain.kind}. Use the "
                "plot method of the test or of its result, or MapDisplay."
            )
        line, mask = domain.axes[0], domain.mask
        if mask is not None:
            line = replace(line, links=line.joined & (mask[1:] == mask[:-1]))
        return cls(line)

    def prepare(self, ax: Any, which: str = "x") -> None:
        """Set the ticks and the direction of the axis, before anything is drawn."""
        axis = getattr(ax, f"{which}axis")
        ax.margins(**{which: 0.04 if self.discrete else 0.01})
        if self.discrete:
            ax.locator_params(axis=which, integer=True, min_n_ticks=1)
        if self.dates is not None:
            dates = require("matplotlib.dates", "Plotting")
            axis.axis_date()
            axis.set_major_locator(
                locator := dates.AutoDateLocator(minticks=3, maxticks=8)
            )
            axis.set_major_formatter(dates.ConciseDateFormatter(locator))
        if self.grid.direction < 0:
            axis.set_inverted(True)

    def broken(self, values: Array) -> tuple[Array, Array]:
        """Return the x and y of curves, with NaN in each hole."""
        values = np.insert(np.asarray(values, dtype=float), self._cuts, np.nan, axis=-1)
        return np.insert(self.x, self._cuts, np.nan), values

    def line(self, ax: Any, values: Array, **style: Any) -> Any:
        x, y = self.broken(values)
        if self.discrete:
            dash = style.get("linestyle", "-") != "-"
            style |= {
                "linestyle": "none",
                "marker": "_" if dash else "o",
                "ms": 4 if len(x) < 200 else 1.5,
            }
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
            edges = (np.array([lower, upper])[..., None] + [0, 0, np.nan]).reshape(
                2, -1
            )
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
        runs = replace(self.grid, points=self.x, times=None).runs(marks)
        return [(start - pad, end + pad) for start, end in runs]

    def shade_stretches(self, ax: Any, stretches: Array) -> list[Any]:
        """Shade lightly behind regions that are told as one; each has a number."""
        numbers = np.unique(stretches[stretches > 0])
        spans = (span for one in numbers for span in self.spans(stretches == one))
        return [ax.axvspan(*span, **STRETCH) for span in spans]

    @property
    def _usual_step(self) -> float:
        return float(np.median(np.diff(self.x))) if len(self.x) > 1 else 1.0
