"""The plot of functional principal components."""

from typing import Any

from .._utils.docs import documented
from .._utils.typing import Array
from ._along import Along
from ._panels import ChannelDisplay
from ._style import BAND, add_legend, line_style


@documented
class ComponentsDisplay(ChannelDisplay):
    """Principal components, each labelled with its share of the variance.

    :meth:`skfanova.FPCA.plot` returns one.

    Parameters
    ----------
    grid : ndarray of shape (n_points,)
        Where the components are evaluated.
    components : ndarray of shape (n_channels, n_components, n_points)
        The components; those that are zero are left out.
    variance_ratios : ndarray of shape (n_channels, n_components)
        Their shares of the variance.

    Attributes
    ----------
    {figure_and_channels}
    lines_ : list of list of Line2D
        The components of each channel.

    Examples
    --------
    >>> from skfanova import FPCA
    >>> from skfanova.datasets import load_canadian_weather
    >>> display = FPCA(n_components=3).fit(load_canadian_weather().data).plot()
    >>> len(display.lines_[0])
    3
    """

    def __init__(self, *, grid: Any, components: Array, variance_ratios: Array) -> None:
        self._along = Along.of(grid, components.shape[-1])
        self.grid = self._along.grid.values
        self.components = components
        self.variance_ratios = variance_ratios

    def _draw(self, ax: Any) -> None:
        self._frame(ax, len(self.components), (6.4, 3.6))
        self.lines_: list[list[Any]] = []
        for channel, axes in enumerate(self.axes_):
            self._along.prepare(axes)
            axes.axhline(0, color=BAND, linewidth=0.8)
            lines, labels = [], []
            for index, component in enumerate(self.components[channel]):
                if component.any():
                    lines.append(self._along.line(axes, component, **line_style(index)))
                    share = self.variance_ratios[channel, index]
                    labels.append(f"PC {index + 1} ({share:.1%})")
            self.lines_.append(lines)
            if lines:
                add_legend(
                    axes,
                    lines,
                    labels,
                    fontsize="small",
                    loc="upper left",
                    bbox_to_anchor=(1, 1),
                )
            axes.set_xlabel(self._along.title)
            axes.set_ylabel("Principal component")
