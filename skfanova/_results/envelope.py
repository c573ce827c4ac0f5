"""The result of a global envelope test."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._input.conversion import published_grid
from .._input.domain import Domain
from .._input.line import Axis, Line
from .._input.optional import require
from .._input.typing import Array
from .places import components, extent, point_value

if TYPE_CHECKING:
    from ..plotting import EnvelopeDisplay, MapDisplay


class Region(NamedTuple):
    """A run of points outside the band, from ``start`` to ``end`` inclusive."""

    label: Any
    start: Any
    end: Any
    side: str


class Area(NamedTuple):
    """Neighbouring points outside the band, on an image, a volume or a mesh."""

    label: Any
    start: Any
    end: Any
    side: str
    peak: Any
    n_points: int


@dataclass(frozen=True, eq=False, repr=False)
class Envelope:
    """A simultaneous band for one or more curves, and where they leave it.

    Under the null hypothesis the observed curves stay inside the band at every point
    of every panel with probability at least ``1 - alpha``. Without ties,
    ``outside.any() == (pvalue <= alpha)``. Tests and :func:`global_envelope` build it.

    For images and volumes, their shape stands in the place of ``n_points``. At masked
    points the curves are NaN, and nothing is outside.

    Attributes
    ----------
    grid : ndarray of shape (n_points,), or Grid
        Where the curves are observed; a Grid if there are several axes.
    labels : tuple
        One label a panel.
    observed : ndarray of shape (n_panels, n_points)
        The statistic of the data.
    central : ndarray of shape (n_panels, n_points)
        Its centre under the null hypothesis.
    lower, upper : ndarray of shape (n_panels, n_points)
        The band; infinite on the side that a one-sided test ignores.
    outside : ndarray of bool, shape (n_panels, n_points)
        Where ``observed`` lies strictly outside the band.
    alpha : float
        The family-wise level.
    pvalue : float
        The p-value of all panels together.
    panel_pvalues : ndarray of shape (n_panels,)
        P-values adjusted for all panels and points; the smallest is ``pvalue``.
    quantity : str
        What the curves measure, for the axis of a plot.

    Examples
    --------
    >>> from skfanova import FmaxTest
    >>> from skfanova.datasets import load_growth
    >>> X, sex = load_growth(return_X_y=True, as_frame=True)
    >>> FmaxTest(random_state=0).fit(X, sex).envelope_.regions()[-1]
    Region(label='F', start=14.0, end=18.0, side='above')
    """

    grid: Any
    labels: tuple[Any, ...]
    observed: Array
    central: Array
    lower: Array
    upper: Array
    outside: Array
    alpha: float
    pvalue: float
    panel_pvalues: Array
    quantity: str = "value"
    _axis: Axis = field(default=Axis(), kw_only=True)
    _domain: Domain | None = field(default=None, kw_only=True)
    _channels: tuple[Any, ...] = field(default=(), kw_only=True)
    # False if the panels are curves that were each judged on their own.
    _together: bool = field(default=True, kw_only=True)
    _band_name: str = field(default="", kw_only=True)  # if it is not simultaneous
    # Where the peaks are, if ``observed`` is a score that neighbours share.
    _heights: Array | None = field(default=None, kw_only=True)

    def regions(self) -> list[Any]:
        """List the connected sets of points at which the curves leave the band.

        Returns
        -------
        list of named tuples
            ``label``, ``start`` and ``end`` (the lowest and the highest value of the
            grid in the run) and ``side``, which is ``"above"`` or ``"below"``. No run
            crosses a hole or a masked point. One that crosses the seam of a cycle
            starts at a greater value than it ends. Off a line they also have a
            ``peak`` and ``n_points``, and with several axes each place is a tuple.
            They can be passed to ``pandas.DataFrame``.
        """
        domain, regions = domain_of_band(self), list[Any]()
        for panel, side, points in exceedances(self):
            found = Region(self.labels[panel], *extent(domain, points), side)
            if domain.is_line:
                regions.append(found)
            else:
                peak = point_value(domain, self._peak(domain, panel, points))
                regions.append(Area(*found, peak, len(points)))
        return regions

    def _peak(self, domain: Domain, panel: int, points: Array) -> int:
        """Return the point that is farthest out, in units of the band's width there."""
        at = domain.order[points]
        if self._heights is not None:
            return points[self._heights[panel].ravel()[at].argmax()]
        observed, central, lower, upper = (
            curves[panel].ravel()[at]
            for curves in (self.observed, self.central, self.lower, self.upper)
        )
        room = np.where(observed > central, upper - central, central - lower)
        with np.errstate(divide="ignore", invalid="ignore"):
            return points[np.nan_to_num(np.abs(observed - central) / room).argmax()]

    def to_frame(self) -> Any:
        """Return the envelope as a table with one row a panel and point.

        Returns
        -------
        pandas.DataFrame
            The columns ``label``, ``grid``, ``observed``, ``central``, ``lower``,
            ``upper`` and ``outside``. Several axes have a column each, for ``grid``.
        """
        return panel_frame(self, ("observed", "central", "lower", "upper", "outside"))

    def plot(self, ax: Any = None, **options: Any) -> "EnvelopeDisplay | MapDisplay":
        """Draw each panel with its band, its observed curve and the exceedances.

        Images, volumes and dozens of channels are drawn as maps.

        Parameters
        ----------
        ax : matplotlib axes or an array of them, default=None
            One for each panel. None makes a new figure.
        **options
            Passed to :meth:`skfanova.plotting.EnvelopeDisplay.plot`.

        Returns
        -------
        EnvelopeDisplay or MapDisplay
            The figure, its axes and its artists.
        """
        from ..plotting._choice import envelope_display

        return envelope_display(self, ax).plot(ax, **options)

    def __repr__(self) -> str:
        return (
            f"Envelope({len(self.labels)} panel(s) x {count_points(self)} points, "
            f"alpha={self.alpha:g}, pvalue={self.pvalue:.4g}, "
            f"{int(self.outside.sum())} points outside)"
        )


