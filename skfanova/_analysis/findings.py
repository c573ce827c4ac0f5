"""The one place where the facts that are printed are read off an analysis."""

from dataclasses import replace
from enum import Enum

import numpy as np

from .._design.terms import TermDesign
from .._inference.where.correction import Claim
from .._resampling.laws import ClosedForm
from .._results.effects import PairFindings, Space
from .._results.findings import (
    Agreement,
    Caution,
    CurveFacts,
    Details,
    EffectSize,
    Envelopes,
    Findings,
    Gaps,
    Procedure,
    RegionRow,
    TermFindings,
    Verdict,
)
from .._statistics.effect_size import omega_interval
from .._utils.messages import warn
from .analysis import Analysis
from .regions import joined, region_at, regions_of, with_size
from .result import NoEnvelopeError, Result
from .term import TermResult

_MOST_REGIONS = 10
_MOST_PAIRS = 435  # those of thirty levels; more are left to posthoc


class Depth(Enum):
    """What findings are for. Each needs more resampling than the one before."""

    PLOT = "the leading term's regions"
    SUMMARY = "also their sizes, and which pairs differ"
    REPORT = "all that for every term, and the interval of its effect size"


def named_findings(analysis: Analysis[Result], effect_size: bool) -> Findings:
    """Return the findings of a named test, which may have an ``effect_size``."""
    lead = analysis.lead
    located, curves = lead.shown.located, lead.of_curves
    envelopes = Envelopes(
        lead.located.envelope,
        None if curves is None else located.envelope,
        separate=located.ranking is not lead.outcome.calibration,
        doubt=located.doubt,
        of_pairs=lead.of_pairs,
    )
    sizes = _effect_size(lead) if effect_size else None
    return replace(
        _findings(analysis, _term(lead, sizes), _curves(lead)),
        envelopes=envelopes,
        settings=lead.settings,
        significant=lead.significant,
        searched=lead.searched,
    )


def search_findings(analysis: Analysis[Result]) -> Findings:
    """Return those of a search, without envelopes if none can allow for it."""
    lead = analysis.lead
    try:
        return named_findings(analysis, effect_size=False)
    except NoEnvelopeError:
        findings = _findings(analysis, _term(lead, None), _curves(lead))
        return replace(findings, searched=lead.searched)


def terms_of(analysis: Analysis[Result]) -> tuple[TermFindings, ...]:
    """Return what is known of a model's terms without looking for regions."""
    results = analysis.terms.values()
    return tuple(_term(one, EffectSize(one.effect_size)) for one in results)


def anova_findings(analysis: Analysis[TermResult], depth: Depth) -> Findings:
    """Return the front door's findings, with the details of the leading term."""
    lead = analysis.lead

    def in_detail(result: TermResult) -> TermFindings:
        term = _term(result, _effect_size(result))
        return term._replace(details=_details(result, depth))

    findings = _findings(analysis, in_detail(lead), _users_curves(lead))
    if depth is Depth.REPORT:
        results = analysis.terms.values()
        terms = (findings.lead if one is lead else in_detail(one) for one in results)
        findings = replace(findings, terms=tuple(terms))
    return replace(findings, procedure=_procedure(lead), caution=caution_of(analysis))


def regions_by_term(analysis: Analysis[TermResult]) -> dict[str, list[RegionRow]]:
    """Return every term's regions, with their test's interval and a two-sided one."""
    found = {}
    for name, result in analysis.terms.items():
        shown = result.shown
        found[name] = [
            RegionRow(with_size(shown, one), shown.effects.size(one.peak, True))
            for one in regions_of(shown)[0]
        ]
    return found


def warn_of_bands(analysis: Analysis[TermResult]) -> None:
    """Warn if the intervals that are given for the regions may cover too seldom."""
    doubts: list[str] = []
    for result in analysis.terms.values():
        shown = result.shown
        if shown.corrected.adjusted.min() <= shown.problem.alpha:
            effects = shown.effects
            if effects.band is not None and effects.family is not None:
                doubts += effects.family.banded.doubts
    for doubt in dict.fromkeys(doubts):
        warn(doubt)


def caution_of(analysis: Analysis[Result]) -> Caution | None:
    """Return what a group that is too small has done to the tests, if anything."""
    all_alike = len({problem.equal_var for problem in analysis.problems}) == 1
    for name, result in analysis.terms.items():
        errors = result.problem.errors
        if errors.fallback is not None:
            term = None if all_alike else name
            cause, consequence = errors.fallback
            return Caution(cause, consequence, term, errors.equal_var)
    return None


def space_of(result: Result) -> Space:
    sample = result.problem.sample
    if sample.curves.ndim == 2:
        return Space(sample.grid)
    apart = isinstance(result, TermResult) and result.apart
    return Space(sample.grid, tuple(sample.channels), apart)


def _findings(
    analysis: Analysis[Result], lead: TermFindings, curves: CurveFacts
) -> Findings:
    problem = analysis.lead.problem
    return Findings(
        curves=curves,
        lead=lead,
        terms=terms_of(analysis),
        alpha=problem.alpha,
        seed=problem.plan.seed,
        selection=analysis.selection,
        selected=analysis.selection is not None and not analysis.lead.searched,
    )


