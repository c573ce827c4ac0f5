"""The display that a fitted test shows for each kind of plot."""

from collections.abc import Callable
from typing import Any

from .._inference.envelopes.orderings import CurveRanking
from ._curves import CurvesDisplay, ObservationDisplay
from ._envelope import EnvelopeDisplay
from ._panels import PanelDisplay
from ._results import (
    EffectSizeDisplay,
    NullDistributionDisplay,
    NullLawDisplay,
    ProjectionDisplay,
    PValueCurveDisplay,
    SearchDisplay,
)


def display_of(test: Any, kind: str) -> PanelDisplay:
    """Return the display, not yet drawn."""
    return _DISPLAYS[kind](test)


def _curves(test: Any) -> PanelDisplay:
    sample = test._sample
    return CurvesDisplay(
        sample.curves,
        sample.groups,
        grid=sample.grid.points,
        channel_names=sample.channel_names,
    )


def _observed(test: Any) -> PanelDisplay:
    sample = test._sample
    return ObservationDisplay(sample.curves, sample.groups, grid=sample.grid.points)


def _null(test: Any) -> PanelDisplay:
    calibration = test._outcome.calibration
    if hasattr(test, "null_distribution_"):
        null = test.null_distribution_
        name = "Statistic"
        if isinstance(calibration, CurveRanking):
            name = "Most extreme rank (the p-value also breaks its ties)"
            if getattr(test, "ordering", "erl") != "erl":
                name = "Measure of the most extreme rank"
        return NullDistributionDisplay(null, test.statistic_, test.pvalue_, name)
    law = getattr(calibration, "law", None)
    if law is None:
        raise ValueError(
            f"method={test.method_!r} combines many p-values and has no null "
            "distribution to draw. Use method='auto'."
        )
    return NullLawDisplay(law, calibration.value, test.pvalue_)


def _effect_size(test: Any) -> PanelDisplay:
    sample = test._sample
    titles = (
        sample.channels if sample.curves.ndim == 3 else [getattr(test, "term_", None)]
    )
    pointwise = test.pointwise_effect_size_
    return EffectSizeDisplay(sample.grid.points, pointwise, test.effect_size_, titles)


def _pvalues(test: Any) -> PanelDisplay:
    raw, adjusted = test.pointwise_pvalues_, test.adjusted_pvalues_
    return PValueCurveDisplay(
        test.grid_, raw, adjusted, test.alpha, test._correction_name
    )


def _search(test: Any) -> PanelDisplay:
    raw, adjusted = test.results_["pvalue"], test.results_["adjusted_pvalue"]
    return SearchDisplay(test._candidate_names(), raw, adjusted, test.alpha)


_DISPLAYS: dict[str, Callable[[Any], PanelDisplay]] = {
    "envelope": lambda test: EnvelopeDisplay(test.envelope_),
    "curves": _curves,
    "observed": _observed,
    "null": _null,
    "effect_size": _effect_size,
    "pvalues": _pvalues,
    "projections": lambda test: ProjectionDisplay(test._pvalue_path(), test.alpha),
    "search": _search,
}
