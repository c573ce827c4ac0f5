"""The display of a result for each kind of plot."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._analysis.problem import Problem
from .._analysis.result import Result
from .._design.terms import TermDesign
from .._inference.envelopes.orderings import CurveRanking
from .._inference.projections import Projections
from .._inference.where.tally import Corrected
from .._input.groups import Groups
from .._input.sample import Sample
from .._utils.messages import capitalized
from .._utils.typing import Array


class Names(NamedTuple):
    """What summaries and plots call a test and its ``statistic_``."""

    test: str
    statistic: str


def plot_result(result: Result, kind: str, names: Names, ax: Any) -> Any:
    """Return the display, not yet drawn."""
    from .. import plotting
    from ..plotting._choice import envelope_display, needs_maps
    from ..plotting._envelope import TestOf

    of_curves = result.of_curves if kind in ("envelope", "curves") else None
    problem = (of_curves or result).problem
    sample = problem.raw or problem.sample
    grid, n_channels = sample.grid, sample.n_channels
    if kind in ("envelope", "coefficients"):
        located, calibration = (of_curves or result).located, result.outcome.calibration
        test = TestOf(names.test, calibration.pvalue, located.ranking is calibration)
        return envelope_display(located.envelope, ax, test)
    if kind == "null":
        return _null(result, names, plotting)
    if kind in result.plots:
        return result.plots[kind](result, plotting)
    curves = grid.unfold(sample.curves)
    maps = needs_maps(grid, n_channels, ax)
    if kind == "curves":
        if maps:
            return map_display(
                plotting, sample, *group_maps(sample.curves, sample.groups)
            )
        return plotting.CurvesDisplay(
            curves, sample.groups, grid=grid, channel_names=sample.channel_names
        )
    if kind == "observed":
        if maps:
            counts = list(sample.n_observed)
            quantities = ["Curves observed"] * len(counts)
            return map_display(
                plotting, sample, counts, sample.groups.names, quantities
            )
        if curves.ndim == 3:  # a point counts where all channels are seen
            curves = curves.sum(axis=1)
        return plotting.ObservationDisplay(curves, sample.groups, grid=grid)
    omega, mean, design = (
        result.omega_squared,
        result.effect_size,
        result.problem.design,
    )
    term = design.name if isinstance(design, TermDesign) else None
    if maps:
        title = f"{term}: mean {mean:.3g}" if term else f"mean {mean:.3g}"
        return map_display(plotting, sample, [omega], [title], ["Partial ω²"])
    titles = sample.channels if sample.curves.ndim == 3 else [term]
    return plotting.EffectSizeDisplay(grid, sample.shaped(omega), mean, titles)


def group_maps(
    curves: Array, groups: Groups, subjects: Array | None = None
) -> tuple[list[Array], list[str], list[str]]:
    """Return the groups' means, their titles and their quantities."""
    means = (np.ma.masked_invalid(curves[rows]).mean(axis=0) for rows in groups.members)
    titles = groups.counted(subjects)
    return [mean.filled(np.nan) for mean in means], titles, ["Mean"] * len(titles)


def map_display(
    plotting: Any,
    sample: Sample,
    maps: Sequence[Array],
    titles: Sequence[str],
    quantities: Sequence[str],
    regions: Array | None = None,
    **texts: Any,
) -> Any:
    """Draw values at the sample's columns; joint channels share theirs."""
    shape = sample.n_channels, len(sample.grid)

    def shaped(values: Array, fill: Any) -> Array:
        whole = np.broadcast_to(values.reshape(-1, shape[1]), shape)
        return sample.shaped(whole.ravel(), fill)

    return plotting.MapDisplay(
        [shaped(1.0 * one, np.nan) for one in maps],
        grid=sample.grid,
        titles=titles,
        quantities=quantities,
        regions=None if regions is None else shaped(regions, False),
        channel_names=sample.channels,
        **texts,
    )


def pvalue_display(
    plotting: Any, problem: Problem, found: Corrected, title: str
) -> Any:
    """Draw raw and adjusted p-values: as curves, or for several channels as maps."""
    sample, alpha = problem.sample, problem.alpha
    if len(found.raw) == 1 == len(sample.grid.axes):
        curves = (sample.grid.unfold(p[0]) for p in (found.raw, found.adjusted))
        return plotting.PValueCurveDisplay(sample.grid, *curves, alpha, title)
    return map_display(
        plotting,
        sample,
        [-np.log10(found.raw), -np.log10(found.adjusted)],
        ["Raw", "Adjusted"],
        ["-log10 p"] * 2,
        found.adjusted <= alpha,
        outlined=f"Adjusted p ≤ {alpha:g}",
        heading=title,
    )


def _null(result: Result, names: Names, plotting: Any) -> Any:
    statistic, calibration, _, null, *_ = result.outcome
    if null is not None:
        name = capitalized(names.statistic)
        if isinstance(calibration, CurveRanking) and result.ordering == "erl":
            name = "Most extreme rank (the p-value also breaks its ties)"
        return plotting.NullDistributionDisplay(
            null, float(statistic), calibration.pvalue, name, title=names.test
        )
    law = getattr(calibration, "law", None)
    if law is None:
        raise ValueError(
            f"method={result.problem.method!r} combines many p-values and has no null "
            "distribution to draw. Use method='auto'."
        )
    return plotting.NullLawDisplay(law, vars(calibration)["value"], calibration.pvalue)


def pvalue_curves(title: str, found: Corrected, result: Result, plotting: Any) -> Any:
    return pvalue_display(plotting, result.problem, found, title)


def pvalue_path(
    project: Callable[[Problem], Projections], result: Result, plotting: Any
) -> Any:
    """Draw the p-value that the first 1, 2, ... projections would give."""
    found = project(result.problem)
    outcomes = map(found.test, range(1, len(found.pvalues) + 1))
    path = np.array([outcome.calibration.pvalue for outcome in outcomes])
    return plotting.ProjectionDisplay(path, result.problem.alpha)


def candidates(names: list[str], result: Result, plotting: Any) -> Any:
    table, alpha = result.attributes["results_"], result.problem.alpha
    return plotting.SearchDisplay(
        names, table["pvalue"], table["adjusted_pvalue"], alpha
    )
