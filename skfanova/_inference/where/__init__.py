"""Corrections of pointwise tests: each is a function of a field and its grid."""

from collections.abc import Callable
from numbers import Real
from typing import Any

from ..._fields.field import Field
from ..._input.domain import Domain
from ..._resampling.runner import Plan
from .clusters import cluster
from .depth import cluster_depth
from .fdr import fdr
from .intervals import interval
from .step_down import westfall_young
from .tally import Corrected
from .tfce import tfce

# By the value of ``correction``: the name for a report, and the function.
CORRECTIONS: dict[str, tuple[str, Callable[..., Corrected]]] = {
    "westfall_young": ("Westfall-Young step-down", westfall_young),
    "fdr": ("False discovery rate", fdr),
    "interval": ("Interval-wise testing", interval),
    "cluster": ("Cluster mass", cluster),
    "tfce": ("Threshold-free cluster enhancement", tfce),
    "cluster_depth": ("Cluster depth", cluster_depth),
}


def correct(
    name: str,
    field: Field,
    grid: Domain,
    plan: Plan,
    cluster_threshold: float | None,
    tfce_step: float | None,
) -> Corrected:
    """Apply a correction, with whichever of the two parameters it takes."""
    own = {"cluster": cluster_threshold, "cluster_depth": cluster_threshold}
    own["tfce"] = tfce_step
    return CORRECTIONS[name][1](field, grid, plan, *[own.get(name)] * (name in own))


def check_domain(name: str, grid: Domain) -> None:
    """Refuse a correction that goes along a line where there is none."""
    if name in ("interval", "cluster_depth"):
        instead = "correction='westfall_young', 'cluster', 'tfce' or 'fdr'"
        grid.line(f"correction={name!r}", instead)
        if grid.adjacency is not None:
            raise ValueError(
                f"correction={name!r} goes along each channel, and cannot follow "
                f"adjacency across them. Leave adjacency out, or use {instead}."
            )


def check_thresholds(cluster_threshold: Any, tfce_step: Any) -> None:
    """Require that the corrections' own parameters are positive, if given."""
    given = {"cluster_threshold": cluster_threshold, "tfce_step": tfce_step}
    for name, value in given.items():
        if value is not None and not (isinstance(value, Real) and float(value) > 0):
            raise ValueError(f"{name} must be None or positive; got {value!r}.")
