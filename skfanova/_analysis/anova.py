"""The analysis of a whole design: how each term is calibrated, and its test."""

from dataclasses import replace

from .._design.terms import TermDesign
from .._errors.choice import Asked, choose_errors
from .._input.line import COEFFICIENTS
from .._input.sample import Curves, Sample
from .analysis import Analysis
from .choices import Choices
from .problem import Settings
from .term import TermResult, analyse_term


def analyse(
    design: TermDesign,
    curves: Curves,
    settings: Settings,
    asked: Asked,
    choices: Choices,
) -> Analysis[TermResult]:
    """Test every term, under the error model that suits it."""
    sample, results = design.arrange(curves), {}
    _require_direction(design, sample, choices)
    _require_domain(curves, choices)
    for term in design.each_term():
        chosen = term.name == design.name
        term = design if chosen else term
        # A nested term has its own units.
        raw = sample if term.subjects is design.subjects else term.arrange(curves)
        own = term.ranked(raw) if choices.ranks else raw
        hypothesis = term.hypothesis(own)
        errors = choose_errors(hypothesis, asked)
        problem = settings.problem(curves, term, own, errors)
        if choices.ranks:
            problem = replace(problem, raw=raw)
        sided = choices if chosen else choices._replace(sign=0)
        results[term.name] = analyse_term(problem, errors.assume(hypothesis), sided)
    return Analysis(results[design.name], results)


def _require_direction(design: TermDesign, sample: Sample, choices: Choices) -> None:
    if choices.sign and sample.grid.axis == COEFFICIENTS:
        raise ValueError(
            "The signs of a projector's coefficients do not say which curve is higher. "
            "For a one-sided test, leave the projector out or use a smoother."
        )
    if choices.sign and choices.joint:
        raise ValueError(
            "T² has no direction. For a one-sided test use channels='separate'."
        )
    if choices.sign and (df := design.hypothesis(sample).df) > 1:
        raise ValueError(
            f"A one-sided test needs a term of one degree of freedom, but "
            f"{design.name!r} has {df}. Use alternative='two-sided', choose another "
            "term, or pass two of its levels only."
        )


def _require_domain(curves: Curves, choices: Choices) -> None:
    grid = (curves.source or curves).grid
    if choices.statistic == "neyman" and curves.grid.mesh is not None:
        raise ValueError(
            "statistic='neyman' needs axes to lay its cosines along, but the grid is a "
            "mesh. Use statistic='adaptive'."
        )
    if choices.joint and grid.adjacency is not None:
        raise ValueError(
            "channels='joint' makes one statistic of all channels, so none has "
            "neighbours. Use channels='separate', or leave adjacency out."
        )