def _curves(result: Result) -> CurveFacts:
    sample = result.problem.sample
    return CurveFacts(
        n_curves=len(sample.curves),
        space=space_of(result.shown),
        tested=space_of(result),
        projected=result.of_curves is not None,
        notes=result.problem.notes,
        groups=sample.groups.names,
        group_sizes=sample.groups.sizes,
        constant=result.constant,
        left_out=result.left_out,
    )


def _users_curves(result: TermResult) -> CurveFacts:
    """Count the user's curves and subjects, where means or fits stand for them."""
    sample, design, curves = result.problem.sample, result.problem.term, _curves(result)
    curves = curves._replace(group_sizes=sample.groups.sizes // design.copies)
    if design.subjects is not None:
        curves = curves._replace(n_curves=design.subjects.facts().n_curves)
    missing = np.isnan(sample.curves)
    if not missing.any():
        return curves
    spans = [(int(n.min()), int(n.max())) for n in sample.n_observed // design.copies]
    return curves._replace(gaps=Gaps(float(missing.mean()), spans))


def _term(result: Result, effect_size: EffectSize | None) -> TermFindings:
    design = result.problem.design
    term = TermFindings(design.facts(), _verdict(result), effect_size)
    if not isinstance(design, TermDesign):
        return term
    term = term._replace(of_ranks=result.problem.raw is not None)
    return term._replace(name=design.name, dfs=result.dfs, stratum=design.stratum_name)


def _verdict(result: Result) -> Verdict:
    problem, (statistic, calibration, resampler, *_) = result.problem, result.outcome
    if isinstance(calibration, ClosedForm):
        law, can_reject = calibration.params, True
    else:
        law, can_reject = {}, calibration.smallest_pvalue <= problem.alpha
    return Verdict(
        float(statistic),
        calibration.pvalue,
        problem.method,
        problem.equal_var,
        law,
        n_resamples=None if resampler is None else resampler.n_resamples,
        exact=resampler is not None and resampler.exact,
        rank=result.own_rank,
        can_reject=can_reject,
    )


def _effect_size(result: Result) -> EffectSize:
    curves = result.of_curves
    return EffectSize(
        result.effect_size, None if curves is None else curves.effect_size
    )


def _procedure(result: TermResult) -> Procedure:
    choices, correction = result.choices, result.choices.correction
    return Procedure(
        choices.statistic,
        choices.noise_floor,
        choices.joint,
        choices.ranks,
        correction.method,
        finder=correction.finder,
        heading=correction.heading or correction.title,
        legend=correction.legend,
        error_rate=correction.error_rate,
        finds_clusters=correction.claim is Claim.CLUSTERS,
        tfce_step=correction.step(choices.tuning),
    )


def _details(result: TermResult, depth: Depth) -> Details:
    problem, shown, choices = result.problem, result.shown, result.choices
    sample = problem.sample
    regions, n_more = regions_of(shown, _MOST_REGIONS)
    stretches = joined(shown.problem.sample.grid, regions)
    strongest = max(stretches, key=lambda one: one.height, default=None)
    strongest = strongest or region_at(shown, np.flatnonzero(shown.observed[0].varying))
    side = envelope_pvalue = interval = bounds = agreement = None
    if depth is not Depth.PLOT:
        stretches = [with_size(shown, one) for one in stretches]
        strongest, bounds = (
            with_size(shown, strongest),
            shown.effects.bounds(),
        )
        agreement = agreement_of(shown)
    if choices.sign:
        side = problem.estimand().directions[choices.sign > 0]
    if shown is not result or not result.is_own_envelope:
        envelope_pvalue = shown.corrected.outcome.calibration.pvalue
    hypothesis = problem.hypothesis()
    if depth is Depth.REPORT:
        of_curves = shown.problem.for_effect_size()
        interval = omega_interval(of_curves, problem.errors, problem.alpha)
    unmoved = problem.term.unmoved(sample).reshape(sample.n_channels, -1)
    return Details(
        pointwise=result.statistic_curves[0],
        side=side,
        errors=problem.errors.describe(hypothesis, choices.joint),
        pools_groups=problem.equal_var and len(hypothesis.units.groups or ()) > 1,
        parts=result.parts,
        stretches=stretches,
        n_more=n_more,
        strongest=strongest,
        bounds=bounds,
        agreement=agreement,
        pairs=() if depth is Depth.PLOT else _pairs(result),
        envelope_pvalue=envelope_pvalue,
        threshold=shown.threshold,
        unmoved=unmoved.max(axis=0),
        interval=interval,
    )


def agreement_of(result: TermResult) -> Agreement | None:
    """Compare the points of the regions with those where the band excludes 0."""
    if (clear := result.effects.clear_of_zero()) is None:
        return None
    found = result.corrected.adjusted <= result.problem.alpha
    regions_only, band_only = (found & ~clear).sum(), (clear & ~found).sum()
    return Agreement(int(regions_only), int(band_only), result.dfs[0] > 1)


def _pairs(result: TermResult) -> tuple[PairFindings, ...]:
    problem, family = result.problem, result.effects.family
    rejects = result.outcome.calibration.pvalue <= problem.alpha
    if not rejects or result.dfs[0] == 1 or problem.term.factor is None:
        return ()
    assert family is not None
    if len(family.labels) > _MOST_PAIRS:
        return ()
    # After a projector the coefficients say which pairs differ, and the curves where.
    of_curves = result.shown.effects.family
    assert of_curves is not None
    envelope = replace(of_curves.tested.envelope, _comparisons=of_curves)
    return envelope._by_comparison(family.overall if family.prints_overall else ())
