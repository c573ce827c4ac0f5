"""The methods and the results of an analysis, as two paragraphs of a paper."""

from importlib import import_module

import numpy as np

from ..._design.onesample import OneSample
from ..._results.summary import Summary
from ..._statistics.effect_size import domain_mean, omega_interval
from ..._utils.messages import enumeration
from ..report import describe_shape, domain_rows
from .analysis import AnovaResult, TermResult
from .findings import tell_parts
from .regions import EffectRegion, regions_of
from .summary import HOPELESS, MISSING, SHARED_GAPS, side, unmoved

_REFERENCES = {
    "Bell and McCaffrey 2002": "Bias reduction in standard errors for linear "
    "regression with multi-stage samples. Survey Methodology 28, 169-181",
    "Benjamini and Hochberg 1995": "Controlling the false discovery rate. Journal of "
    "the Royal Statistical Society B 57, 289-300",
    "Fan and Lin 1998": "Test of significance when data are curves. Journal of the "
    "American Statistical Association 93, 1007-1021",
    "Freedman and Lane 1983": "A nonstochastic interpretation of reported significance "
    "levels. Journal of Business & Economic Statistics 1, 292-298",
    "Frossard and Renaud 2022": "The cluster depth tests: toward point-wise strong "
    "control of the family-wise error rate in massively univariate tests with "
    "application to M/EEG. NeuroImage 247, 118824",
    "Maris and Oostenveld 2007": "Nonparametric statistical testing of EEG- and "
    "MEG-data. Journal of Neuroscience Methods 164, 177-190",
    "Mrkvička et al. 2020": "A one-way ANOVA test for functional data with graphical "
    "interpretation. Kybernetika 56, 432-458",
    "Pesarin and Salmaso 2010": "Permutation Tests for Complex Data. Wiley",
    "Pini and Vantini 2017": "Interval-wise testing for functional data. Journal of "
    "Nonparametric Statistics 29, 407-424",
    "Smith and Nichols 2009": "Threshold-free cluster enhancement. NeuroImage 44, "
    "83-98",
    "Smyth 2004": "Linear models and empirical Bayes methods for assessing "
    "differential expression in microarray experiments. Statistical Applications in "
    "Genetics and Molecular Biology 3, article 3",
    "Srivastava et al. 2011": "Registration of functional data using Fisher-Rao "
    "metric. arXiv:1103.3817",
    "Westfall and Young 1993": "Resampling-Based Multiple Testing. Wiley",
    "Wu 1986": "Jackknife, bootstrap and other resampling methods in regression "
    "analysis. Annals of Statistics 14, 1261-1295",
    "Zhang and Chen 2007": "Statistical inferences for functional data. Annals of "
    "Statistics 35, 1052-1079",
    "Zhang and Liang 2014": "One-way ANOVA for functional data via globalizing the "
    "pointwise F-test. Scandinavian Journal of Statistics 41, 51-71",
    "Zhang et al. 2019": "A new test for functional one-way ANOVA with applications to "
    "ischemic heart screening. Computational Statistics & Data Analysis 132, 3-17",
}
_STATISTICS = {
    "gpf": "the mean of the pointwise statistic over the domain (Zhang and Liang 2014)",
    "l2": "the integrated sum of squares of the effect (Zhang and Chen 2007)",
    "fmax": "the largest pointwise statistic (Zhang et al. 2019)",
    "neyman": "the adaptive Neyman statistic of the cosine coefficients (Fan and Lin "
    "1998)",
    "erl": "the extreme rank length of the pointwise statistic (Mrkvička et al. 2020)",
}
_PARTS = {
    "integral": "the integral of the pointwise statistic",
    "windows": "its maximum over window means of all widths",
    "contrasts": "its maximum over contrasts of the points",
    "neyman": "the adaptive Neyman statistic (Fan and Lin 1998)",
}
_DOMAIN = {
    "holes": "The grid had holes at {}.",
    "mask": "In the region of interest, {}.",
    "periodic": "The domain is a cycle: {}.",
    "adjacency": "For regions and clusters, {}.",
}
_HOLDS_ZERO = "Intervals are resampled apart from the regions, and so can include 0."
_NO_SHAPE = "That is where the evidence was, and need not be the shape of the effect."
_EITHER = (
    "This is only suggestive, since accepting whichever test succeeds would exceed the "
    "level."
)


