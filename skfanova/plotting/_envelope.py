"""Plots of envelopes and of confidence bands."""

import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._results.confidence import OVERLAP, ConfidenceBand
from .._results.effects import SUPERIORITY, PairFindings
from .._results.envelope import Envelope
from .._results.panels import domain_of_band, stretches_in
from .._results.places import number_stretches
from .._utils.messages import capitalized, p_text
from .._utils.typing import Array
from ._along import Along
from ._panels import PanelDisplay, format_pvalue, similar_sizes
from ._style import (
    ACCENT,
    BAND,
    BLUE,
    GREY,
    SHADE,
    STRETCH_NAME,
    literal,
    one_scale,
    stacked_axes,
)

_MOST_DIFFERENCES = 12


class TestOf(NamedTuple):
    """The test that an envelope belongs to, which may be the envelope ``itself``."""

    name: str
    pvalue: float
    itself: bool


def whose_pvalue(envelope: Envelope, test: TestOf | None) -> str | None:
    """Say whose p-value an envelope shows, and give the test's if that is another."""
    if not envelope._together:
        return None
    name = (
        "Comparisons"
        if envelope.quantity in ("difference", SUPERIORITY)
        else "Envelope"
    )
    if envelope._printed_comparisons():
        return None  # each panel has its own two, and the smallest would only confuse
    own = f"{name}: {format_pvalue(envelope.pvalue)}"
    if test is None:
        return own
    tested = f"{test.name}: {format_pvalue(test.pvalue)}"
    return tested if test.itself else f"{tested}\n{own} (a separate test, of where)"


def comparison_title(
    label: Any, pair: PairFindings, pvalue: float, alpha: float
) -> str:
    """Give a panel its comparison's overall p, and the ``pvalue`` of its points."""
    assert pair.overall is not None
    points = f"pointwise p = {p_text(pvalue, alpha)}"
    if pair.differs_nowhere(alpha):
        points = f"but no single point (p = {p_text(pvalue, alpha)})"
    overall = "overall" if str(label) == pair.label else "all channels: overall"
    return f"{label}\n{overall} p = {p_text(pair.overall.pvalue, alpha)}\n{points}"


def _shade_stretches(band: Any, signs: Array, along: Along, axes: Array) -> list[Any]:
    domain, artists = domain_of_band(band), []
    for panel, ax in enumerate(() if along.discrete else axes):
        runs = [run.points for run in stretches_in(domain, signs, panel)]
        artists += along.shade_stretches(ax, number_stretches(domain, runs, 1)[0])
    return artists


