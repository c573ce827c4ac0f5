"""The result of a test of equivalence."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._input.messages import enumeration
from .._input.typing import Array
from .confidence import ConfidenceBand
from .envelope import domain_of_band
from .places import components, describe_marks, extent
from .summary import Summary

if TYPE_CHECKING:
    from ..plotting import EquivalenceDisplay, MapDisplay

_MOST_PANELS = 6


class Stretch(NamedTuple):
    """Neighbouring points at which equivalence is shown."""

    label: Any
    start: Any
    end: Any


@dataclass(frozen=True, eq=False, repr=False)
class Equivalence:
    """Whether differences are too small to matter: everywhere, and where.

    :meth:`FunctionalANOVA.equivalence` builds it. It prints as its ``summary()``.

    Attributes
    ----------
    pvalue : float
        For the claim that every difference is within the margin at every point.
    smallest_margin : float
        That claim holds at ``alpha`` for any constant ± margin above this one.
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
    _notes: tuple[str, ...] = field(default=(), kw_only=True)

    def regions(self) -> list[Stretch]:
        """List the connected sets of points at which equivalence is shown.

        Returns
        -------
        list of named tuples
            ``label``, ``start`` and ``end``, as for :meth:`Envelope.regions`.
        """
        domain = domain_of_band(self.band)
        panels = zip(self.band.labels, domain.fold(self.equivalent), strict=True)
        return [
            Stretch(label, *extent(domain, points))
            for label, marks in panels
            for points in components(domain, marks)
        ]

    def summary(self) -> Summary:
        """Say in sentences for a paper what was shown.

        Returns
        -------
        str
            The text; a notebook shows it as HTML.
        """
        labels, shown = (
            [str(one) for one in self.band.labels],
            self.pvalue <= self.alpha,
        )
        subject = f"The difference {labels[0]} was"
        if len(labels) > 1:
            named = enumeration(labels) if len(labels) <= _MOST_PANELS else ""
            subject = (
                f"The {len(labels)} differences" + f" ({named})" * bool(named) + " were"
            )
        sentences = [
            f"{subject} {'' if shown else 'not '}shown to lie within {self._limits()} "
            f"at every point (two one-sided t-tests at each, largest p = "
            f"{self.pvalue:.3g}).",
            *([] if shown else self._where()),
            f"At alpha = {self.alpha:g} the data support a margin of "
            f"±{self.smallest_margin:.3g} or more.",
            *self._notes,
        ]
        return Summary.of_paragraphs({"Equivalence": [" ".join(sentences)]})

    def to_frame(self) -> Any:
        """Return the result as a table with one row a difference and point.

        Returns
        -------
        pandas.DataFrame
            The columns of the band's table, then ``lower_margin``, ``upper_margin``
            and ``equivalent``.
        """
        names = ("lower_margin", "upper_margin", "equivalent")
        return self.band.to_frame().assign(
            **{n: getattr(self, n).ravel() for n in names}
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

    def _limits(self) -> str:
        low, high = (
            np.unique(x[~np.isnan(x)]) for x in (self.lower_margin, self.upper_margin)
        )
        if len(low) > 1 or len(high) > 1:
            return "the given margins"
        return f"±{high[0]:g}" if low[0] == -high[0] else f"{low[0]:g} to {high[0]:g}"

    def _where(self) -> list[str]:
        domain, labels = domain_of_band(self.band), self.band.labels
        found = [
            f"at {describe_marks(domain, marks)}" + f" for {label}" * (len(labels) > 1)
            for label, marks in zip(labels, domain.fold(self.equivalent), strict=True)
            if marks.any()
        ]
        band = f"The {100 * self.band.level:g}% simultaneous confidence band"
        if not found:
            return [f"{band} lay within it nowhere; that does not show a difference."]
        rest = len(found) - _MOST_PANELS
        more = f", and for {rest} more (see regions())" * (rest > 0)
        return [f"{band} lay within it {'; '.join(found[:_MOST_PANELS])}{more}."]
