"""Numbers read off the mean curves of any design, with their intervals."""

import math
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from .._design.hypothesis import Family
from .._errors.base import Influences
from .._inference.plausible import Quantity, infer
from .._input.line import COEFFICIENTS
from .._input.window import Window
from .._results.measurement import Measured, Measurement
from .._statistics.measures.denoising import choose_penalty, risks_of
from .._statistics.measures.kinds import Measure, Nature, read_measures
from .._utils.limits import check_memory
from .._utils.messages import quote
from .._utils.params import check_fraction, check_option
from .._utils.typing import Array
from .assumptions import warn_if_pooled
from .problem import Problem
from .readings import Readout, Track, read_tracks

_FEWEST_RESAMPLES = 999
_IN_EACH_TAIL = 2  # resamples, at least, at Bonferroni's level
_FEWEST_POINTS = 3  # for a time


class Wanted(NamedTuple):
    """The arguments of ``measure``, but for ``at``."""

    what: Any
    window: Any
    factor: Any
    of: str
    control: Any
    by: Any
    fraction: float


class _Curves(NamedTuple):
    """The ``family`` that is measured, and the ``pairs`` of its members, by label.

    ``null`` is the curve against which each member's sums are tested, if any.
    """

    family: Family
    pairs: dict[str, tuple[int, int]]
    null: Array | None


def measure_curves(problem: Problem, wanted: Wanted) -> Measurement:
    """Measure the curves themselves, also where their coefficients were tested."""
    check_option("of", wanted.of, ("means", "differences"))
    check_fraction("fraction", wanted.fraction)
    measures, problem = read_measures(wanted.what, wanted.fraction), _of_curves(problem)
    sample = problem.sample
    window = Window.of(wanted.window, sample.grid)
    family, pairs, null = _choose_curves(problem, wanted)
    warn_if_pooled(problem, family)
    influences = problem.errors.influences(family)
    curves, tracks = _tracks(problem, family, influences, window, measures)
    of_times = tracks
    if any(one.is_time for one in measures) and (fit := problem.design.finer(sample)):
        finer = replace(problem, design=fit[0], sample=fit[1])
        own = _choose_curves(finer, wanted).family
        of_times = _tracks(finer, own, finer.errors.influences(own), window, measures)[
            1
        ]
    asked = [
        (one, other if one.is_time else track)
        for track, other in zip(tracks, of_times, strict=True)
        for one in measures
    ]

    n_channels, labels = sample.n_channels, family.labels
    count = max(len(labels), len(pairs)) * n_channels * len(measures)
    needed = math.ceil(2 * _IN_EACH_TAIL * count / problem.alpha)
    size = max(problem.plan.n_resamples, _FEWEST_RESAMPLES, needed)
    what = f"{count:,} measures with {size:,} resamples"
    check_memory(64 * count * size, what, "Ask for fewer, or pass a control=.")
    plan = replace(problem.plan, n_resamples=size)
    readings, normal = read_tracks(asked, len(influences.strata), plan)

    def read(member: int, channel: int, number: int) -> Readout:
        return readings[(member * n_channels + channel) * len(measures) + number]

    columns = [(c, n, one) for n, one in enumerate(measures) for c in range(n_channels)]
    nulls = (
        None if null is None else np.broadcast_to(null, (n_channels, len(window.axis)))
    )
    levels, compared = [], []
    for channel, number, measure in columns:
        used, value = tracks[channel].window, None
        if nulls is not None and measure.nature is Nature.SUM:
            value = float(measure.read(nulls[channel, used.positions][None], used)[0])
        for member, label in enumerate(labels):
            one = read(member, channel, number)
            row = Measured(
                label,
                measure.name,
                channel,
                measure.is_time,
                member,
                one.doubt,
                one.place,
                one.sign,
            )
            quantity = _of_level(measure, one, influences, window)
            levels.append((row, quantity._replace(null=value)))
        for label, ends in pairs.items():
            a, b = (read(member, channel, number) for member in ends)
            row = Measured(label, measure.name, channel, measure.is_time)
            compared.append((row, _of_pair(measure, a, b, influences, window)))
    rows = []
    for part in (levels, compared):
        inferred = infer([quantity for _, quantity in part], normal, problem.alpha)
        for (row, quantity), (low, high, p) in zip(part, inferred, strict=True):
            rows.append(
                row._replace(
                    estimate=quantity.estimate, lower=low, upper=high, pvalue=p
                )
            )
    return Measurement(
        level=1 - problem.alpha,
        _rows=tuple(rows),
        _window=window,
        _curves=curves.reshape(len(labels), n_channels, -1),
        _channels=tuple(sample.channels) if sample.curves.ndim == 3 else (),
        _used=np.array([len(track.curve) for track in tracks[:n_channels]]),
        _n_unmasked=int(np.isin(window.positions, sample.grid.order).sum()),
        _factor=next(iter(family.factors), "group"),
        _of_differences=wanted.of == "differences",
        _fraction=wanted.fraction,
        _n_resamples=size,
        _denoised=any(track.penalty for track in tracks),
    )


def _of_curves(problem: Problem) -> Problem:
    if problem.raw is not None:
        raise ValueError(
            "A measure is in the units of the curves, which ranks have lost. Fit with "
            "ranks=False."
        )
    problem = problem if problem.source is None else problem.of_source(problem.source)
    if problem.sample.grid.axis == COEFFICIENTS:
        raise ValueError(
            "X holds coefficients, and the curves behind them are lost. Put the "
            "projector last before the test, or test the curves."
        )
    return problem