def report(result: AnovaResult) -> Summary:
    """Write the methods, the results, and the references that they cite."""
    terms = list(result.by_name.values())
    methods = " ".join([_design(result), *_tests(result, terms), _software(result)])
    results = [sentence for term in terms for sentence in _results(term)]
    cited = [
        f"{key[:-5]} ({key[-4:]}). {text}."
        for key, text in _REFERENCES.items()
        if key in methods
    ]
    sections = {"Methods": [methods], "Results": [" ".join(results)]}
    return Summary.of_paragraphs(sections | {"References": cited})


def _design(result: AnovaResult) -> str:
    problem, curves = result.problem, (result.of_curves or result).problem.sample
    grid, subjects = curves.grid, problem.design.subjects
    count = len(curves.curves) if subjects is None else subjects.trials.sum()
    size, span = describe_shape(grid)
    shape = f"{size} {grid.axis.counts or 'points'} ({span})"
    noun = ("curves", "images", "volumes")[len(grid.axes) - 1]
    if curves.curves.ndim == 3:
        shape += f" in the channels {enumeration(list(map(str, curves.channels)))}"
    told = [
        f"We analysed {count} {noun} of {shape} by functional analysis of variance.",
        *result.design.describe(),
        *(f"Before the test ({name}): {note}." for name, note in problem.notes),
    ]
    if result.of_curves is not None:
        told.append(
            f"The global tests used {len(problem.sample.grid)} coefficients of each "
            "curve; regions and effect sizes are those of the curves."
        )
    if (missing := np.isnan(curves.curves)).any():
        told.append(
            f"{100 * missing.mean():.2g}% of the values were missing: {MISSING}."
        )
        told += [f"Note that {SHARED_GAPS}."] * result.choices.joint
    if few := int(result.left_out.sum()):
        told.append(f"We left out {_points(few)} at which too few were observed.")
    told += [_DOMAIN[name].format(text) for name, text in domain_rows(grid)]
    if constant := int(result.constant.sum()):
        told.append(f"We left out {_points(constant)} at which all curves agree.")
    if (note := unmoved(result)) is not None:
        told.append(f"Note that {note}.")
    return " ".join(told)


def _points(count: int) -> str:
    return f"{count} point" + "s" * (count > 1)


def _tests(result: AnovaResult, terms: list[TermResult]) -> list[str]:
    problem, choices = result.problem, result.choices
    names = list(dict.fromkeys(term.statistic_curves[0] for term in terms))
    pointwise = f"At each point we computed the {' or '.join(names)} statistic"
    if any("moderated" in name for name in names):
        pointwise += (
            ", with a variance for each group that was shrunk towards the groups' "
            "common profile (after Smyth 2004)"
        )
    if any("robust" in name for name in names):
        pointwise += ", with a sandwich variance (Bell and McCaffrey 2002)"
    statistic = _STATISTICS.get(choices.statistic) or (
        "an adaptive combination (Pesarin and Salmaso 2010) of "
        + enumeration([_PARTS[one.name] for one in result.parts])
    )
    sided = (
        f"; the test of {result.design.name} was {side(result)}" if choices.sign else ""
    )
    sentences = [f"{pointwise}{sided}.", f"The global statistic was {statistic}."]
    if choices.noise_floor and result.parts:
        sentences.append(
            f"It passed over detail below {100 * choices.noise_floor:g}% of the "
            "residual spread."
        )
    resampler = result.outcome.resampler
    assert resampler is not None
    floor = f"; none can be below {1 / (resampler.n_resamples + 1):.3g}"
    floor *= not resampler.exact
    sentences.append(f"P-values came from {_resampling(result, terms)}{floor}.")
    if result.caution is not None:
        sentences.append(f"The {result.caution}.")
    how, shown = choices.correction.method.text, [t.of_curves or t for t in terms]
    if choices.correction.parameter == "cluster_threshold":
        levels = (
            choices.correction.threshold(t.field(), choices.tuning) for t in shown
        )
        how += f" above {enumeration([*dict.fromkeys(f'{x:.4g}' for x in levels)])}"
    elif step := choices.correction.step(choices.tuning):
        how += f" in steps of {step:g}"
    each = " for each term" * (len(terms) > 1)
    sentences.append(
        f"Regions were found by {how}, holding the {choices.correction.error_rate} "
        f"at {problem.alpha:g}{each}."
    )
    if result.finds_clusters:
        sentences.append(
            "A significant cluster holds a difference, but its edges are descriptive."
        )
    sentences.append(
        "Effect sizes are partial ω², averaged over the domain, with approximate "
        "jackknife intervals. Differences are the model's estimates; their intervals "
        "are two-sided, simultaneous over the domain, and resampled apart from the "
        "tests."
    )
    return sentences


