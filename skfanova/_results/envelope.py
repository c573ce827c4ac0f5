"""The result of a global envelope test."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._input.domain import Domain
from .._input.groups import Compared
from .._input.line import Axis
from .._utils.params import check_option
from .._utils.typing import Array
from .absent import explains_absence
from .panels import Run, domain_of_band, panel_frame, region_frame, runs_of
from .places import extent, point_value
from .summary import Summary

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


@explains_absence
@dataclass(frozen=True, eq=False, repr=False)
class Envelope:
    """A simultaneous band for one or more curves, and where they leave it.

    Under the null hypothesis the observed curves stay inside the band at every point
    of every panel with probability at least ``1 - alpha``. Without ties,
    ``outside.any() == (pvalue <= alpha)``. Tests and :func:`global_envelope` build it,
    and it prints as its ``summary()``.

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
    _point_pvalues: Array | None = field(default=None, kw_only=True)  # adjusted
    _compared: tuple[Compared, ...] = field(default=(), kw_only=True)
    _reminder: str = field(default="", kw_only=True)
    _term: str = field(default="", kw_only=True)  # of a model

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
        domain = domain_of_band(self)
        return [
            region_of(self.labels, domain, run, partial(self._peak, domain))
            for run in self._runs(domain)
        ]

    def summary(self) -> Summary:
        """Give each panel's p-value, and its regions with their direction.

        Returns
        -------
        str
            The table; a notebook shows it as HTML.
        """
        from .._report.bands import summarize_envelope

        return summarize_envelope(self)

    @property
    def _signs(self) -> Array:
        sides = np.where(self.observed > self.central, 1, -1)
        sides[self.observed > self.upper], sides[self.observed < self.lower] = 1, -1
        return sides * self.outside

    def _runs(self, domain: Domain) -> list[Run]:
        return list(runs_of(domain, self._signs, range(len(self.labels))))

    def _peak(self, domain: Domain, run: Run) -> int:
        """Return the point that is farthest out, in units of the band's width there."""
        panel, _, points = run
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

    def to_frame(self, of: str = "points") -> Any:
        """Return the envelope, or its regions, as a table.

        Parameters
        ----------
        of : {"points", "regions"}, default="points"
            What gets a row, in each panel.

        Returns
        -------
        pandas.DataFrame
            Points have the columns ``label``, ``grid`` (one for each axis),
            ``observed``, ``central``, ``lower``, ``upper`` and ``outside``. Regions
            have ``label``, ``start``, ``end``, ``n_points``, ``direction``, and their
            ``peak`` with the value ``observed`` there. Then both have the point's
            ``adjusted_pvalue``, any ``channel``, the ``panel_pvalue``, the ``pvalue``
            of all panels, ``alpha``, the ``quantity`` and a model's ``term``. New
            curves in a normative band have a ``panel_pvalue`` only. After a projector,
            ``axis`` says that the places are coefficients.
        """
        check_option("of", of, ("points", "regions"))
        names = ["observed"]
        if of == "points":
            names += ["central", "lower", "upper", "outside"]
        fields = {name: getattr(self, name) for name in names}
        if self._point_pvalues is not None:
            fields["adjusted_pvalue"] = self._point_pvalues
        constants: dict[str, Any] = {"panel_pvalue": self.panel_pvalues}
        constants |= {"pvalue": self.pvalue} if self._together else {}
        constants |= {"alpha": self.alpha, "quantity": self.quantity}
        constants |= {"term": self._term} if self._term else {}
        if of == "points":
            return panel_frame(self, fields, **constants)
        runs = self._runs(domain := domain_of_band(self))
        peaks = [self._peak(domain, run) for run in runs]
        return region_frame(self, runs, peaks, fields, **constants)

    def plot(self, ax: Any = None, **options: Any) -> "EnvelopeDisplay | MapDisplay":
        """Draw each panel with its band, its observed curve and its regions.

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
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def region_of(
    labels: tuple[Any, ...], domain: Domain, run: Run, peak: Callable[[Run], int]
) -> Region | Area:
    side = "above" if run.sign > 0 else "below"
    found = Region(labels[run.panel], *extent(domain, run.points), side)
    if domain.is_line:
        return found
    return Area(*found, point_value(domain, peak(run)), len(run.points))