class EnvelopeDisplay(PanelDisplay):
    """The panels of an envelope: band, centre, observed curve and shaded regions.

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
        outside the band, of which only lone ones are drawn.
    spans_, stretches_ : list of matplotlib artists
        The regions, and the lighter shade behind those that are told as one stretch.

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
        self._test: TestOf | None = None
        if envelope._compared:
            self._n_scales = len(envelope._channels) or 1
            self._share_y |= not envelope._channels

    @property
    def _titles(self) -> Sequence[Any]:
        envelope = self.envelope
        panels = zip(envelope.labels, envelope.panel_pvalues, strict=True)
        if pairs := envelope._printed_comparisons():
            n_channels = len(envelope._channels) or 1
            return [
                comparison_title(label, pairs[at // n_channels], p, envelope.alpha)
                for at, (label, p) in enumerate(panels)
            ]
        if len(envelope.labels) == 1 and envelope._together:
            named = envelope.labels != (envelope.quantity,)  # else the axis names it
            lines = [
                str(envelope.labels[0]) if named else "",
                whose_pvalue(envelope, self._test),
            ]
            return ["\n".join(filter(None, lines))]
        kind = "adjusted " if envelope._together else ""
        return [f"{label}\n{kind}{format_pvalue(p)}" for label, p in panels]

    @property
    def _heading(self) -> str | None:
        several = len(self.envelope.labels) > 1
        return whose_pvalue(self.envelope, self._test) if several else None

    @property
    def _ylabel(self) -> str:
        return capitalized(self.envelope.quantity)

    def _draw(self, axes: Array) -> dict[Any, Any]:
        envelope, along, grid = self.envelope, self._along, self._along.x
        self.bands_, self.central_lines_, self.lines_, self.markers_ = [], [], [], []
        self.spans_: list[Any] = []
        self.stretches_ = _shade_stretches(envelope, envelope._signs, along, axes)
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
            if not along.discrete:
                self.spans_ += [ax.axvspan(*s, **SHADE) for s in along.spans(outside)]
            # A lone point's shade is too thin to see. Dots lie beneath the curve.
            beside = np.convolve(outside, [1, 0, 1])[1:-1] > 0
            lone = np.flatnonzero((along.discrete | ~beside)[outside]).tolist()
            dots = {"color": ACCENT, "markersize": 4.5, "markevery": lone}
            dots["zorder"] = 2.5 if along.discrete else 1.9
            self.markers_ += ax.plot(grid[outside], observed[outside], "o", **dots)
            for point in np.flatnonzero(np.isinf(envelope.observed[panel]))[:20]:
                where = (grid[point], observed[point])
                ax.annotate("∞", where, (5, 0), textcoords="offset points", va="center")
        centre = "Null centre" if envelope._together else "Reference mean"
        entries = {"Observed": self.lines_[0], centre: self.central_lines_[0]}
        entries[band_name(envelope)] = self.bands_[0]
        if envelope.outside.any():
            entries["Outside"] = (self.spans_ or self.markers_)[0]
        if self.stretches_:
            entries[STRETCH_NAME] = self.stretches_[0]
        dotted = [dots for dots in self.markers_ if dots.get_markevery()]
        if dotted and self.spans_:
            entries["Outside at one point"] = dotted[0]
        return entries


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
    spans_, stretches_ : list of matplotlib artists
        The regions in which the band of a difference excludes zero, and the lighter
        shade behind those that are told as one stretch.
    difference_axes_ : ndarray of matplotlib Axes
        Below the means of conditions within subjects, a new figure has a panel for each
        of their differences, up to twelve. Else it is empty.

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
        if band._compared:
            self._n_scales = len(band._channels) or 1
            self._share_y |= not band._channels

    @property
    def _heading(self) -> str | None:
        if self.band._differences is None:
            return None
        return textwrap.fill(OVERLAP, 72)

    def _axes(self, ax: Any, n_panels: int, sharey: bool) -> Array:
        self.difference_axes_ = np.empty(0, dtype=object)
        differences = self.band._differences
        if ax is not None or differences is None or n_panels > _MOST_DIFFERENCES:
            return super()._axes(ax, n_panels, sharey)
        if (count := len(differences().labels)) > _MOST_DIFFERENCES:
            return super()._axes(ax, n_panels, sharey)
        axes, self.difference_axes_ = stacked_axes([n_panels, count], (3.6, 3.0))
        for other in axes[1:] if sharey else ():
            other.sharey(axes[0])
        return axes

    @property
    def _further_axes(self) -> Sequence[Any]:
        return list(self.difference_axes_)

    def _draw_differences(self) -> dict[Any, Any]:
        assert self.band._differences is not None
        display, axes = (
            ConfidenceBandDisplay(self.band._differences()),
            self.difference_axes_,
        )
        for ax, label in zip(axes, display._titles, strict=True):
            self._along.prepare(ax)
            ax.set_title(literal(label, 34), fontsize="medium")
        axes[0].set_ylabel(display._ylabel)
        display.difference_axes_ = axes[:0]
        entries = display._draw(axes)
        one_scale(axes, display._n_scales)
        return entries

    @property
    def _titles(self) -> Sequence[Any]:
        return self.band.labels

    @property
    def _ylabel(self) -> str:
        return self.band.quantity.capitalize()

    def _shading(self) -> tuple[str, Array, dict[str, Any]]:
        """Return the name, the points and the style of what is shaded."""
        band = self.band
        return f"Excludes {band._null_text}", (band._signs != 0) & band._compares, SHADE

    def _draw(self, axes: Array) -> dict[Any, Any]:
        band, along, (shaded, marks, style) = self.band, self._along, self._shading()
        self.bands_, self.lines_, self.spans_ = [], [], []
        for ax, own, *curves in zip(
            axes, marks, band.estimate, band.lower, band.upper, strict=True
        ):
            self.spans_ += [ax.axvspan(*span, **style) for span in along.spans(own)]
            estimate, lower, upper = finite(np.array(curves))
            if band._compares:
                ax.axhline(band._null, color=GREY, lw=0.8, linestyle="--")
            self.bands_.append(along.band(ax, lower, upper, color=BLUE, alpha=0.25))
            self.lines_.append(along.line(ax, estimate, color=BLUE, lw=1.2))
        entries = {"Estimate": self.lines_[0], band._name: self.bands_[0]}
        self.stretches_ = []
        if self.spans_:
            entries[shaded] = self.spans_[0]
        if self.spans_ and style is SHADE:
            self.stretches_ = _shade_stretches(band, band._signs, along, axes)
        if self.stretches_:
            entries[STRETCH_NAME] = self.stretches_[0]
        if len(self.difference_axes_):
            entries |= self._draw_differences()
        return entries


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
