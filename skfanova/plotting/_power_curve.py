"""The plot of power against the sample size."""

from typing import Any, Self

from .._results.studies import PowerCurve
from .._utils.optional import require
from .._utils.params import check_fraction
from ._style import GREY, add_legend, line_style, literal, single_axes

_MARKERS = "os^DvPX"  # tell the lines apart without colour


class PowerCurveDisplay:
    """Power against the sample size, one line a test, with 95 % intervals.

    Parameters
    ----------
    curve : PowerCurve
        The result of :func:`skfanova.simulation.power_curve`.
    target : float, default=None
        A power to mark with a horizontal line.
    sample_size : int, default=None
        A sample size to mark with a vertical line.

    Attributes
    ----------
    figure_, ax_
        The Matplotlib figure and axes.
    lines_, bands_ : list
        The line and the interval of each test.
    target_line_, size_line_ : Line2D or None
        The marks of ``target`` and ``sample_size``.
    legend_ : Legend
        The legend.

    Examples
    --------
    >>> from skfanova import GPFTest
    >>> from skfanova.datasets import make_curves
    >>> from skfanova.plotting import PowerCurveDisplay
    >>> from skfanova.simulation import power_curve
    >>> test = GPFTest(n_resamples=99)
    >>> curve = power_curve(test, make_curves, sample_sizes=[5, 10], n_runs=20)
    >>> PowerCurveDisplay(curve, target=0.8).plot().ax_.get_xlabel()
    'Curves per group'
    """

    def __init__(
        self,
        curve: PowerCurve,
        *,
        target: float | None = None,
        sample_size: int | None = None,
    ) -> None:
        self.curve = curve
        self.target = target
        self.sample_size = sample_size

    def plot(self, ax: Any = None) -> Self:
        """Draw on ``ax``, or on a new figure, and return this display."""
        if self.target is not None:
            check_fraction("target", self.target)
        curve = self.curve
        self.ax_ = ax = single_axes(ax)
        self.figure_ = ax.figure
        self.lines_: list[Any] = []
        self.bands_: list[Any] = []
        for index in range(len(curve.labels)):
            self._draw_test(index)

        handles, labels = list(self.lines_), list(curve.labels)
        self.target_line_ = self.size_line_ = None
        mark = {"color": GREY, "linewidth": 1, "zorder": 1}
        if self.target is not None:
            self.target_line_ = ax.axhline(self.target, linestyle="--", **mark)
            handles.append(self.target_line_)
            labels.append(f"Target power {self.target:g}")
        if self.sample_size is not None:
            self.size_line_ = ax.axvline(self.sample_size, linestyle=":", **mark)
            handles.append(self.size_line_)
            labels.append(f"{self.sample_size} {curve.unit}")
        self.legend_ = add_legend(ax, handles, labels, loc="best")

        ticker = require("matplotlib.ticker", "Plotting")
        ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, steps=[1, 2, 5]))
        ax.set_ylim(0, 1.02)
        ax.set_xlabel(literal(curve.unit.capitalize()))
        ax.set_ylabel(f"Power at level {curve.alpha:g}, with its 95% interval")
        return self

    def _draw_test(self, index: int) -> None:
        curve, style = self.curve, line_style(index)
        sizes, color = curve.sample_sizes, style["color"]
        marker = _MARKERS[index % len(_MARKERS)]
        self.lines_ += self.ax_.plot(
            sizes, curve.power[index], marker=marker, markersize=4, **style
        )
        interval = sizes, curve.low[index], curve.high[index]
        if len(sizes) > 1:
            band = self.ax_.fill_between(*interval, color=color, alpha=0.18, lw=0)
        else:
            band = self.ax_.vlines(*interval, color=color)
        self.bands_.append(band)
