"""The result of a global envelope test."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from .._input.domain import Domain
from .._input.groups import Compared
from .._input.line import Axis
from .._utils.params import check_option
from .._utils.typing import Array
from .absent import explains_absence
from .effects import SUPERIORITY, Overall, PairFindings, Size, Space, as_probability
from .panels import (
    Run,
    domain_of_band,
    labelled_frame,
    panel_frame,
    region_frame,
    runs_of,
    size_columns,
)
from .places import extent, point_value
from .summary import Summary

if TYPE_CHECKING:
    from ..plotting import EnvelopeDisplay, MapDisplay
    from .confidence import ConfidenceBand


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


class Comparisons(Protocol):
    """What an envelope of pairs or contrasts can compute when it is asked."""

    @property
    def labels(self) -> tuple[Any, ...]:
        """One for each comparison, whatever the channels."""

    @property
    def space(self) -> Space: ...

    @property
    def band(self) -> "ConfidenceBand": ...

    @property
    def overall(self) -> list[Overall]: ...

    @property
    def prints_overall(self) -> bool:
        """Whether ``overall`` is printed and drawn, or only given on request."""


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
    _comparisons: Comparisons | None = field(default=None, kw_only=True)
    # For a term, what gives its effect at a panel's place in the flattened grid.
    _effect: Callable[[int, int], Size | None] | None = field(
        default=None, kw_only=True
    )

    @property
    def overall_pvalues(self) -> Array:
        """For pairs and contrasts, whether each differs at all: one value a panel.

        The fit's own statistic tests each comparison as a whole, and Holm's method
        adjusts for their number. That can find a difference at no single point. The
        channels of a comparison share its value. It is computed on first use, and each
        comparison costs about as much as a fit.
        """
        if self._comparisons is None:
            raise AttributeError(
                "Only the envelopes of posthoc() and contrast() have overall_pvalues. "
                "For a test as a whole, use its pvalue_."
            )
        pvalues = [one.pvalue for one in self._comparisons.overall]
        return np.repeat(pvalues, len(self._channels) or 1)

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

    def _as_probability(self) -> "Envelope":
        """Add ½ to differences of mean ranks."""
        curves = {
            name: getattr(self, name) + 0.5 for name in ("central", "lower", "upper")
        }
        observed = as_probability(self.observed)
        return replace(self, observed=observed, quantity=SUPERIORITY, **curves)

    def _runs(self, domain: Domain) -> list[Run]:
        return list(runs_of(domain, self._signs, range(len(self.labels))))

    def _peak(self, domain: Domain, run: Run) -> int:
        """Return the point that is farthest out, in units of the band's width there."""
        panel, _, points = run
        at = domain.order[points]
        if self._heights is not None:
            heights = np.nan_to_num(self._heights[panel].ravel()[at], nan=-1.0)
            return points[heights.argmax()]
        observed, central, lower, upper = (
            curves[panel].ravel()[at]
            for curves in (self.observed, self.central, self.lower, self.upper)
        )
        room = np.where(observed > central, upper - central, central - lower)
        with np.errstate(divide="ignore", invalid="ignore"):
            return points[np.nan_to_num(np.abs(observed - central) / room).argmax()]

    def to_frame(self, of: str = "points") -> Any:
        """Return the envelope, its regions or its panels as a table.

        Parameters
        ----------
        of : {"points", "regions", "panels"}, default="points"
            What gets a row.

        Returns
        -------
        pandas.DataFrame
            Points have the columns ``label``, ``grid`` (one for each axis),
            ``observed``, ``central``, ``outside``, and the band under the null
            hypothesis, ``null_lower`` and ``null_upper``. Regions have ``label``,
            ``start``, ``end``, ``n_points``, ``direction``, and where the evidence is
            strongest, ``strongest_at``, with the value ``observed`` there. Both have
            the point's ``adjusted_pvalue``. Panels have ``label``, ``n_points``
            outside the band, and ``strongest_at``.

            All have any ``channel``, the ``panel_pvalue``, the ``pvalue`` of all
            panels, ``alpha``, the ``quantity`` and a model's ``term``. Pairs and
            contrasts also have the ``estimate`` with its confidence interval,
            ``ci_lower`` and ``ci_upper``, and their panels the ``overall_pvalue``. So
            have the regions of :class:`FunctionalANOVA`, with the ``effect``'s name.

            ``lower``, ``upper`` and ``peak`` are other names of the null band and of
            ``strongest_at``. New curves in a normative band have a ``panel_pvalue``
            only. After a projector, ``axis`` says that the places are coefficients.
        """
        check_option("of", of, ("points", "regions", "panels"))
        constants: dict[str, Any] = {"panel_pvalue": self.panel_pvalues}
        if of == "panels" and self._comparisons is not None:
            constants["overall_pvalue"] = self.overall_pvalues
        constants |= {"pvalue": self.pvalue} if self._together else {}
        constants |= {"alpha": self.alpha, "quantity": self.quantity}
        constants |= {"term": self._term} if self._term else {}
        if of == "points":
            return self._points_frame(constants)
        domain = domain_of_band(self)
        if of == "regions":
            runs = self._runs(domain)
            peaks = [self._peak(domain, run) for run in runs]
            frame = region_frame(self, runs, peaks, self._fields(), **constants)
        else:
            everywhere = np.arange(len(domain))
            runs = [Run(panel, 0, everywhere) for panel in range(len(self.labels))]
            peaks = [self._peak(domain, run) for run in runs]
            frame = labelled_frame(self, list(range(len(runs))), {}, constants)
            frame["n_points"] = self.outside.reshape(len(runs), -1).sum(axis=1)
        frame["strongest_at"] = [point_value(domain, peak) for peak in peaks]
        if self._comparisons is None and self._effect is None:
            return frame
        pairs = zip(runs, peaks, strict=True)
        sizes = size_columns([self._size(domain, run.panel, at) for run, at in pairs])
        if self._comparisons is not None:
            del sizes["effect"]  # that is the label
        return frame.assign(**sizes)

    def _by_comparison(self, overall: Sequence[Overall]) -> tuple[PairFindings, ...]:
        """Describe each comparison by its clearest channel, with any overall test."""
        assert self._comparisons is not None
        domain, band = domain_of_band(self), self._comparisons.band
        n_channels, found = len(self._channels) or 1, []
        for number, label in enumerate(self._comparisons.labels):
            pvalues = self.panel_pvalues[number * n_channels :][:n_channels]
            channel = int(pvalues.argmin())
            panel = number * n_channels + channel
            point = self._peak(domain, Run(panel, 0, np.arange(len(domain))))
            found.append(
                PairFindings(
                    str(label),
                    self._compared[number] if self._compared else None,
                    float(pvalues[channel]),
                    channel * len(domain) + point,
                    band._size(domain, panel, point),
                    overall[number] if overall else None,
                )
            )
        return tuple(found)

    def _printed_comparisons(self) -> tuple[PairFindings, ...]:
        """Return those that have an overall test to print; else none."""
        if self._comparisons is None or not self._comparisons.prints_overall:
            return ()
        return self._by_comparison(self._comparisons.overall)

    def _points_frame(self, constants: dict[str, Any]) -> Any:
        fields = self._fields("central", "lower", "upper", "outside")
        frame = panel_frame(self, fields, **constants)
        if self._together:
            frame = frame.assign(null_lower=frame["lower"], null_upper=frame["upper"])
        if self._comparisons is None:
            return frame
        band = self._comparisons.band
        return frame.assign(
            estimate=band.estimate.ravel(),
            ci_lower=band.lower.ravel(),
            ci_upper=band.upper.ravel(),
        )

    def _fields(self, *names: str) -> dict[str, Array]:
        fields = {name: getattr(self, name) for name in ("observed", *names)}
        if self._point_pvalues is not None:
            fields["adjusted_pvalue"] = self._point_pvalues
        return fields

    def _size(self, domain: Domain, panel: int, point: int) -> Size | None:
        """Return what is estimated at a point, if anything is."""
        if self._comparisons is not None:
            return self._comparisons.band._size(domain, panel, point)
        if self._effect is not None:
            return self._effect(panel, int(domain.order[point]))
        return None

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
