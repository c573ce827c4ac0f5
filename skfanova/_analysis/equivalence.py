"""Whether the differences that a fitted design estimates are negligible."""

from typing import Any

import numpy as np

from .._inference.equivalence import one_sided_tests
from .._input.line import COEFFICIENTS
from .._input.margins import check_margin
from .._results.equivalence import Equivalence
from .._utils.messages import warn
from .assumptions import warn_if_pooled
from .comparisons import tests_with_band
from .problem import Problem


def equivalence(
    problem: Problem, margin: Any, columns: Any, factor: Any, control: Any, by: Any
) -> Equivalence:
    """Test on the curves, also where a projector's coefficients were tested.

    ``columns`` are the names of X's, if it had any.
    """
    if problem.raw is not None:
        raise ValueError(
            "A margin is in the units of the curves, which ranks have lost. Fit with "
            "ranks=False, or see confidence_bands('differences') for how far the "
            "probability of superiority can be from ½."
        )
    problem = problem if problem.source is None else problem.of_source(problem.source)
    sample, alpha, grid = problem.sample, problem.alpha, problem.sample.grid
    if grid.axis == COEFFICIENTS:
        raise ValueError(
            "X holds coefficients, and the curves behind them are lost, so a margin "
            "has no units. Put the projector last before the test, or test the curves."
        )
    channels = sample.channels if sample.curves.ndim == 3 else []
    limits = check_margin(margin, channels, grid, columns)
    factor = problem.design.factor if factor is None else factor
    family = problem.differences(factor, control, by)
    warn_if_pooled(problem, family)
    band = tests_with_band(problem, family)[1].warned()
    lower, upper = (np.tile(limit, (len(family.contrasts), 1)) for limit in limits)
    estimate = problem.errors.estimate(family)
    skews = family.scaled.expand(problem.errors.skewness(family)).reshape(lower.shape)
    pvalues, low, high = one_sided_tests(estimate, skews, (lower, upper), alpha)
    tested = ~np.isnan(grid.fold(band.estimate))
    pvalue = float(pvalues[tested].max())
    within = (grid.fold(band.lower) > lower) & (grid.fold(band.upper) < upper)
    untested = int((~tested).any(axis=0).sum())
    if untested:
        warn(
            f"At {untested} of the {len(grid)} points too few curves are observed, so "
            "equivalence is tested only at the others. To confirm that, leave those "
            "points out by a Grid's mask."
        )
    return Equivalence(
        pvalue,
        float(np.maximum(-low, high)[tested].max()),
        grid.unfold(tested if pvalue <= alpha else within & (pvalues <= alpha), False),
        band,
        grid.unfold(lower),
        grid.unfold(upper),
        alpha,
        _bounds=grid.unfold(np.array([low, high])),
        _untested=untested,
    )
