"""Pairs, contrasts and bands of a family, under any error model."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._design.hypothesis import Family
from .._design.members import member_of
from .._fields.field import Field
from .._inference.bands import maximum_envelope, unmasked_maximum
from .._inference.critical import Thresholds, confidence_band, null_envelope
from .._resampling.pvalues import NullRanking, warn_if_unattainable
from .._results.confidence import ConfidenceBand
from .._results.effects import SUPERIORITY
from .._results.envelope import Envelope
from .._utils.messages import warn
from .._utils.typing import Array
from .assumptions import warn_if_pooled
from .problem import Problem

_FEWEST_DF = 5  # of the error, for several comparisons between units


class Banded(NamedTuple):
    """A confidence band, and the reasons why it may cover too seldom."""

    band: ConfidenceBand
    doubts: tuple[str, ...]

    def warned(self) -> ConfidenceBand:
        for doubt in self.doubts:
            warn(doubt)
        return self.band


class Tested(NamedTuple):
    """The tests of a family's points, and the ``smallest`` p that they can give."""

    envelope: Envelope
    smallest: float


def band_of(problem: Problem, family: Family, quantity: str = "difference") -> Banded:
    """Return the band of a family's estimates, from the residuals about those."""
    t, skewed, doubts = problem.errors.draws(family)
    thresholds = Thresholds.of(t, skewed, problem.plan)
    band = confidence_band(t, thresholds, problem.alpha, quantity, family.offset_curve)
    return Banded(replace(band, _compared=family.compared), doubts)


def published_tests(problem: Problem, family: Family) -> Tested:
    """Test all members at all points, as the named tests do: apart from the band."""
    alpha, null = problem.alpha, problem.errors.null_draws(family, problem.alpha)
    assert null is not None
    maxima = unmasked_maximum(null.t, null.cleared, problem.plan, alpha)
    envelope, ranking, _ = maximum_envelope(null.t, maxima, alpha)
    envelope = replace(envelope, _compared=family.compared)
    return Tested(envelope, ranking.smallest_pvalue)


def tests_with_band(
    problem: Problem, family: Family, sign: int = 0
) -> tuple[Tested, Banded]:
    """Give the tests and the band one critical value, so that they cannot disagree.

    It is that of the test's resamples. Some error models keep the effect in those,
    where a clear one narrows them. So the band's own resamples must be passed too,
    unless that would leave nothing found. A family of one can have a ``sign``.
    """
    alpha, plan = problem.alpha, problem.plan
    thresholds, t = _of_test(problem, family, sign)
    draws = problem.errors.draws(family)
    t = draws.t.observed if t is None else t[:, draws.t.layout.varying]
    if thresholds is None:
        thresholds = Thresholds.of(draws.t, draws.skewed, plan, sign)
    elif thresholds.pvalues(t).min() <= alpha:
        both = thresholds.with_those_of(
            Thresholds.of(draws.t, draws.skewed, plan, sign)
        )
        if both.pvalues(t).min() <= alpha:
            thresholds = both
    pvalues, offset = thresholds.pvalues(t), family.offset_curve
    band = confidence_band(
        draws.t, thresholds, alpha, "difference", offset, pvalues <= alpha
    )
    envelope = null_envelope(draws.t, thresholds, alpha, pvalues)
    if problem.raw is not None and family.compared:
        envelope, band = envelope._as_probability(), band._as_probability(SUPERIORITY)
    smallest = thresholds.maxima[0].smallest_pvalue
    return (
        Tested(replace(envelope, _compared=family.compared), smallest),
        Banded(replace(band, _compared=family.compared), draws.doubts),
    )


def _of_test(
    problem: Problem, family: Family, sign: int
) -> tuple[Thresholds | None, Array | None]:
    """Return the test's resamples, and its t at all columns; None for the band's."""
    errors, plan = problem.errors, problem.plan
    if len(family.labels) == 1:
        # One contrast is resampled just as a term of one degree of freedom is.
        if (hypothesis := member_of(family, 0)) is None:
            return None, np.zeros((1, len(family.scaled.varying)))
        t = errors.field(hypothesis, signed=True)
        return Thresholds.of(t, None, plan, sign), _at_all_columns(t)
    if (null := errors.null_draws(family, problem.alpha)) is None:
        return None, None
    ranking = unmasked_maximum(null.t, null.cleared, plan, problem.alpha).calibration
    assert isinstance(ranking, NullRanking)
    return Thresholds((ranking,)), _at_all_columns(null.t)


def _at_all_columns(t: Field) -> Array:
    return t.layout.spread(t.observed, 0.0).reshape(len(t.observed), -1)


def warn_of_tests(problem: Problem, family: Family, tested: Tested) -> None:
    """Warn if the tests of a family reject too often, or cannot reject."""
    warn_if_pooled(problem, family)
    several = family.exchange == "units" and len(family.labels) > 1
    if several and family.df_error < _FEWEST_DF:
        warn(
            f"With {family.df_error} degrees of freedom for the error, these "
            "comparisons reject too often. They need more curves."
        )
    warn_if_unattainable(tested.smallest, problem.alpha)
