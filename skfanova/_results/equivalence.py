"""The result of a test of equivalence."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from .._input.domain import Domain
from .._utils.params import check_option
from .._utils.typing import Array
from .absent import explains_absence
from .confidence import ConfidenceBand
from .panels import Run, domain_of_band, panel_frame, region_frame, runs_of
from .places import extent
from .summary import Summary

if TYPE_CHECKING:
    from ..plotting import EquivalenceDisplay, MapDisplay


class Stretch(NamedTuple):
    """Neighbouring points at which equivalence is shown."""

    label: Any
    start: Any
    end: Any


@explains_absence
@dataclass(frozen=True, eq=False, repr=False)
class Equivalence:
    """Whether differences are too small to matter: everywhere, and where.

    :meth:`FunctionalANOVA.equivalence` builds it. It prints as its ``summary()``.

    Attributes
    ----------
    pvalue : float
        For the claim that every difference is within the margin at every point.
    smallest_margin : float
        That claim holds at ``alpha`` for any constant ± margin above this one. The
        summary gives one for each channel.
    equivalent : ndarray of bool, shape (n_panels, n_points)
        Where equivalence is shown, under one error rate: where ``band`` lies within
        the margin, and at all tested points if ``pvalue <= alpha``.
    band : ConfidenceBand
        The differences, with their ``labels``, ``grid`` and simultaneous band.
    lower_margin, upper_margin : ndarray of shape (n_panels, n_points)
        The limits.
    alpha : float
        The level.

    Examples
    --------
    >>> from skfanova import FunctionalANOVA
    >>> from skfanova.datasets import load_growth
    >>> X, sex = load_growth(return_X_y=True, as_frame=True)
    >>> same = FunctionalANOVA(random_state=0).fit(X, sex).equivalence(6)
    >>> same.pvalue > 0.05, same.regions()[0]
    (True, Stretch(label='boy - girl', start=1.0, end=13.0))
    """

    pvalue: float
    smallest_margin: float
    equivalent: Array
    band: ConfidenceBand
    lower_margin: Array
    upper_margin: Array
    alpha: float
    # The one-sided limits at single points, and how many points had too few curves.
    _bounds: Array = field(kw_only=True)
    _untested: int = field(kw_only=True)

    def regions(self) -> list[Stretch]:
        """List the connected sets of points at which equivalence is shown.

        Returns
        -------
        list of named tuples
            ``label``, ``start`` and ``end``, as for :meth:`Envelope.regions`.
        """
        domain = domain_of_band(self.band)
        return [
            Stretch(self.band.labels[run.panel], *extent(domain, run.points))
            for run in self._runs(domain)
        ]

    def summary(self) -> Summary:
        """Say in sentences for a paper what was shown.

        Returns
        -------
        str
            The text; a notebook shows it as HTML.
        """
        from .._report.equivalence import summarize_equivalence

        return summarize_equivalence(self)

    def to_frame(self, of: str = "points") -> Any:
        """Return the result, or the regions where equivalence is shown, as a table.

        Parameters
        ----------
        of : {"points", "regions"}, default="points"
            What gets a row, for each difference.

        Returns
        -------
        pandas.DataFrame
            Points have the columns ``label``, ``grid``, ``estimate``, ``lower``,
            ``upper``, ``lower_margin``, ``upper_margin`` and ``equivalent``. Regions
            have ``label``, ``start``, ``end``, ``n_points``, and the ``peak`` of the
            estimate's size with the band and the margins there. Then both have any
            ``channel``, and the ``pvalue``, ``smallest_margin`` and ``alpha`` of the
            whole test.
        """
        check_option("of", of, ("points", "regions"))
        band, margins = self.band, ("lower_margin", "upper_margin")
        fields = band._curves | {name: getattr(self, name) for name in margins}
        whole = {n: getattr(self, n) for n in ("pvalue", "smallest_margin", "alpha")}
        if of == "points":
            return panel_frame(band, fields | {"equivalent": self.equivalent}, **whole)
        runs = self._runs(domain := domain_of_band(band))
        peaks = [band._peak(domain, run) for run in runs]
        return region_frame(band, runs, peaks, fields, **whole).drop(
            columns="direction"
        )

    def plot(self, ax: Any = None, **options: Any) -> "EquivalenceDisplay | MapDisplay":
        """Draw each difference with its band and the margin, and where it is shown.

        Parameters
        ----------
        ax : matplotlib axes or an array of them, default=None
            One for each difference. None makes a new figure.
        **options
            Passed to the display's ``plot``, such as ``xlabel`` and ``ylabel``.

        Returns
        -------
        EquivalenceDisplay or MapDisplay
            The figure, its axes and its artists.
        """
        from ..plotting._choice import equivalence_display

        return equivalence_display(self, ax).plot(ax, **options)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    @property
    def _everywhere(self) -> str:
        if not self._untested:
            return "at every point"
        size = len(domain_of_band(self.band))
        return f"at the {size - self._untested} of {size} points that could be tested"

    def _runs(self, domain: Domain) -> list[Run]:
        return list(runs_of(domain, self.equivalent, range(len(self.band.labels))))
