"""The critical-difference diagram."""

import math
from typing import Any, Self

from .._results.studies import Ranking
from ._style import BLUE, GREY, literal, single_axes

# Heights are in lines of text, downwards from the axis of ranks.
_BAR_STEP = 0.45
_RULER = -2.5
_TOP = -3.9
_INCHES_A_LINE = 0.22


class CriticalDifferenceDisplay:
    """Tests on an axis of mean ranks, with bars joining those that do not differ.

    Parameters
    ----------
    ranking : Ranking
        The result of :func:`skfanova.simulation.rank_tests`.

    Attributes
    ----------
    figure_, ax_
        The Matplotlib figure and axes.
    lines_, texts_ : list
        For each test, from best to worst, the line from its rank and its name.
    bars_ : list
        A bar for each group of two or more tests.
    ruler_ : Line2D
        A line as long as the critical difference.

    Examples
    --------
    >>> from skfanova.plotting import CriticalDifferenceDisplay
    >>> from skfanova.simulation import rank_tests
    >>> ranking = rank_tests({"a": [0.5, 0.6, 0.7], "b": [0.6, 0.8, 0.9]})
    >>> display = CriticalDifferenceDisplay(ranking).plot()
    >>> [text.get_text() for text in display.texts_]
    ['b (1.00)', 'a (2.00)']
    """

    def __init__(self, ranking: Ranking) -> None:
        self.ranking = ranking

    def plot(self, ax: Any = None) -> Self:
        """Draw on ``ax``, or on a new figure, and return this display."""
        ranking = self.ranking
        n_tests = len(ranking.labels)
        groups = [group for group in ranking.groups if len(group) > 1]
        names = [
            f"{literal(label, 24)} ({rank:.2f})"
            for label, rank in zip(ranking.labels, ranking.mean_ranks, strict=True)
        ]
        row_height = 1 + max(name.count("\n") for name in names)
        first_row = _BAR_STEP * (len(groups) + 1) + row_height / 2
        bottom = first_row + row_height * (math.ceil(n_tests / 2) - 0.5)
        self.ax_ = ax = single_axes(ax, (7.0, _INCHES_A_LINE * (bottom - _TOP)))
        self.figure_ = ax.figure

        margin = 0.04 * (n_tests - 1)
        left, right = 1 - margin, n_tests + margin
        self._draw_names(names, first_row, row_height, left, right)
        self._draw_bars(groups)
        self._draw_axis()
        ax.set_xlim(left, max(right, 1 + ranking.critical_difference + margin))
        ax.set_ylim(bottom, _TOP)
        return self

    def _draw_names(
        self, names: list[str], top: float, step: float, left: float, right: float
    ) -> None:
        """List the better half on the left and the rest on the right, uncrossed."""
        self.lines_: list[Any] = []
        self.texts_: list[Any] = []
        for index, rank in enumerate(self.ranking.mean_ranks):
            better = index < len(names) / 2
            x = left if better else right
            y = top + step * (index if better else len(names) - 1 - index)
            self.lines_ += self.ax_.plot([rank, rank, x], [0, y, y], color=GREY, lw=0.8)
            text = self.ax_.annotate(
                names[index],
                (x, y),
                xytext=(-4 if better else 4, 0),
                textcoords="offset points",
                ha="right" if better else "left",
                va="center",
                annotation_clip=False,
            )
            self.texts_.append(text)

    def _draw_bars(self, groups: list[tuple[Any, ...]]) -> None:
        rank = dict(zip(self.ranking.labels, self.ranking.mean_ranks, strict=True))
        self.bars_: list[Any] = []
        for row, group in enumerate(groups, 1):
            self.bars_ += self.ax_.plot(
                [rank[group[0]], rank[group[-1]]],
                [_BAR_STEP * row] * 2,
                color=BLUE,
                linewidth=3,
                marker="s",  # keeps a bar between equal ranks visible
                markersize=3,
                markeredgewidth=0,
            )

    def _draw_axis(self) -> None:
        ax, n_tests = self.ax_, len(self.ranking.labels)
        ax.spines[["left", "right", "bottom"]].set_visible(False)
        ax.spines["top"].set(visible=True, position=("data", 0), bounds=(1, n_tests))
        ax.xaxis.tick_top()
        ax.set_xticks(range(1, n_tests + 1, math.ceil(n_tests / 20)))
        ax.set_yticks([])
        ax.annotate(
            "Mean rank",
            (1, 0),
            xytext=(-14, 7),
            textcoords="offset points",
            ha="right",
            va="bottom",
        )
        difference = self.ranking.critical_difference
        (self.ruler_,) = ax.plot(
            [1, 1 + difference], [_RULER] * 2, color="black", lw=1, marker="|"
        )
        ax.text(
            1,
            _RULER - 0.4,
            f"Critical difference {difference:.2f} at level {self.ranking.alpha:g}",
            va="bottom",
        )
