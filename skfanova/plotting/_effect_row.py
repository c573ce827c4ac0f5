"""The overview's middle row: a difference with its band, or a shape in each group."""

from typing import Any, NamedTuple

import numpy as np

from .._results.confidence import ConfidenceBand
from .._utils.typing import Array
from ._along import Along
from ._curves import CurvesDisplay
from ._envelope import finite
from ._style import GREY

_DASHES = ("-", "--")


class DifferenceRow(NamedTuple):
    """Some ``members`` of a band, by their number and label, with a ``title``."""

    band: ConfidenceBand
    members: dict[int, str]
    title: str

    @property
    def ylabel(self) -> str:
        return "P(first > second)" if self.band._null else "Difference"

    def draw(self, axes: Array, along: Along) -> dict[Any, Any]:
        band, entries = self.band, {}
        for channel, ax in enumerate(axes):
            ax.axhline(band._null, color=GREY, lw=0.8)
            for (member, label), dash in zip(
                self.members.items(), _DASHES, strict=False
            ):
                row = member * len(axes) + channel
                curves = band.estimate[row], band.lower[row], band.upper[row]
                estimate, lower, upper = finite(np.array(curves))
                shade = along.band(ax, lower, upper, color=GREY, alpha=0.2)
                style = {"color": "black", "lw": 1.2, "linestyle": dash}
                entries[label] = along.line(ax, estimate, **style)
        return entries | {band._name: shade}


class ShapeRow(NamedTuple):
    """What each curve has of a shape, by group, with a ``title``."""

    components: CurvesDisplay
    title: str
    ylabel: str = "Deviation"

    def draw(self, axes: Array, along: Along) -> dict[Any, Any]:
        self.components._draw(axes)  # its groups are those of the upper row
        return {}
