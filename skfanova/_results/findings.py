"""Every fact that a summary, a report or a table of a fitted test can state."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._design.facts import DesignFacts
from .._utils.references import Cited, Description
from .._utils.typing import Array
from .effects import PairFindings, PartFindings, Size, Space
from .envelope import Envelope


class Gaps(NamedTuple):
    """The ``share`` of values that are missing, and each group's fewest and most."""

    share: float
    observed: list[tuple[int, int]]


class CurveFacts(NamedTuple):
    """What was tested.

    Attributes
    ----------
    n_curves : int
    space, tested : Space
        That of the curves, and that of what was tested. They differ if ``projected``.
    notes
        What earlier steps of a Pipeline did, by the name of each.
    groups, group_sizes
    constant, left_out
        Marks of the tested points at which all agree, or too few are observed.
    gaps : Gaps or None
    """

    n_curves: int
    space: Space
    tested: Space
    projected: bool
    notes: Sequence[tuple[str, str]]
    groups: list[Any]
    group_sizes: Array
    constant: Array
    left_out: Array
    gaps: Gaps | None = None


class Verdict(NamedTuple):
    """A global test.

    It has the ``law``'s parameters if it has a closed form, and ``n_resamples`` if it
    resamples. ``rank`` is the statistic as a rank among those, or else infinite.
    """

    statistic: float
    pvalue: float
    method: str
    equal_var: bool
    law: Mapping[str, float]
    n_resamples: int | None
    exact: bool
    rank: float
    can_reject: bool

    @property
    def at_floor(self) -> bool:
        """Whether no random resample was as extreme as the data."""
        return bool(self.n_resamples and self.pvalue * self.n_resamples < 1)

    @property
    def monte_carlo_error(self) -> float:
        """The standard error of a p-value from random resamples.

        A statistic that is itself a rank among them adds the error of a Poisson count,
        which moves -log(1 - p) in proportion.
        """
        assert self.n_resamples is not None
        p = self.pvalue
        slope = (1 - p) * math.log1p(-p) if p < 1 else 0.0
        return math.sqrt(p * (1 - p) / self.n_resamples + slope**2 / self.rank)


class EffectSize(NamedTuple):
    """Partial ω², averaged over what was ``tested``, and over any curves behind it."""

    tested: float
    of_curves: float | None = None

    @property
    def shown(self) -> float:
        return self.tested if self.of_curves is None else self.of_curves


class EffectRegion(NamedTuple):
    """Neighbouring columns at which a term has an effect, or a stretch of several.

    Attributes
    ----------
    columns, peak, height
        The ``peak`` is the column where the statistic reaches its ``height``.
    pvalue : float
        The smallest adjusted one.
    direction : str
        What is high and what is low at the peak, in the design's own names.
    contrast : str or None
        For an interaction, the same as a contrast of two levels of each factor.
    uniform : bool
        Whether the direction is known to hold in the whole region.
    channel : int or None
        Of joint channels, the one that differs most, and that the direction is of.
    size : Size or None
        What differs most at the peak.
    extremes : (int, int)
        The highest and the lowest level there; for one contrast, its sign twice.
    """

    columns: Array
    peak: int
    height: float
    pvalue: float
    direction: str
    contrast: str | None
    uniform: bool
    channel: int | None
    size: Size | None
    extremes: tuple[int, int]


class RegionRow(NamedTuple):
    """A region, and the ``two_sided`` interval at its peak."""

    region: EffectRegion
    two_sided: Size | None


class Agreement(NamedTuple):
    """How many points only the regions have, and how many only the confidence band.

    The band is ``of_several`` contrasts if the term has several degrees of freedom.
    """

    regions_only: int
    band_only: int
    of_several: bool


