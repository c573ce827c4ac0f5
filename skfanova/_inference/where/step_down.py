"""The step-down maximum (Westfall and Young 1993)."""

import numpy as np

from ..._fields.algebra import accumulate
from ..._fields.field import Field
from ..._input.domain import Domain
from ..._resampling.runner import Plan
from ..._utils.typing import Array
from .tally import Corrected, Strip, count_rows, tally


def westfall_young(field: Field, grid: Domain, plan: Plan) -> Corrected:
    """Compare each point with the resampled maximum over the points no higher."""
    found = tally(Strip(field, grid), plan, count=_count)
    adjusted = np.empty_like(found.counted)
    order = np.argsort(found.thresholds, kind="stable")
    adjusted[order] = np.maximum.accumulate(found.counted[::-1])[::-1]
    outcome = found.outcome._replace(maxima=not field.signed)  # t has been squared
    return found._replace(outcome=outcome).corrected(adjusted)


def _count(curves: Array, thresholds: Array) -> Array:
    order = np.argsort(thresholds, kind="stable")
    maxima = accumulate(np.maximum, curves[order])
    return count_rows(maxima >= thresholds[order, None])