def _choose_curves(problem: Problem, wanted: Wanted) -> _Curves:
    factor, control, by = wanted.factor, wanted.control, wanted.by
    if wanted.of == "means":
        marginals = problem.design.marginals(problem.sample, factor, by, False)
        family, pairs = marginals.means(), marginals.pairs_of_means(control)
        return _Curves(
            problem.errors.assume(family), pairs, problem.design.facts().popmean
        )
    family = problem.differences(factor, control, by)
    labels, compared = family.labels, family.compared
    pairs = {
        f"({labels[a]}) - ({labels[b]})": (a, b)
        for a, b in combinations(range(len(compared)), 2)
        if compared[a][:3] == compared[b][:3]
    }
    return _Curves(family, pairs, np.zeros(()))


def _tracks(
    problem: Problem,
    family: Family,
    influences: Influences,
    window: Window,
    measures: list[Measure],
) -> tuple[Array, list[Track]]:
    """Return the whole curves, and a track for each member and channel in turn."""
    sample, scaled = problem.sample, family.scaled
    grid, n_channels = sample.grid, sample.n_channels
    estimate = problem.errors.estimate(family)
    curves, dfs = grid.unfold(estimate.values), grid.unfold(estimate.dfs)
    # The column of the responses at each point; -1 where there is none.
    columns = np.where(scaled.varying, scaled.varying.cumsum() - 1, -1)
    columns = grid.unfold(columns.reshape(n_channels, -1), -1)
    by_channel = []
    for channel in range(n_channels):
        own = window.keeping(~np.isnan(curves[channel]))
        _require_points(
            own, measures, sample.channels[channel] if n_channels > 1 else None
        )
        at, tracks = columns[channel, own.positions], []
        for member, (units, psi) in enumerate(zip(*influences[:2], strict=True)):
            panel = member * n_channels + channel
            varying = dfs[panel, own.positions[at >= 0]]
            df = float(np.median(varying)) if len(varying) else 1.0
            psi = psi[:, at] * np.where(at >= 0, scaled.scale[at], 0.0)
            tracks.append(Track(own, curves[panel, own.positions], units, psi, df))
        if any(one.nature is not Nature.SUM for one in measures):
            risks = [risks_of(own.x, one.curve, one.influences) for one in tracks]
            tracks = [replace(one, penalty=choose_penalty(risks)) for one in tracks]
        by_channel.append(tracks)
    return curves, [track for own in zip(*by_channel, strict=True) for track in own]


def _require_points(window: Window, measures: list[Measure], channel: Any) -> None:
    needed = _FEWEST_POINTS if any(one.is_time for one in measures) else 1
    if len(window.x) < needed:
        where = "" if channel is None else f" of {quote(channel)}"
        raise ValueError(
            f"The window holds {len(window.x)} point(s){where} with an estimate, but "
            f"these measures need {needed}. Widen it."
        )


def _of_level(
    measure: Measure, one: Readout, influences: Influences, window: Window
) -> Quantity:
    shift = window.into_cycle(one.estimate) if measure.is_time else 0.0
    low, high = one.reach
    return _quantity(
        measure, one.estimate + shift, one.steps, one.parts, one.df, influences
    )._replace(
        reach=(low + shift, high + shift),
        doubtful=_sides(one) if _is_lost(measure, one) else None,
    )


def _of_pair(
    measure: Measure, a: Readout, b: Readout, influences: Influences, window: Window
) -> Quantity:
    """On a whole cycle, a difference of times takes the shorter way."""
    difference, shift = a.estimate - b.estimate, 0.0
    if measure.is_time and window.closed and window.period is not None:
        shift = -window.period * round(difference / window.period)
    steps, parts = a.steps - b.steps, a.parts - b.parts
    quantity = _quantity(
        measure, difference + shift, steps, parts, a.df + b.df, influences
    )
    reach = a.reach[0] - b.reach[1] + shift, a.reach[1] - b.reach[0] + shift
    if _is_lost(measure, a) or _is_lost(measure, b):
        (a_low, a_high), (b_low, b_high) = _sides(a), _sides(b)
        quantity = quantity._replace(doubtful=(a_low - b_high, a_high - b_low))
    return quantity._replace(null=0.0, reach=reach)


def _is_lost(measure: Measure, reading: Readout) -> bool:
    return measure.is_time and reading.doubt is not None


def _sides(one: Readout) -> tuple[Array, Array]:
    """Return the lower and the upper steps of a time; in doubt, to its reach's ends."""
    if one.doubt is None:
        return one.steps, one.steps
    low, high = (np.full(len(one.steps), end - one.estimate) for end in one.reach)
    return low, high


def _quantity(
    measure: Measure,
    estimate: float,
    steps: Array,
    parts: Array,
    most_df: float,
    influences: Influences,
) -> Quantity:
    """Add Satterthwaite's degrees of freedom, from the variance in each stratum."""
    size = max(float(np.abs(parts).max()), 1e-300)
    variances = np.bincount(influences.strata, (parts / size) ** 2)
    df = most_df
    if variances.any():
        df = min(df, variances.sum() ** 2 / (variances**2 / influences.dfs).sum())
    error = size * math.sqrt(variances.sum()) if measure.nature is Nature.SUM else None
    return Quantity(estimate, steps, df, error)
