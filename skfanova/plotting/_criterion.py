"""The plot of a criterion against the amount of smoothing."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._utils.docs import documented
from .._utils.typing import Array
from ._panels import ChannelDisplay
from ._style import (
    ACCENT,
    BAND,
    BLUE,
    GREY,
    add_legend,
    literal,
)

_MOST_LINES = 100


@documented
class CriterionDisplay(ChannelDisplay):
    """A criterion against a number of basis functions, a penalty or a bandwidth.

    The ``plot`` method of a fitted projector or smoother returns one.

    Parameters
    ----------
    candidates : ndarray of shape (n_candidates,)
        The values searched. Integers get a linear axis, floats a logarithmic one.
    scores : ndarray of shape ([n_curves,] n_channels, n_candidates)
        The criterion, NaN where it is undefined. If each curve has its own, it is
        drawn as the excess over that curve's minimum, for at most 100 curves.
    chosen : ndarray of shape (n_channels,)
        The value in use.
    parameter, criterion : str
        The names of the quantities on the two axes.
    reasons : sequence of str, default=None
        Why each chosen value is used, if it is not the least of the line drawn.

    Attributes
    ----------
    {figure_and_channels}
    lines_ : list of Line2D
        The criterion of each channel, or its mean over the curves.
    curve_lines_ : list of list of Line2D
        The single curves' criteria in each channel.
    chosen_lines_ : list of Line2D
        The marks of the values in use.

    Examples
    --------
    >>> from skfanova import FourierProjector
    >>> from skfanova.datasets import load_canadian_weather
    >>> display = FourierProjector().fit(load_canadian_weather().data).plot()
    >>> display.axes_[0].get_xlabel()
    'Number of basis functions'
    """

    def __init__(
        self,
        *,
        candidates: Array,
        scores: Array,
        chosen: Array,
        parameter: str,
        criterion: str,
        reasons: Sequence[str] | None = None,
    ) -> None:
        self.candidates = candidates
        self.scores = scores
        self.chosen = chosen
        self.parameter = parameter
        self.criterion = criterion
        self.reasons = reasons

    def _draw(self, ax: Any) -> None:
        self._frame(ax, len(self.chosen), (5.2, 3.6))
        self.lines_: list[Any] = []
        self.curve_lines_: list[list[Any]] = []
        self.chosen_lines_: list[Any] = []
        for channel, axes in enumerate(self.axes_):
            scores = self.scores[..., channel, :]
            scores = np.where(np.isfinite(scores), scores, np.nan)
            draw = self._draw_each if scores.ndim == 2 else self._draw_pooled
            entries = draw(axes, scores)
            mark = axes.axvline(self.chosen[channel], color=ACCENT, linestyle="--")
            self.chosen_lines_.append(mark)
            reason = f", {self.reasons[channel]}" if self.reasons else ""
            entries[f"Used: {self.chosen[channel]:.4g}{reason}"] = mark
            add_legend(axes, list(entries.values()), entries, fontsize="small")
            axes.set_xlabel(literal(self.parameter))
            if self.candidates.dtype.kind == "f":
                axes.set_xscale("log")
            else:
                axes.locator_params(axis="x", integer=True)

    def _draw_pooled(self, axes: Any, scores: Array) -> dict[str, Any]:
        self.lines_ += axes.plot(self.candidates, scores, color=BLUE)
        self.curve_lines_.append([])
        axes.set_ylabel(literal(self.criterion))
        positive = scores[scores > 0]
        if positive.size and positive.max() > 20 * positive.min():
            axes.set_yscale("log")
        return {}

    def _draw_each(self, axes: Any, scores: Array) -> dict[str, Any]:
        excess = scores - np.fmin.reduce(scores, axis=1, keepdims=True)
        shown = excess[:: -(-len(excess) // _MOST_LINES)]
        lines = axes.plot(self.candidates, shown.T, color=BAND, linewidth=0.6)
        self.curve_lines_.append(lines)
        mean = excess.mean(axis=0)
        self.lines_ += axes.plot(self.candidates, mean, color=BLUE, linewidth=2)
        votes = (excess == 0).sum(axis=0)
        best = self.candidates[votes > 0]
        areas = 70 * votes[votes > 0] / max(votes.max(), 1)
        dots = axes.scatter(best, np.zeros(len(best)), areas, GREY, lw=0, zorder=3)
        axes.set_ylabel(literal(f"{self.criterion} above the curve's minimum"))
        # Bases that are far too small would otherwise flatten the rest of the plot.
        finite = excess[excess > 0]
        if finite.size:
            top = min(1.05 * finite.max(), 6 * np.median(finite))
            axes.set_ylim(-0.04 * top, top)
        return {
            "Single curves": lines[0],
            "Their mean": self.lines_[-1],
            "Their minima (area: count)": dots,
        }
