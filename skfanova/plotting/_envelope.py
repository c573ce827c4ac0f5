"""Plots of envelopes and of confidence bands."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._input.typing import Array
from .._results.confidence import ConfidenceBand
from .._results.envelope import Envelope, domain_of_band
from ._along import Along
from ._panels import PanelDisplay, format_pvalue, similar_sizes
from ._style import ACCENT, BAND, BLUE, GREY


class EnvelopeDisplay(PanelDisplay):
    """The panels of an envelope: band, centre, observed curve and exceedances.

    Infinite values are drawn at the edge of the panel, and marked ∞.

    Parameters
    ----------
    envelope : Envelope
        What to draw.

    Attributes
    ----------
    figure_ : matplotlib Figure
        The figure.
    axes_ : ndarray of matplotlib Axes
        One for each panel.
    bands_, central_lines_, lines_, markers_ : list of matplotlib artists
        For each panel the band, its centre, the observed curve, and its points
        outside the band.

    Examples
    --------
    >>> from skfanova import GlobalEnvelopeTest
    >>> from skfanova.datasets import load_canadian_weather
    >>> X, region = load_canadian_weather(return_X_y=True)
    >>> test = GlobalEnvelopeTest(n_resamples=999, random_state=0).fit(X, region)
    >>> len(test.plot(xlabel="Day").axes_)
    3
    """

    def __init__(self, envelope: Envelope) -> None:
        self.envelope = envelope
        self._along: Along = Along.of(domain_of_band(envelope), 0)
        self._share_y = similar_sizes(envelope.observed, envelope.lower, envelope.upper)

    @property
    def _titles(self) -> Sequence[Any]:
        envelope = self.envelope
        if envelope.labels == (envelope.quantity,):  # the axis names it already
            return [format_pvalue(envelope.pvalue)]
        if len(envelope.labels) == 1:
            return [f"{envelope.labels[0]}\n{format_pvalue(envelope.pvalue)}"]
        pairs = zip(envelope.labels, envelope.panel_pvalues, strict=True)
        kind = "adjusted " * envelope._together
        return [f"{label}\n{kind}{format_pvalue(p)}" for label, p in pairs]

    @property
    def _heading(self) -> str | None:
        several = len(self.envelope.labels) > 1 and self.envelope._together
        return f"Global {format_pvalue(self.envelope.pvalue)}" if several else None

    @property
    def _ylabel(self) -> str:
        quantity = self.envelope.quantity
        return quantity[0].upper() + quantity[1:]

    def _draw(self, axes: Array) -> dict[Any, Any]:
        envelope, along, grid = self.envelope, self._along, self._along.x
        self.bands_, self.central_lines_, self.lines_, self.markers_ = [], [], [], []
        curves = [envelope.observed, envelope.central, envelope.lower, envelope.upper]
        for panel, ax in enumerate(axes):
            observed, central, lower, upper = finite(
                np.array([c[panel] for c in curves])
            )
            outside = envelope.outside[panel]
            self.bands_.append(along.band(ax, lower, upper, color=BAND))
            dashed = {"linestyle": "--", "color": GREY, "lw": 0.9}
            self.central_lines_.append(along.line(ax, central, **dashed))
            self.lines_.append(along.line(ax, observed, color="black", lw=1.1))
            size = 2.5 if len(grid) > 100 else 4.5
            self.markers_ += ax.plot(
                grid[outside], observed[outside], "o", color=ACCENT, markersize=size
            )
            for point in np.flatnonzero(np.isinf(envelope.observed[panel]))[:20]:
                where = (grid[point], observed[point])
                ax.annotate("∞", where, (5, 0), textcoords="offset points", va="center")
        return {
            "Observed": self.lines_[0],
            "Null centre"
            if envelope._together
            else "Reference mean": self.central_lines_[0],
            band_name(envelope): self.bands_[0],
            "Outside": self.markers_[0],
        }


class ConfidenceBandDisplay(PanelDisplay):
    """Estimated means or differences with their simultaneous confidence band.

    Parameters
    ----------
    band : ConfidenceBand
        What to draw.

    Attributes
    ----------
    figure_ : matplotlib Figure
        The figure.
    axes_ : ndarray of matplotlib Axes
        One for each curve.
    bands_, lines_ : list of matplotlib artists
        For each curve the band and the estimate.

    Examples
    --------
    >>> from skfanova import FmaxTest
    >>> from skfanova.datasets import load_growth
    >>> test = FmaxTest(random_state=0).fit(*load_growth(return_X_y=True))
    >>> [ax.get_title() for ax in test.confidence_bands().plot().axes_]
    ['boy', 'girl']
    """

    def __init__(self, band: ConfidenceBand) -> None:
        self.band = band
        self._along: Along = Along.of(domain_of_band(band), 0)
        self._share_y = similar_sizes(band.estimate, band.lower, band.upper)

    @property
    def _titles(self) -> Sequence[Any]:
        return self.band.labels

    @property
    def _ylabel(self) -> str:
        return self.band.quantity.capitalize()

    def _draw(self, axes: Array) -> dict[Any, Any]:
        band, along = self.band, self._along
        self.bands_, self.lines_ = [], []
        for ax, *curves in zip(
            axes, band.estimate, band.lower, band.upper, strict=True
        ):
            estimate, lower, upper = finite(np.array(curves))
            if band.quantity == "difference":
                ax.axhline(0, color=GREY, lw=0.8, linestyle="--")
            self.bands_.append(along.band(ax, lower, upper, color=BLUE, alpha=0.25))
            self.lines_.append(along.line(ax, estimate, color=BLUE, lw=1.2))
        name = f"{100 * band.level:g}% simultaneous band"
        return {"Estimate": self.lines_[0], name: self.bands_[0]}


def band_name(envelope: Envelope) -> str:
    kind = "null" if envelope._together else "normal"
    return envelope._band_name or f"{100 * (1 - envelope.alpha):g}% {kind} band"


def finite(curves: Array) -> Array:
    """Bring infinite values to the edge of the finite ones, or to 0 below positives."""
    seen = curves[np.isfinite(curves)]
    low, high = (seen.min(), seen.max()) if seen.size else (0.0, 1.0)
    margin = 0.1 * (high - low) or 1.0
    return np.clip(
        curves, max(low - margin, 0) if low >= 0 else low - margin, high + margin
    )
