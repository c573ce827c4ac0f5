"""Corrections of pointwise tests: each is a function of a field and its grid."""

from collections.abc import Callable
from numbers import Real
from typing import Any

from .clusters import cluster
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
}


def check_thresholds(cluster_threshold: Any, tfce_step: Any) -> None:
    """Require that the corrections' own parameters are positive, if given."""
    given = {"cluster_threshold": cluster_threshold, "tfce_step": tfce_step}
    for name, value in given.items():
        if value is not None and not (isinstance(value, Real) and float(value) > 0):
            raise ValueError(f"{name} must be None or positive; got {value!r}.")
