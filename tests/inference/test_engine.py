"""Every design with every reduction and correction, against the plain definitions."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skfanova._design.hypothesis import Family
from skfanova._fields.f import f_field, t_field
from skfanova._fields.squares import IntegratedSquares
from skfanova._inference import reductions
from skfanova._inference.bands import maximum_envelope, rank_envelope
from skfanova._inference.where import CORRECTIONS
from skfanova._resampling.runner import Plan
from tests import plain
from tests.inference.designs import CASES, POINTS, WITH_SQUARES

PLAN = Plan(n_resamples=59, seed=0)
WEIGHTS = plain.weights(POINTS)


@cache
def prepare(design):
    """Return the case, its field, and the plain fits of the data and the resamples."""
    case = CASES[design]()
    make = t_field if isinstance(case.hypothesis, Family) else f_field
    field = make(case.hypothesis, case.method)
    fits = [case.fit(draw) for draw in [None, *PLAN.resampler(field.scheme).draws(0)]]
    parts = zip(*fits, strict=True)
    return case, field, *(np.reshape(part, (60, -1, len(POINTS))) for part in parts)


def assert_ranks(outcome, statistics):
    assert_allclose([outcome.statistic, *outcome.null], statistics)
    assert outcome.calibration.pvalue == plain.pvalue(statistics)


def maximum(case, field, curves, F):
    outcome, maxima = reductions.maximum(field, PLAN), np.abs(curves).max(axis=(1, 2))
    assert_ranks(outcome, maxima)
    envelope = maximum_envelope(field, outcome, 0.2).envelope
    expected = plain.against(maxima, np.abs(curves[0]))
    assert (envelope.outside == (expected <= 0.2)).all()
    assert_allclose(envelope.panel_pvalues, expected.min(axis=1))


def integral(case, field, curves, F):
    # The panels of a family add up, and channels are averaged.
    panels = 1 if field.signed else F.shape[1]
    means = (F @ WEIGHTS).sum(axis=1) / WEIGHTS.sum() / panels
    assert_ranks(reductions.integral(field, PLAN), means)


def neyman(case, field, curves, F):
    statistics = [max(plain.neyman(f, case.df[0]) for f in panels) for panels in F]
    assert_ranks(reductions.neyman(field, PLAN), statistics)


def rank(case, field, curves, F):
    envelope = rank_envelope(field, PLAN, 0.2).located.envelope
    side = "two-sided" if field.signed else "greater"
    pvalue, lower, upper, panels = plain.envelope(curves.round(9), "erl", side, 0.2)
    assert envelope.pvalue == pvalue
    assert_allclose(envelope.panel_pvalues, panels)
    observed = curves[0].round(9)
    assert (envelope.outside == (observed < lower) | (observed > upper)).all()


def corrected(name, definition):
    def check(case, field, curves, F):
        found = CORRECTIONS[name].function(field, case.hypothesis.sample.grid, PLAN)
        assert_allclose(found.raw, plain.pvalue(F))
        assert_allclose(found.adjusted, definition(F, case))
        assert found.outcome.calibration.pvalue == found.adjusted.min()

    return check


def by_scores(score):
    def adjusted(F, case):
        scores = np.apply_along_axis(score, -1, F, stats.f.ppf(0.95, *case.df))
        return plain.against(scores.max(axis=(1, 2)), scores[0])

    return adjusted


WIDTHS = WEIGHTS / WEIGHTS.mean()
DEFINITIONS = {
    "westfall_young": lambda F, case: plain.step_down(F),
    "fdr": lambda F, case: plain.fdr(plain.pvalue(F)),
    "interval": lambda F, case: [plain.intervals(f, WIDTHS) for f in F.swapaxes(0, 1)],
    "cluster": by_scores(lambda f, limit: plain.cluster_sums(f * WIDTHS, f > limit)),
    "tfce": by_scores(lambda f, limit: plain.tfce(f, WIDTHS)),
    "cluster_depth": lambda F, case: plain.cluster_depth(
        F, stats.f.ppf(0.95, *case.df)
    ),
}
CHECKS = {check.__name__: check for check in (maximum, integral, neyman, rank)}
CHECKS |= {name: corrected(name, DEFINITIONS[name]) for name in CORRECTIONS}


@pytest.mark.parametrize("inference", CHECKS)
@pytest.mark.parametrize("design", CASES)
def test_any_design_goes_with_any_inference(design, inference):
    case, field, curves, *_ = prepare(design)
    assert (field.df, field.df_error) == case.df
    CHECKS[inference](case, field, curves, curves**2 if field.signed else curves)


@pytest.mark.parametrize("design", WITH_SQUARES)
def test_any_design_goes_with_the_integrated_squares(design):
    (hypothesis, method, _, df), _, _, *squares = prepare(design)
    effect, error = ((part @ WEIGHTS).sum(axis=1) for part in squares)
    fast = IntegratedSquares(hypothesis, method, hypothesis.square_weights)
    assert_ranks(reductions.integrated_squares(fast, PLAN), effect)
    ratios = effect / df[0] / (error / df[1])
    assert_ranks(reductions.ratio_of_squares(fast, PLAN), ratios)
    assert_ranks(
        reductions.integrated_squares(fast, PLAN, True), effect / error * error[0]
    )
