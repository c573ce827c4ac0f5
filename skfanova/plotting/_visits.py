"""The visits of each subject, with their groups' fitted curves."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._input.groups import Groups
from .._results.confidence import ConfidenceBand
from .._results.panels import domain_of_band
from .._utils.optional import require
from .._utils.typing import Array
from ._along import Along
from ._curves import CurvesDisplay
from ._style import line_style

_MOST_SUBJECTS = 400  # of a group; more would be one blot


class Observations(NamedTuple):
    """Each visit's (n_channels,) values, its subject, its group and its place.

    ``places`` are on the scale of ``points``, which are those of the band's grid.
    """

    values: Array
    subjects: Array
    groups: Groups
    places: Array
    points: Array


class VisitsDisplay(CurvesDisplay):
    """Dots for visits, joined by subject; ``bands_`` has those of the mean curves."""

    def __init__(self, visits: Observations, means: ConfidenceBand) -> None:
        self._visits, self._means = visits, means
        self._along = Along.of(domain_of_band(means), len(visits.points))

    @property
    def _titles(self) -> Sequence[Any]:
        return self._means._channels or [None]

    def _draw(self, axes: Array) -> dict[Any, Any]:
        (values, subjects, groups, *_), means = self._visits, self._means
        collection = require("matplotlib.collections", "Plotting").LineCollection
        x, along = self._x(), self._along
        self.curves_, self.lines_, self.bands_ = [], [], []
        for channel, ax in enumerate(axes):
            for code, rows in enumerate(groups.members):
                style, y = line_style(code), values[:, channel]
                rows = _in_order(rows[~np.isnan(y[rows])], subjects, x)
                faint = {
                    "color": style["color"],
                    "alpha": min(0.5, 5 / len(rows) ** 0.5),
                }
                ends = np.flatnonzero(np.diff(subjects[rows])) + 1
                paths = np.split(np.c_[x[rows], y[rows]], ends)
                self.curves_.append(
                    ax.add_collection(collection(paths, lw=0.5, **faint))
                )
                ax.scatter(x[rows], y[rows], s=8, lw=0, **faint)
                at = code * len(axes) + channel
                low, high = means.lower[at], means.upper[at]
                band = along.band(ax, low, high, color=style["color"], alpha=0.25)
                self.bands_.append(band)
                line = along.line(ax, means.estimate[at], lw=2, zorder=3, **style)
                self.lines_.append(line)
        patch = require("matplotlib.patches", "Plotting").Patch
        entries = dict(zip(groups.counted(subjects), self.lines_, strict=False))
        return entries | {means._name: patch(color="grey", alpha=0.3, lw=0)}

    def _x(self) -> Array:
        """Return the visits' places on the horizontal axis."""
        (*_, places, points), x = self._visits, self._along.x
        slope = (x[-1] - x[0]) / (points[-1] - points[0]) if len(x) > 1 else 1.0
        return x[0] + slope * (places - points[0])


def _in_order(rows: Array, subjects: Array, x: Array) -> Array:
    """Sort the rows of some subjects, by subject and then by time."""
    present = np.unique(subjects[rows])
    shown = present[:: -(-len(present) // _MOST_SUBJECTS) or 1]
    rows = rows[np.isin(subjects[rows], shown)]
    return rows[np.lexsort((x[rows], subjects[rows]))]
