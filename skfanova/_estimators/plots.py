"""The display of a result for each kind of plot; only these load the plotting."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._inference.envelopes.orderings import CurveRanking
from .._inference.projections import Projections
from .._statistics.effect_size import domain_mean
from .result import Problem, Result


def plot_result(result: Result, kind: str) -> Any:
    """Return the display, not yet drawn."""
    from .. import plotting

    if kind in result.plots:
        return result.plots[kind](result, plotting)
    if kind in ("envelope", "curves"):
        result = result.of_curves or result
    sample = result.problem.sample
    data, grid = (sample.curves, sample.groups), sample.grid
    if kind in ("envelope", "coefficients"):
        return plotting.EnvelopeDisplay(result.located.envelope)
    if kind == "curves":
        names = sample.channel_names
        return plotting.CurvesDisplay(*data, grid=grid, channel_names=names)
    if kind == "observed":
        if sample.curves.ndim == 3:  # a point counts where all channels are seen
            data = sample.curves.sum(axis=1), sample.groups
        return plotting.ObservationDisplay(*data, grid=grid)
    if kind == "null":
        return _null(result, plotting)
    omega, term = result.omega_squared, getattr(result.problem.design, "name", None)
    titles = sample.channels if sample.curves.ndim == 3 else [term]
    pointwise = omega.reshape(sample.curves.shape[1:])
    return plotting.EffectSizeDisplay(
        grid, pointwise, domain_mean(omega, sample), titles
    )


def _null(result: Result, plotting: Any) -> Any:
    statistic, calibration, _, null, *_ = result.outcome
    if null is not None:
        name = "Statistic"
        if isinstance(calibration, CurveRanking):
            name = "Most extreme rank (the p-value also breaks its ties)"
            if result.ordering != "erl":
                name = "Measure of the most extreme rank"
        return plotting.NullDistributionDisplay(
            null, float(statistic), calibration.pvalue, name
        )
    law = getattr(calibration, "law", None)
    if law is None:
        raise ValueError(
            f"method={result.problem.method!r} combines many p-values and has no null "
            "distribution to draw. Use method='auto'."
        )
    return plotting.NullLawDisplay(law, vars(calibration)["value"], calibration.pvalue)


def pvalue_curves(title: str, result: Result, plotting: Any) -> Any:
    found, problem = result.attributes, result.problem
    curves = found["pointwise_pvalues_"], found["adjusted_pvalues_"]
    grid = problem.sample.grid
    return plotting.PValueCurveDisplay(grid, *curves, problem.alpha, title)


def pvalue_path(
    project: Callable[[Problem], Projections], result: Result, plotting: Any
) -> Any:
    """Draw the p-value that the first 1, 2, ... projections would give."""
    found = project(result.problem)
    outcomes = map(found.combine, range(1, len(found.pvalues) + 1))
    path = np.array([outcome.calibration.pvalue for outcome in outcomes])
    return plotting.ProjectionDisplay(path, result.problem.alpha)


def candidates(names: list[str], result: Result, plotting: Any) -> Any:
    table, alpha = result.attributes["results_"], result.problem.alpha
    return plotting.SearchDisplay(
        names, table["pvalue"], table["adjusted_pvalue"], alpha
    )