def exceedances(envelope: Envelope) -> Iterator[tuple[int, str, Array]]:
    """Yield the panel, the side and the points of each region."""
    observed, domain = envelope.observed, domain_of_band(envelope)
    sides = np.where(observed > envelope.central, 1, -1)
    sides[observed > envelope.upper], sides[observed < envelope.lower] = 1, -1
    for panel, marks in enumerate(domain.fold(sides * envelope.outside)):
        for points in components(domain, marks):
            yield panel, "above" if marks[points[0]] > 0 else "below", points


def placed(domain: Domain, channels: tuple[Any, ...]) -> dict[str, Any]:
    """Return the fields that say where an envelope or a confidence band lies."""
    return {
        "grid": published_grid(domain),
        "_axis": domain.axis,
        "_domain": None if domain.plain else domain.upright,
        "_channels": channels,
    }


def domain_of_band(band: Any) -> Domain:
    if band._domain is not None:
        return band._domain
    return Domain((Line.of(np.asarray(band.grid), band._axis),))


def count_points(band: Any) -> str:
    return " x ".join(map(str, domain_of_band(band).shape))


def panel_frame(band: Any, fields: tuple[str, ...]) -> Any:
    """Lay the (n_panels, n_points) fields of a band out as a long table."""
    domain = domain_of_band(band)
    places = np.tile(
        np.indices(domain.shape).reshape(len(domain.axes), -1), len(band.labels)
    )
    axes = {"grid": np.asarray(band.grid)[places[0]]} if len(places) == 1 else {}
    for axis, at in zip(domain.axes * (not axes), places, strict=False):
        name = axis.axis.title
        axes[f"grid {name}" if name in ("label", *fields) else name] = axis.values[at]
    size = math.prod(domain.shape)
    columns = {
        "label": [label for label in band.labels for _ in range(size)],
        **axes,
        **{name: getattr(band, name).ravel() for name in fields},
    }
    return require("pandas", "to_frame").DataFrame(columns)
