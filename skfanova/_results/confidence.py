"""Simultaneous confidence bands."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._input.domain import Domain
from .._input.groups import Compared
from .._input.line import Axis
from .._utils.params import check_option
from .._utils.typing import Array
from .absent import explains_absence
from .effects import SUPERIORITY, Size, as_probability
from .envelope import region_of
from .panels import Run, domain_of_band, panel_frame, region_frame, runs_of, value_at
from .places import point_value
from .summary import Summary

if TYPE_CHECKING:
    from ..plotting import ConfidenceBandDisplay, MapDisplay

OVERLAP = (
    "The bands of the means include the spread between subjects, which cancels in a "
    "difference within them. So they can overlap where that difference is clear."
)


@explains_absence
@dataclass(frozen=True, eq=False, repr=False)
class ConfidenceBand:
    """Estimated curves, with a band that covers all the true ones everywhere.

    A fitted test's ``confidence_bands`` builds it, and it prints as its ``summary()``.
    For images and volumes, their shape stands in the place of ``n_points``. At masked
    points the curves are NaN.

    Attributes
    ----------
    grid : ndarray of shape (n_points,), or Grid
        Where the curves are observed; a Grid if there are several axes.
    labels : tuple
        One label a curve.
    estimate, lower, upper : ndarray of shape (n_curves, n_points)
        The means or differences and their band, in the units of the data.
    level : float
        The probability that the band covers every curve at every point.
    quantity : str
        ``"mean"`` or ``"difference"``; with ranks, ``"relative effect"`` or
        ``"probability of superiority"``, for which ½ takes the place of zero.
        :class:`CurveReliability` gives an ``"intraclass correlation"``, and limits of
        agreement for the ``"difference between sessions"``.

    Examples
    --------
    >>> from skfanova import FmaxTest
    >>> from skfanova.datasets import load_growth
    >>> X, sex = load_growth(return_X_y=True, as_frame=True)
    >>> band = FmaxTest(random_state=0).fit(X, sex).confidence_bands("differences")
    >>> band.labels, band.estimate[0, -1].round(1)
    (('boy - girl',), np.float64(13.9))
    """

    grid: Any
    labels: tuple[Any, ...]
    estimate: Array
    lower: Array
    upper: Array
    level: float
    quantity: str
    _axis: Axis = field(default=Axis(), kw_only=True)
    _domain: Domain | None = field(default=None, kw_only=True)
    _channels: tuple[Any, ...] = field(default=(), kw_only=True)
    _compared: tuple[Compared, ...] = field(default=(), kw_only=True)
    _null: float = field(default=0.0, kw_only=True)  # the value of no effect
    _title: str | None = field(default=None, kw_only=True)  # if not of confidence
    _heights: Array | None = field(default=None, kw_only=True)  # the size of t
    # For the means of conditions within subjects, what gives their differences' band.
    _differences: "Callable[[], ConfidenceBand] | None" = field(
        default=None, kw_only=True
    )

    def regions(self) -> list[Any]:
        """List the connected sets of points at which the band excludes zero.

        Returns
        -------
        list of named tuples
            As for :meth:`Envelope.regions`; ``side`` says where the band lies.
        """
        domain = domain_of_band(self)
        return [
            region_of(self.labels, domain, run, partial(self._peak, domain))
            for run in self._runs(domain)
        ]

    def summary(self) -> Summary:
        """Give the regions and size of each difference, or the range of each mean.

        Returns
        -------
        str
            The table; a notebook shows it as HTML.
        """
        from .._report.bands import summarize_band

        return summarize_band(self)

    def to_frame(self, of: str = "points") -> Any:
        """Return the band, or the regions where it excludes zero, as a table.

        Parameters
        ----------
        of : {"points", "regions"}, default="points"
            What gets a row, for each curve.

        Returns
        -------
        pandas.DataFrame
            Points have the columns ``label`` and ``grid`` (one for each axis). Regions
            have ``label``, ``start``, ``end``, ``n_points``, ``direction``, and where
            the estimate is largest, ``largest_at``. Then both have the ``estimate``
            there with ``ci_lower`` and ``ci_upper``, any ``channel``, the ``level`` and
            the ``quantity``. ``strongest_at`` is where a region's evidence is
            strongest, which the summary gives. ``peak``, ``lower`` and ``upper`` are
            other names of ``largest_at`` and the interval.
        """
        check_option("of", of, ("points", "regions"))
        constants = {"level": self.level, "quantity": self.quantity}
        if of == "points":
            frame = panel_frame(self, self._curves, **constants)
        else:
            runs = self._runs(domain := domain_of_band(self))
            peaks = [self._peak(domain, run) for run in runs]
            frame = region_frame(self, runs, peaks, self._curves, **constants)
            frame["largest_at"] = frame["peak"]
            strongest = (self._strongest(domain, run) for run in runs)
            frame["strongest_at"] = [point_value(domain, at) for at in strongest]
        return frame.assign(ci_lower=frame["lower"], ci_upper=frame["upper"])

    def plot(
        self, ax: Any = None, **options: Any
    ) -> "ConfidenceBandDisplay | MapDisplay":
        """Draw each estimate with its band.

        Images, volumes and dozens of channels are drawn as maps.

        Parameters
        ----------
        ax : matplotlib axes or an array of them, default=None
            One for each curve. None makes a new figure.
        **options
            Passed to :meth:`skfanova.plotting.ConfidenceBandDisplay.plot`.

        Returns
        -------
        ConfidenceBandDisplay or MapDisplay
            The figure, its axes and its artists.
        """
        from ..plotting._choice import band_display

        return band_display(self, ax).plot(ax, **options)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    @property
    def _name(self) -> str:
        return f"{100 * self.level:g}% {self._title or 'simultaneous confidence band'}"

    @property
    def _curves(self) -> dict[str, Array]:
        return {"estimate": self.estimate, "lower": self.lower, "upper": self.upper}

    @property
    def _signs(self) -> Array:
        return (self.lower > self._null).astype(np.int64) - (self.upper < self._null)

    def _runs(self, domain: Domain) -> list[Run]:
        return list(runs_of(domain, self._signs, range(len(self.labels))))

    def _peak(self, domain: Domain, run: Run) -> int:
        sizes = np.abs(
            self.estimate[run.panel].ravel()[domain.order[run.points]] - self._null
        )
        return run.points[np.nan_to_num(sizes, nan=-1.0).argmax()]

    def _strongest(self, domain: Domain, run: Run) -> int:
        if self._heights is None:
            return self._peak(domain, run)
        heights = self._heights[run.panel].ravel()[domain.order[run.points]]
        return run.points[np.nan_to_num(heights, nan=-1.0).argmax()]

    @property
    def _compares(self) -> bool:
        """Whether it matters where the band excludes its ``_null``."""
        return self.quantity in ("difference", SUPERIORITY)

    @property
    def _null_text(self) -> str:
        return "½" if self._null else "0"

    def _as_probability(self, quantity: str) -> "ConfidenceBand":
        """Add ½ to differences of mean ranks."""
        estimate, lower, upper = map(as_probability, self._curves.values())
        return replace(
            self,
            estimate=estimate,
            lower=lower,
            upper=upper,
            quantity=quantity,
            _null=0.5,
        )

    def _as_mean(self, labels: tuple[Any, ...], given: Array) -> "ConfidenceBand":
        """Turn the band of one sample's difference from a mean into that of its own."""
        estimate, lower, upper = (curve + given for curve in self._curves.values())
        return replace(
            self,
            labels=labels,
            estimate=estimate,
            lower=lower,
            upper=upper,
            quantity="mean",
            _heights=None,
        )

    def _size(self, domain: Domain, panel: int, point: int) -> Size:
        curves = self._curves.values()
        estimate, low, high = (value_at(one, domain, panel, point) for one in curves)
        return Size(str(self.labels[panel]), estimate, low, high, self._null)