def _resampling(result: AnovaResult, terms: list[TermResult]) -> str:
    """Name each way of resampling, with the number of resamples."""
    ways = []
    for term in terms:
        problem, resampler = term.problem, term.outcome.resampler
        assert resampler is not None
        way = "sign flips of whole residual curves (the wild bootstrap, Wu 1986)"
        if problem.method == "permutation":
            way = "permutations of whole residual curves (Freedman and Lane 1983)"
            if problem.hypothesis().exchange == "signs":
                way = "sign flips of whole curves"
        count = resampler.n_resamples
        ways.append(
            f"all {count + 1:,} {way}" if resampler.exact else f"{count:,} {way}"
        )
    pooled = (
        result.problem.equal_var
        and len(result.problem.hypothesis().units.groups or ()) > 1
    )
    assumed = ", assuming equal variances" * (pooled and result.caution is None)
    return enumeration(list(dict.fromkeys(ways))) + assumed


def _software(result: AnovaResult) -> str:
    version = import_module(__name__.partition(".")[0]).__version__
    return (
        f"We used FunctionalANOVA of skfanova {version}, with the seed "
        f"random_state={result.problem.plan.seed}."
    )


def _results(term: TermResult) -> list[str]:
    shown, alpha = term.of_curves or term, term.problem.alpha
    problem, pvalue = shown.problem, term.outcome.calibration.pvalue
    hypothesis = problem.hypothesis()
    omega, (low, high) = (
        domain_mean(shown.omega_squared, problem.sample),
        omega_interval(hypothesis, problem.errors, alpha),
    )
    level, rejects = f"{100 * (1 - alpha):g}% CI", pvalue <= alpha
    subject = f"an effect of {term.design.name}"
    if isinstance(term.design, OneSample):
        subject = "a difference from the given mean"
    subject += f", {side(term)}" if term.choices.sign else ""
    sentences = [
        f"There was {'' if rejects else 'no significant '}evidence of {subject} (p = "
        f"{pvalue:.3g}; ω² = {max(omega, 0):.3f}, {level} {low:.3f} to {high:.3f})."
    ]
    if not term.can_reject:
        sentences.append(f"However, {HOPELESS}.")
    by_direction: dict[str, list[EffectRegion]] = {}
    regions, more = regions_of(shown, sizes=True)
    for region in regions:
        by_direction.setdefault(region.told, []).append(region)
    counts = problem.sample.grid.axis.counts
    lead = "It was found" if rejects else "The separate test of regions found it"
    clusters = shown.finds_clusters
    tops = [max(own, key=lambda one: one.height) for own in by_direction.values()]
    for regions, top in zip(by_direction.values(), tops, strict=True):
        places = [one.where for one in regions]
        where = (enumeration if problem.sample.grid.is_line else "; ".join)(places)
        noun = counts if len(regions) > 1 or " to " in where else counts[:-1]
        where = f"{noun} {where}".strip()
        at = "at"
        if clusters:
            at = f"in {'clusters' if len(regions) > 1 else 'a cluster'} that covered"
        sentences.append(f"{lead} {at} {where} ({_peak(top, level, clusters)}).")
        lead = "It was also found"
    sentences += [f"There were {more} smaller regions (see regions_)."] * bool(more)
    if tops and not rejects:
        sentences.append(_EITHER)
    if any(top.size and top.size.low < 0 < top.size.high for top in tops):
        sentences.append(_HOLDS_ZERO)
    if rejects and not by_direction:
        found = f", but {tell_parts(term)[0]}" if term.parts else ""
        sentences.append(f"No {shown.finding} stood out{found}.")
        sentences += [_NO_SHAPE] * bool(term.parts)
    return sentences


def _peak(top: EffectRegion, level: str, cluster: bool) -> str:
    pvalue = f"{'cluster' if cluster else 'adjusted'} p = {top.pvalue:.3g}"
    text = f"{top.told}; strongest at {top.peak}, {pvalue}"
    if top.size is not None:
        label, estimate, low, high = top.size
        text += f", {label} = {estimate:.3g}, {level} {low:.3g} to {high:.3g}"
    return text
