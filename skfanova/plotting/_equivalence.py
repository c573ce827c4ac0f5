"""The plot of a test of equivalence."""

from typing import Any

import numpy as np

from .._results.equivalence import Equivalence
from .._utils.typing import Array
from ._envelope import ConfidenceBandDisplay
from ._panels import format_pvalue
from ._style import ACCENT, BLUE, PALETTE, SHADE


class EquivalenceDisplay(ConfidenceBandDisplay):
    """Differences and their band between the margins, shaded where that is shown.

    Equivalence at every point needs only the narrower limits of single points, which
    are drawn too if they show it.

    Parameters
    ----------
    equivalence : Equivalence
        What to draw.

    Attributes
    ----------
    figure_ : matplotlib Figure
        The figure.
    axes_ : ndarray of matplotlib Axes
        One for each difference.
    bands_, lines_, margins_, spans_ : list of matplotlib artists
        The bands, the estimates, the limits, and the shaded stretches.

    Examples
    --------
    >>> from skfanova import FunctionalANOVA
    >>> from skfanova.datasets import load_growth
    >>> test = FunctionalANOVA(n_resamples=999).fit(*load_growth(return_X_y=True))
    >>> len(test.equivalence(6).plot().margins_)
    2
    """

    def __init__(self, equivalence: Equivalence) -> None:
        super().__init__(equivalence.band)
        self.equivalence = equivalence

    @property
    def _heading(self) -> str:
        return heading_of(self.equivalence)

    def _shading(self) -> tuple[str, Array, dict[str, Any]]:
        style = SHADE | {"color": PALETTE[2], "alpha": 0.15}
        return "Equivalence shown", self.equivalence.equivalent, style

    def _draw(self, axes: Array) -> dict[Any, Any]:
        entries, found, along = super()._draw(axes), self.equivalence, self._along
        self.margins_ = []
        for panel, ax in enumerate(axes):
            for limits in (found.lower_margin[panel], found.upper_margin[panel]):
                drawn = np.where(np.isfinite(limits), limits, np.nan)
                self.margins_.append(along.line(ax, drawn, color=ACCENT, lw=1.4))
            if found.pvalue <= found.alpha:  # then these decide, and not the band
                for bounds in found._bounds[:, panel]:
                    line = along.line(ax, bounds, color=BLUE, lw=1, linestyle=":")
                    entries["Limits of the test, point by point"] = line
        return entries | {"Margin": self.margins_[0]}


def heading_of(found: Equivalence) -> str:
    shown = "shown" if found.pvalue <= found.alpha else "not shown"
    return f"Equivalence {found._everywhere} is {shown}: {format_pvalue(found.pvalue)}"
