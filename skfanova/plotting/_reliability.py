"""The reliability of curves: the ICC, the variance components, and the error."""

from typing import Any, Self

import numpy as np

from .._results.reliability import ReliabilityFindings
from ._along import Along
from ._panels import finish
from ._style import BLUE, GREY, line_style, literal, panel_axes

_LOWEST_SHOWN = -0.25  # a band may reach far lower, where the ICC means nothing


class ReliabilityDisplay:
    """The ICC with its band, the variance components, and the SEM with the MDC.

    :meth:`skfanova.CurveReliability.plot` builds it. Each channel gets a row.

    Parameters
    ----------
    findings : object
        What a fitted :class:`~skfanova.CurveReliability` found.

    Attributes
    ----------
    figure_ : matplotlib Figure
        The figure.
    axes_ : ndarray of matplotlib Axes
        Three for each channel.
    lines_, bands_ : list of matplotlib artists
        Each channel's pointwise ICC, and its band.

    Examples
    --------
    >>> from skfanova import CurveReliability
    >>> from skfanova.datasets import make_repeated_curves
    >>> X, session, ids = make_repeated_curves(random_state=0)
    >>> len(CurveReliability().fit(X, session, subjects=ids).plot().axes_)
    3
    """

    def __init__(self, findings: ReliabilityFindings) -> None:
        self.findings = findings

    def plot(
        self, ax: Any = None, *, xlabel: str | None = None, ylabel: str | None = None
    ) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : array of matplotlib axes, default=None
            Three for each channel. None makes a new figure.
        xlabel, ylabel : str, default=None
            The labels of the domain, and of the units of the data.

        Returns
        -------
        self
            The display, with ``figure_``, and its panels in ``axes_`` and ``ax_``.
        """
        found = self.findings
        along, names = Along.of(found.space.grid, 0), found.space.channels
        self.axes_ = self.ax_ = panel_axes(ax, 3 * len(found.overall), n_columns=3)
        self.figure_ = self.axes_[0].figure
        self.lines_: list[Any] = []
        self.bands_: list[Any] = []
        for channel, axes in enumerate(self.axes_.reshape(-1, 3)):
            of = f": {names[channel]}" if names else ""
            titles = "Reliability", "Components", "Error of measurement"
            for one, title in zip(axes, titles, strict=True):
                along.prepare(one)
                one.set_xlabel(along.title if xlabel is None else xlabel)
                one.set_title(literal(title + of, 34), fontsize="medium")
            entries = self._draw_icc(axes[0], along, channel)
            entries |= self._draw_errors(axes[1], axes[2], along, channel)
            axes[2].set_ylabel("SEM and MDC" if ylabel is None else ylabel)
        finish(self.axes_, entries, None, ax is None)
        return self

    def _draw_icc(self, ax: Any, along: Along, channel: int) -> dict[str, Any]:
        found, band = self.findings, self.findings.band
        lower, icc = band.lower[channel].clip(min=-1), band.estimate[channel]
        self.bands_.append(
            along.band(ax, lower, band.upper[channel], color=BLUE, alpha=0.25)
        )
        self.lines_.append(along.line(ax, icc, color=BLUE, lw=1.4))
        whole = ax.axhline(
            found.overall[channel, 0], color=GREY, lw=0.9, linestyle="--"
        )
        bottom = min(max(np.nanmin(lower), _LOWEST_SHOWN), np.nanmin(icc), 0.0)
        ax.set(ylabel=found.name, ylim=(max(bottom, -1.0), 1.02))
        return {band._name: self.bands_[0], "Whole curve": whole}

    def _draw_errors(
        self, parts: Any, errors: Any, along: Along, channel: int
    ) -> dict[str, Any]:
        found, unfold, entries = self.findings, self.findings.space.grid.unfold, {}
        for number, (name, curves) in enumerate(found.components.items(), 1):
            style = line_style(number)
            entries[name.capitalize()] = along.line(
                parts, unfold(curves)[channel], **style
            )
        parts.set_ylabel("Variance")
        for name, curves, dash in (("SEM", found.sem, "-"), ("MDC", found.mdc, ":")):
            curve = unfold(curves)[channel]
            entries[name] = along.line(errors, curve, color="black", linestyle=dash)
        errors.set_ylim(bottom=0)
        return entries
