"""The front door's own plots."""

from typing import Any

import numpy as np

from ..._design.onesample import OneSample
from ..._inference.where import CORRECTIONS
from .analysis import TermResult
from .findings import describe_parts, is_faint
from .summary import side

_REGIONS = {"cluster": "Cluster", "tfce": "TFCE", "fdr": "FDR-adjusted"}


def _overview(result: TermResult, plotting: Any) -> Any:
    shown = result.of_curves or result
    design, sample, envelope = (
        shown.design,
        shown.problem.sample,
        shown.located.envelope,
    )
    (name, statistic), choices = shown.statistic_curves, shown.choices
    critical, line = None, "Critical value"
    if choices.correction in ("westfall_young", "fdr"):
        critical = envelope.lower if choices.sign < 0 else envelope.upper
        constant = ~shown.field().layout.varying.reshape(critical.shape)
        critical = np.where(constant, np.nan, critical)
    elif choices.correction == "cluster":
        height = choices.cluster_threshold or shown.field().threshold
        critical = np.full(statistic.shape, height * (choices.sign or 1))
        line = "Cluster threshold"
    shape = sample.n_channels, len(sample.grid)  # joint channels share one statistic
    pvalue = result.outcome.calibration.pvalue
    heading = f"{design.name}: global p = {pvalue:.3g}"
    heading += f", {side(result)}" if choices.sign else ""
    if result.parts and pvalue <= result.problem.alpha and not envelope.outside.any():
        heading += "\nNo single point stands out, but " + describe_parts(result)[0]
    if is_faint(result):
        heading += "\nThe evidence is in details far too small to see here"
    curves, others = design.shown_curves(sample)
    heading += f"\nCurves adjusted for {', '.join(others)}" if others else ""
    return plotting.OverviewDisplay(
        plotting.CurvesDisplay(
            curves,
            design.shown_groups(),
            grid=sample.grid,
            channel_names=sample.channel_names,
        ),
        np.broadcast_to(statistic, shape),
        np.broadcast_to(envelope.outside, shape),
        critical=None if critical is None else np.broadcast_to(critical, shape),
        reference=design.popmean if isinstance(design, OneSample) else None,
        heading=heading,
        names=(
            name,
            line,
            f"{_REGIONS.get(choices.correction, 'Adjusted')} p ≤ {envelope.alpha:g}",
        ),
    )


def _pvalues(result: TermResult, plotting: Any) -> Any:
    shown = result.of_curves or result
    found, problem = shown.corrected, shown.problem
    if len(found.raw) > 1:
        raise ValueError("kind='pvalues' draws one channel. Use kind='overview'.")
    title = CORRECTIONS[shown.choices.correction][0]
    curves = found.raw[0], found.adjusted[0]
    return plotting.PValueCurveDisplay(
        problem.sample.grid, *curves, problem.alpha, title
    )


PLOTS = {"overview": _overview, "pvalues": _pvalues}
