"""Simultaneous confidence bands."""

from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._input.domain import Domain
from .._input.groups import Compared
from .._input.line import Axis
from .._utils.params import check_option
from .._utils.typing import Array
from .absent import explains_absence
from .envelope import region_of
from .panels import (
    MOST_PANELS,
    Run,
    domain_of_band,
    panel_frame,
    region_frame,
    region_rows,
    runs_of,
    value_at,
)
from .places import describe
from .summary import Summary, Table

if TYPE_CHECKING:
    from ..plotting import ConfidenceBandDisplay, MapDisplay

# A header, and the rows of each panel.
_Cells = tuple[list[str], list[list[list[str]]]]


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
        ``"mean"`` or ``"difference"``.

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
        domain, panels = domain_of_band(self), np.arange(len(self.labels))
        differences = self.quantity == "difference"
        if differences and len(panels) > MOST_PANELS:  # the clearest of zero first
            sizes = np.abs(self._signs).reshape(len(panels), -1).sum(axis=1)
            panels = np.argsort(-sizes, kind="stable")
        shown = panels[:MOST_PANELS].tolist()
        header, found = (self._differences if differences else self._ranges)(
            domain, shown
        )
        rows = [[self.quantity, *header, "estimate [interval]"]]
        for panel, own in zip(shown, found, strict=True):
            labels = [str(self.labels[panel]), *[""] * len(own)]
            rows += [[label, *row] for label, row in zip(labels, own, strict=False)]
        if left := len(self.labels) - len(shown):
            rows.append([f"{left} more", "see to_frame()", *[""] * len(header)])
        level = f"{100 * self.level:g}%, for all curves and points at once"
        return Summary.build(
            "Confidence band", [("level", level)], [Table("Estimates", rows)]
        )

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
            have ``label``, ``start``, ``end``, ``n_points``, ``direction`` and the
            ``peak`` of the estimate's size. Then both have the ``estimate``, ``lower``
            and ``upper`` there, any ``channel``, the ``level`` and the ``quantity``.
        """
        check_option("of", of, ("points", "regions"))
        constants = {"level": self.level, "quantity": self.quantity}
        if of == "points":
            return panel_frame(self, self._curves, **constants)
        runs = self._runs(domain := domain_of_band(self))
        peaks = [self._peak(domain, run) for run in runs]
        return region_frame(self, runs, peaks, self._curves, **constants)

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
        return f"{100 * self.level:g}% simultaneous confidence band"

    @property
    def _curves(self) -> dict[str, Array]:
        return {"estimate": self.estimate, "lower": self.lower, "upper": self.upper}

    @property
    def _signs(self) -> Array:
        return (self.lower > 0).astype(np.int64) - (self.upper < 0)

    def _runs(self, domain: Domain) -> list[Run]:
        return list(runs_of(domain, self._signs, range(len(self.labels))))

    def _peak(self, domain: Domain, run: Run) -> int:
        sizes = np.abs(self.estimate[run.panel].ravel()[domain.order[run.points]])
        return run.points[np.nan_to_num(sizes, nan=-1.0).argmax()]

    def _differences(self, domain: Domain, panels: list[int]) -> _Cells:
        """Describe the regions of each panel, or without any its largest estimate."""

        def peak(run: Run) -> tuple[str, str]:
            return self._describe(domain, run.panel, self._peak(domain, run))

        everywhere, found = np.arange(len(domain)), []
        regions = region_rows(self, panels, peak)
        for panel, rows in zip(panels, regions, strict=True):
            found.append(rows or [["nowhere", "", *peak(Run(panel, 0, everywhere))]])
        counts = f" ({domain.axis.counts})" * bool(domain.axis.counts)
        return [f"excludes 0{counts}", "direction", "peak"], found

    def _ranges(self, domain: Domain, panels: list[int]) -> _Cells:
        """Describe the lowest and the highest estimate of each panel."""
        curves = np.ma.masked_invalid(domain.fold(self.estimate))
        return ["", domain.axis.counts[:-1] or "at"], [
            [
                ["lowest", *self._describe(domain, panel, curves[panel].argmin())],
                ["highest", *self._describe(domain, panel, curves[panel].argmax())],
            ]
            for panel in panels
        ]

    def _describe(self, domain: Domain, panel: int, point: int) -> tuple[str, str]:
        value, low, high = (
            value_at(curves, domain, panel, point) for curves in self._curves.values()
        )
        where = describe(domain, np.array([point]))
        return where, f"{value:.4g} [{low:.4g}, {high:.4g}]"
