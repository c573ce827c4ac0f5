"""Corrections of pointwise tests. Each is a file, and a row of ``CORRECTIONS``."""

from functools import partial

from ..._input.domain import Domain
from ..._utils import references
from ..._utils.references import cite
from .bands import pvalue_edge, score_edge
from .clusters import cluster
from .correction import Claim, Correction
from .depth import cluster_depth
from .fdr import fdr, fdr_edge, warn_of_floor
from .intervals import interval
from .step_down import step_down_edge, westfall_young
from .tfce import tfce

# By the value of the parameter ``correction``.
CORRECTIONS = {
    "westfall_young": Correction(
        function=westfall_young,
        edge=step_down_edge,
        title="Westfall-Young step-down",
        finder="the step-down",
        method=cite("the step-down maximum ({})", references.WESTFALL_YOUNG_1993),
        error_rate="family-wise error rate",
        claim=Claim.POINTS,
        is_maximum=True,
        bounds_statistic=True,
    ),
    "fdr": Correction(
        function=fdr,
        edge=fdr_edge,
        title="False discovery rate",
        finder="the false discovery rate",
        heading="Benjamini-Hochberg",
        legend="FDR-adjusted",
        method=cite(
            "adjusted pointwise p-values ({})", references.BENJAMINI_HOCHBERG_1995
        ),
        error_rate="false discovery rate",
        claim=Claim.POINTS,
        sums_points=True,
        takes_laws=True,
        bounds_statistic=True,
        doubt=warn_of_floor,
    ),
    "interval": Correction(
        function=interval,
        edge=pvalue_edge,
        title="Interval-wise testing",
        finder="interval-wise testing",
        method=cite("interval-wise testing ({})", references.PINI_VANTINI_2017),
        error_rate="interval-wise error rate",
        claim=Claim.INTERVALS,
        sums_points=True,
        needs_line=True,
    ),
    "cluster": Correction(
        function=cluster,
        edge=partial(score_edge, "cluster mass"),
        title="Cluster mass",
        finder="the cluster test",
        legend="Cluster",
        statistic="largest cluster mass",
        method=cite("cluster mass ({})", references.MARIS_OOSTENVELD_2007),
        error_rate="family-wise error rate of clusters",
        claim=Claim.CLUSTERS,
        parameter="cluster_threshold",
    ),
    "tfce": Correction(
        function=tfce,
        edge=partial(score_edge, "TFCE score"),
        title="Threshold-free cluster enhancement",
        finder="cluster enhancement",
        legend="TFCE",
        statistic="largest TFCE score",
        method=cite(
            "threshold-free cluster enhancement ({})", references.SMITH_NICHOLS_2009
        ),
        error_rate="family-wise error rate of clusters",
        claim=Claim.CLUSTERS,
        parameter="tfce_step",
    ),
    "cluster_depth": Correction(
        function=cluster_depth,
        edge=pvalue_edge,
        title="Cluster depth",
        finder="cluster depth",
        method=cite(
            "the depth ({}) of points in clusters", references.FROSSARD_RENAUD_2022
        ),
        error_rate="family-wise error rate",
        claim=Claim.POINTS,
        parameter="cluster_threshold",
        needs_line=True,
    ),
}


def check_domain(name: str, grid: Domain) -> None:
    """Refuse a correction that goes along a line where there is none."""
    if not CORRECTIONS[name].needs_line:
        return
    *others, last = (repr(n) for n, one in CORRECTIONS.items() if not one.needs_line)
    instead = f"correction={', '.join(others)} or {last}"
    grid.line(f"correction={name!r}", instead)
    if grid.adjacency is not None:
        raise ValueError(
            f"correction={name!r} goes along each channel, and cannot follow "
            f"adjacency across them. Leave adjacency out, or use {instead}."
        )
