"""A stretch of one axis, as the user's ``window`` gives it."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._utils.typing import Array
from . import dates
from .domain import Domain, period_of
from .line import Line, check_line


@dataclass(frozen=True, eq=False)
class Window:
    """The ``positions`` on an ``axis``, in rising order of their points ``x``.

    On a cycle of some ``period``, x runs on across the seam; the window is ``closed``
    if it goes all the way round. ``links`` say which steps join neighbours.
    """

    axis: Line
    positions: Array
    x: Array
    links: Array
    period: float | None = None
    closed: bool = False

    @classmethod
    def of(cls, window: Any, domain: Domain) -> Self:
        """Take the points from its start to its end, both included."""
        domain.line("measure", "a mask and the curves' own means, or regions_")
        axis, cyclic = domain.axes[0], bool(domain.periodic)
        positions = np.arange(len(axis))[:: axis.direction]
        links = np.append(axis.joined[:: axis.direction], cyclic)
        x, period = axis.points[positions], period_of(axis) if cyclic else None
        start, end = _ends(window, axis, x)
        if start > end and period is None:
            if axis.direction > 0:
                raise ValueError(
                    f"window must run from its start to its end; got {window!r}. To "
                    "wrap round a cycle, fit with grid=Grid(..., periodic=True)."
                )
            start, end = end, start
        slack = 1e-9 * axis.weights.min()
        if period is not None and window is not None:
            end = end if end >= start else end + period
            x = start + (x - start + slack) % period - slack
            order = np.argsort(x)
            x, positions, links = x[order], positions[order], links[order]
        inside = (start - slack <= x) & (x <= end + slack)
        if not inside.any():
            raise ValueError(
                f"The window {window!r} holds no point of the grid, {axis.span}. Give "
                "it in the grid's units."
            )
        closed = cyclic and window is None
        return cls(
            axis, positions[inside], x[inside], links[inside][:-1], period, closed
        )

    def keeping(self, usable: Array) -> Self:
        """Leave out the points of the axis that are not ``usable``."""
        kept = np.flatnonzero(usable[self.positions])
        links = (np.diff(kept) == 1) & self.links[kept[:-1]]
        closed = self.closed and len(kept) == len(self.x) and bool(links.all())
        return replace(
            self,
            positions=self.positions[kept],
            x=self.x[kept],
            links=links,
            closed=closed,
        )

    def starting_at(self, first: int) -> Self:
        """Cut a closed one before another of its points."""
        assert self.closed and self.period is not None
        x = np.roll(self.x + self.period * (np.arange(len(self.x)) < first), -first)
        return replace(self, positions=np.roll(self.positions, -first), x=x)

    @property
    def weights(self) -> Array:
        """The width of each point's cell; a lone point keeps that of the axis."""
        if len(self.x) == 1 or self.closed:
            return self.axis.weights[self.positions]
        return Line(self.x, links=self.links).weights

    @property
    def edges(self) -> Array:
        """Mark the points that lack a neighbour."""
        return ~(np.append(False, self.links) & np.append(self.links, False))

    @property
    def values(self) -> Array:
        """The points as the user knows them; numbers run on across a seam."""
        return (
            self.x.copy()
            if self.axis.times is None
            else self.axis.times[self.positions]
        )

    def into_cycle(self, x: float) -> float:
        """Return what to add to a place, to bring it within the axis's own lap."""
        if self.period is None:
            return 0.0
        return -self.period * ((x - self.axis.points.min()) // self.period)


def _ends(window: Any, axis: Line, x: Array) -> tuple[float, float]:
    """Return them on the scale of the points; None stands for that end of the axis."""
    if window is None:
        return float(x[0]), float(x[-1])
    if (
        isinstance(window, str)
        or np.ndim(np.array(window, dtype=object)) != 1
        or len(window) != 2
    ):
        raise TypeError(
            f"window must be a start and an end, such as (100, 300); got {window!r}."
        )
    found = []
    for given, default in zip(window, (x[0], x[-1]), strict=True):
        if given is None:
            found.append(float(default))
            continue
        line = check_line([given], "window")
        if axis.times is not None and line.times is None:
            raise ValueError(
                f"window holds {given!r}, but the grid holds "
                f"{dates.show_time(axis.times[0], axis.times)}. Give both in the same "
                "terms."
            )
        found.append(float(axis.place(line, "window")[0]))
    return found[0], found[1]
