"""Plots of a test's null distribution, p-values and effect size."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._utils.docs import documented
from .._utils.typing import Array
from ._along import Along
from ._panels import PanelDisplay, format_pvalue
from ._style import ACCENT, BAND, BLUE, GREY, SHADE, literal


@documented
class NullDistributionDisplay(PanelDisplay):
    """The resampled statistics, with the observed one marked.

    ``test.plot("null")`` makes it.

    Parameters
    ----------
    null_distribution : ndarray of shape (n_resamples,)
        The resampled statistics.
    statistic, pvalue : float
        The observed statistic and its p-value.
    name : str, default="Statistic"
        The label of the horizontal axis.
    title : str, default=None
        Whose p-value it is.

    Attributes
    ----------
    {figure_and_axes}
    histogram_, line_ : matplotlib artists
        The distribution and the mark.
    """

    _ylabel = "Resamples"

    def __init__(
        self,
        null_distribution: Array,
        statistic: float,
        pvalue: float,
        name: str = "Statistic",
        *,
        title: str | None = None,
    ) -> None:
        self._xlabel, self.title = name, title
        self.null_distribution = null_distribution
        self.statistic = statistic
        self.pvalue = pvalue

    @property
    def _titles(self) -> Sequence[Any]:
        pvalue = format_pvalue(self.pvalue)
        return [f"{self.title}: {pvalue}" if self.title else pvalue]

    def _draw(self, axes: Array) -> dict[Any, Any]:
        values = np.append(self.null_distribution, self.statistic)
        finite = values[np.isfinite(values)]
        values = np.minimum(values, 1.1 * finite.max() if finite.size else 1.0)
        counts, edges = np.histogram(values[:-1], bins=min(60, len(values) // 4 + 1))
        self.histogram_ = axes[0].stairs(
            counts, edges, fill=True, color=BLUE, alpha=0.5
        )
        self.line_ = axes[0].axvline(values[-1], color=ACCENT, lw=2)
        observed = f"Observed: {self.statistic:.4g}"
        return {"Null distribution": self.histogram_, observed: self.line_}


@documented
class NullLawDisplay(PanelDisplay):
    """The density of a closed-form null law, with the observed statistic marked.

    ``test.plot("null")`` makes it for the methods that do not resample.

    Parameters
    ----------
    law : frozen scipy.stats distribution
        The null law.
    statistic, pvalue : float
        The value that is referred to it, and its p-value.

    Attributes
    ----------
    {figure_and_axes}
    density_, line_ : matplotlib artists
        The density and the mark.
    """

    _xlabel = "Statistic"
    _ylabel = "Density"

    def __init__(self, law: Any, statistic: float, pvalue: float) -> None:
        self.law = law
        self.statistic = statistic
        self.pvalue = pvalue

    @property
    def _titles(self) -> Sequence[Any]:
        return [format_pvalue(self.pvalue)]

    def _draw(self, axes: Array) -> dict[Any, Any]:
        x = np.linspace(self.law.ppf(0.005), self.law.ppf(0.9995), 400)
        density = self.law.pdf(x)
        self.density_ = axes[0].fill_between(x, density, color=BLUE, alpha=0.5, lw=0)
        self.line_ = axes[0].axvline(self.statistic, color=ACCENT, lw=2)
        axes[0].set_ylim(bottom=0)
        return {
            "Null law": self.density_,
            f"Observed: {self.statistic:.4g}": self.line_,
        }


@documented
class PValueCurveDisplay(PanelDisplay):
    """Raw and adjusted pointwise p-values, with the significant intervals shaded.

    :class:`~skfanova.PointwiseTest`'s ``plot`` makes it.

    Parameters
    ----------
    grid, raw, adjusted : ndarray of shape (n_points,)
        The points and their p-values.
    alpha : float
        The level.
    title : str
        The name of the correction.

    Attributes
    ----------
    {figure_and_axes}
    raw_line_, adjusted_line_ : matplotlib Line2D
        The two curves.
    spans_ : list of matplotlib artists
        The significant intervals.
    """

    _ylabel = "p-value"

    def __init__(
        self, grid: Any, raw: Array, adjusted: Array, alpha: float, title: str
    ) -> None:
        self._along: Along = Along.of(grid, len(raw))
        self.grid = self._along.grid.values
        self.raw = raw
        self.adjusted = adjusted
        self.alpha = alpha
        self.title = title

    @property
    def _titles(self) -> Sequence[Any]:
        return [self.title]

    def _draw(self, axes: Array) -> dict[Any, Any]:
        ax, along = axes[0], self._along
        self.spans_ = [
            ax.axvspan(*span, **SHADE)
            for span in along.spans(self.adjusted <= self.alpha)
        ]
        self.raw_line_ = along.line(ax, self.raw, color=GREY, lw=0.8)
        self.adjusted_line_ = along.line(ax, self.adjusted, color=BLUE, lw=1.8)
        entries = {"Raw": self.raw_line_, "Adjusted": self.adjusted_line_}
        entries |= _level_line(ax, self.alpha)
        return entries | ({"Significant": self.spans_[0]} if self.spans_ else {})


@documented
class ProjectionDisplay(PanelDisplay):
    """The p-value of a random projection test against the number of projections.

    ``test.plot("projections")`` makes it.

    Parameters
    ----------
    pvalues : ndarray of shape (n_projections,)
        The p-value from the first 1, 2, ... projections.
    alpha : float
        The level.

    Attributes
    ----------
    {figure_and_axes}
    line_ : matplotlib Line2D
        The p-values.
    """

    _xlabel = "Number of projections"
    _ylabel = "p-value"
    _titles = (None,)

    def __init__(self, pvalues: Array, alpha: float) -> None:
        self.pvalues = pvalues
        self.alpha = alpha

    def _draw(self, axes: Array) -> dict[Any, Any]:
        counts = np.arange(1, len(self.pvalues) + 1)
        (self.line_,) = axes[0].plot(counts, self.pvalues, "o-", color=BLUE, ms=3.5)
        axes[0].locator_params(axis="x", integer=True)
        return {"Combined p-value": self.line_} | _level_line(axes[0], self.alpha)


@documented
class SearchDisplay(PanelDisplay):
    """The p-value of each candidate of a search, before and after adjustment.

    :class:`~skfanova.GridSearchTest`'s ``plot("search")`` makes it.

    Parameters
    ----------
    names : sequence of str
        The candidates.
    pvalues, adjusted : ndarray of shape (n_candidates,)
        Their p-values alone, and allowing for the search.
    alpha : float
        The level.

    Attributes
    ----------
    {figure_and_axes}
    raw_line_, adjusted_line_ : matplotlib Line2D
        The two sets of marks.
    """

    _xlabel = "p-value"
    _ylabel = ""
    _titles = (None,)

    def __init__(
        self, names: Sequence[str], pvalues: Array, adjusted: Array, alpha: float
    ) -> None:
        self.names = names
        self.pvalues = pvalues
        self.adjusted = adjusted
        self.alpha = alpha

    @property
    def _size(self) -> tuple[float, float]:
        lines = 1 + max(map(len, self.names)) // 48
        return 7.0, max(3.0, 1.3 + 0.22 * lines * len(self.names))

    def _draw(self, axes: Array) -> dict[Any, Any]:
        ax, rows = axes[0], np.arange(len(self.names))
        ax.hlines(rows, self.pvalues, self.adjusted, color=BAND)
        (self.raw_line_,) = ax.plot(self.pvalues, rows, "o", color=GREY, mfc="white")
        (self.adjusted_line_,) = ax.plot(self.adjusted, rows, "o", color=BLUE, ms=5)
        level = ax.axvline(self.alpha, color=ACCENT, linestyle="--", lw=1)
        ax.set_yticks(rows, [literal(name, 48) for name in self.names])
        ax.set(xscale="log", ylim=(len(rows) - 0.5, -0.5))
        return {
            "Alone": self.raw_line_,
            "After the search": self.adjusted_line_,
            f"alpha = {self.alpha:g}": level,
        }


@documented
class EffectSizeDisplay(PanelDisplay):
    """Partial ω² along the curves, with its mean; a panel for each channel.

    ``test.plot("effect_size")`` makes it.

    Parameters
    ----------
    grid : ndarray of shape (n_points,)
        The points.
    pointwise : ndarray of shape ([n_channels,] n_points)
        The effect size at each.
    integrated : float
        Its mean over the domain.
    titles : sequence
        One for each panel; None for none.

    Attributes
    ----------
    {figure_and_channels}
    lines_ : list of matplotlib Line2D
        The curves.
    """

    _ylabel = "Partial ω²"

    def __init__(
        self, grid: Any, pointwise: Array, integrated: float, titles: Sequence[Any]
    ) -> None:
        self._along: Along = Along.of(grid, np.shape(pointwise)[-1])
        self.grid = self._along.grid.values
        self.pointwise = pointwise
        self.integrated = integrated
        self.titles = titles

    @property
    def _titles(self) -> Sequence[Any]:
        return self.titles

    def _draw(self, axes: Array) -> dict[Any, Any]:
        self.lines_ = []
        for ax, curve in zip(axes, np.atleast_2d(self.pointwise), strict=True):
            ax.axhline(0, color=BAND, lw=1)
            mean = ax.axhline(self.integrated, color=GREY, linestyle="--", lw=1)
            self.lines_.append(self._along.line(ax, curve, color=BLUE))
        return {"Pointwise": self.lines_[0], f"Mean: {self.integrated:.3g}": mean}


def _level_line(ax: Any, alpha: float) -> dict[Any, Any]:
    """Give the axes a logarithmic scale of p-values, and mark the level on it."""
    line = ax.axhline(alpha, color=ACCENT, linestyle="--", lw=1)
    ax.set_yscale("log")
    ax.set_ylim(min(ax.get_ylim()[0], alpha / 2), 1.2)
    return {f"alpha = {alpha:g}": line}
