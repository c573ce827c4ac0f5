"""The analysis of a whole design: how each term is calibrated, and its test."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..._design.terms import TermDesign
from ..._input.line import COEFFICIENTS
from ..._statistics.diagnostics.unequal import group_without_spread
from ..result import Problem
from ..terms import collect_terms
from .analysis import AnovaResult, Choices, analyse_term
from .plots import PLOTS


def analyse(
    design: TermDesign,
    pose: Callable[[TermDesign], Problem],
    choices: Choices,
    method: str,
) -> AnovaResult:
    """Test every term. ``pose`` puts the curves in a design; ``method`` is as asked."""
    problem, results = pose(design), []
    _require_direction(problem, choices)
    _require_domain(problem, choices)
    for one in design.each_term():
        chosen = one.name == design.name
        own = replace(problem, design=design if chosen else one)
        if one.subjects is not design.subjects:  # a nested term has its own units
            own = pose(one)
        own, small = _calibrate(own, method)
        result = analyse_term(own, choices._replace(sign=choices.sign * chosen))
        results.append(replace(result, plots=PLOTS, small=small))
    main = next(one for one in results if one.design is design)
    return AnovaResult(
        **collect_terms(main.problem, results),
        plots=PLOTS,
        choices=choices,
        parts=main.parts,
        small=main.small,
    )


def _calibrate(problem: Problem, asked: str) -> tuple[Problem, str | None]:
    """Settle how to resample; with that comes a group that is too small, if any."""
    design, method, equal_var = problem.design, problem.method, problem.equal_var
    assert isinstance(design, TermDesign)
    clusters, small = getattr(design, "clusters", None), design.small_group()
    if clusters is not None:
        if asked == "permutation":
            raise ValueError(
                "Curves with gaps, and subjects with different rows, cannot be "
                "permuted. Use method='auto', which flips signs."
            )
        method = "wild_bootstrap"
        pooled = clusters.singletons and (equal_var or small is not None)
        small, equal_var = None if pooled and equal_var else small, pooled
    elif equal_var:
        small = None
    elif small is not None:
        if asked != "auto":
            raise ValueError(
                f"The {small}, but the wild bootstrap needs four in every group. "
                "Use method='auto', which then permutes."
            )
        method, equal_var = "permutation", True
    elif asked == "auto" and (small := group_without_spread(problem.hypothesis())):
        method, equal_var = "permutation", True
    settings: Any = {"method": method, "equal_var": equal_var}
    return replace(problem, **settings, moderated=not equal_var), small


def _require_direction(problem: Problem, choices: Choices) -> None:
    design = problem.design
    assert isinstance(design, TermDesign)
    if choices.sign and problem.sample.grid.axis == COEFFICIENTS:
        raise ValueError(
            "The signs of a projector's coefficients do not say which curve is higher. "
            "For a one-sided test, leave the projector out or use a smoother."
        )
    if choices.sign and choices.joint:
        raise ValueError(
            "T² has no direction. For a one-sided test use channels='separate'."
        )
    if choices.sign and (df := design.hypothesis(problem.sample).df) > 1:
        raise ValueError(
            f"A one-sided test needs a term of one degree of freedom, but "
            f"{design.name!r} has {df}. Use alternative='two-sided', choose another "
            "term, or pass two of its levels only."
        )


def _require_domain(problem: Problem, choices: Choices) -> None:
    grid = (problem.source or problem.sample).grid
    if choices.statistic == "neyman" and problem.sample.grid.mesh is not None:
        raise ValueError(
            "statistic='neyman' needs axes to lay its cosines along, but the grid is a "
            "mesh. Use statistic='adaptive'."
        )
    if choices.joint and grid.adjacency is not None:
        raise ValueError(
            "channels='joint' makes one statistic of all channels, so none has "
            "neighbours. Use channels='separate', or leave adjacency out."
        )