class Details(NamedTuple):
    """What else is known of a term of the front door.

    Attributes
    ----------
    pointwise : str
        The name of the pointwise statistic.
    side : str or None
        What a one-sided test looks for.
    errors : Description
    pools_groups : bool
        Whether there are groups that are taken to vary alike.
    parts : tuple of PartFindings
    stretches, n_more
        The regions, joined where they are close; and how many small ones are left out.
    strongest : EffectRegion
        The point of the strongest evidence, significant or not.
    bounds : (n_channels,) or None
        The largest effect that the band allows in each.
    agreement : Agreement or None
    pairs : tuple of PairFindings
        Those of a factor of three or more levels, if it has an effect.
    envelope_pvalue : float or None
        That of the regions, unless they are the test itself.
    threshold : float or None
        The height above which points form clusters.
    unmoved : marks of the tested points
        Where all curves agree, but not with the null hypothesis.
    interval : (float, float) or None
        That of the effect size.
    """

    pointwise: str
    side: str | None
    errors: Description
    pools_groups: bool
    parts: tuple[PartFindings, ...]
    stretches: list[EffectRegion]
    n_more: int
    strongest: EffectRegion
    bounds: Array | None
    agreement: Agreement | None
    pairs: tuple[PairFindings, ...]
    envelope_pvalue: float | None
    threshold: float | None
    unmoved: Array
    interval: tuple[float, float] | None


class TermFindings(NamedTuple):
    """One test; it has a ``name``, degrees of freedom and a stratum if it is a term."""

    design: DesignFacts
    verdict: Verdict
    effect_size: EffectSize | None = None
    name: str = ""
    dfs: tuple[int, int] = (0, 0)
    stratum: str = ""
    details: Details | None = None
    of_ranks: bool = False


class Procedure(NamedTuple):
    """The front door's choices, which all its terms share."""

    statistic: str
    noise_floor: float
    joint: bool
    ranks: bool
    correction: Cited
    finder: str  # what a sentence calls it
    heading: str  # the correction's name over a table
    legend: str  # and in a plot
    error_rate: str
    finds_clusters: bool
    tfce_step: float | None


class Caution(NamedTuple):
    """A test that is not the one that was asked for; ``term`` is set if not all are."""

    cause: str
    consequence: str
    term: str | None
    equal_var: bool


class Envelopes(NamedTuple):
    """A named test's envelope, and after a projector that ``of_curves``.

    ``separate`` is set if the leading one is not the test itself, and ``doubt`` if its
    regions cannot be trusted. ``of_pairs`` marks a test vector of all pairs.
    """

    tested: Envelope
    of_curves: Envelope | None
    separate: bool
    doubt: str | None
    of_pairs: bool


class Significant(NamedTuple):
    """The points that a ``correction`` has found, in a test that is made of one."""

    correction: str
    marks: Array


class Searched(NamedTuple):
    """A candidate of a search, with its own p-value and that adjusted for the rest."""

    name: str
    pvalue: float
    adjusted: float


class Selection(NamedTuple):
    """A search: its valid ``pvalue``, and its candidates, of which some may be tied."""

    pvalue: float
    n_candidates: int
    best: str
    n_tied: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Findings:
    """The findings of a fit, about the ``lead`` among any ``terms`` of a model.

    The front door has a ``procedure`` and details of terms; a named test has
    ``envelopes``, and may have ``settings`` of its own. A search has its ``selection``,
    and so has the candidate that it ``selected``.
    """

    curves: CurveFacts
    lead: TermFindings
    terms: tuple[TermFindings, ...] = ()
    alpha: float
    seed: int
    procedure: Procedure | None = None
    caution: Caution | None = None
    envelopes: Envelopes | None = None
    settings: Sequence[tuple[str, str]] = ()
    significant: Significant | None = None
    searched: Sequence[Searched] = ()
    selection: Selection | None = None
    selected: bool = False

    @property
    def level(self) -> str:
        return f"{100 * (1 - self.alpha):g}%"

    def is_shape(self, term: TermFindings) -> bool:
        """Say whether a term's evidence is no place, or hardly one.

        That is so without regions; or if a shape has more evidence than they have, and
        the part that looks for places is not significant.
        """
        details = term.details
        if details is None or not self.rejects(term):
            return False
        if not details.stretches:
            return True
        pvalues = {part.name: part.adjusted for part in details.parts}
        of_shape = min(pvalues.get(name, 1.0) for name in ("contrasts", "neyman"))
        of_regions = min(one.pvalue for one in details.stretches)
        return of_shape < of_regions and pvalues["windows"] > self.alpha

    def rejects(self, term: TermFindings) -> bool:
        return term.verdict.pvalue <= self.alpha
