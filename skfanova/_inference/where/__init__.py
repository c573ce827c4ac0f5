"""Corrections of pointwise tests: each is a function of a field and its grid."""

from collections.abc import Callable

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
