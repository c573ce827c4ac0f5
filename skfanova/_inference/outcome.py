"""What a test finds."""

from collections.abc import Callable
from typing import NamedTuple

from .._resampling.laws import ClosedForm
from .._resampling.pvalues import Ranked
from .._resampling.runner import Plan, Resampler
from .._resampling.schemes import Scheme
from .._results.envelope import Envelope
from .._utils.typing import Array


class Located(NamedTuple):
    """An envelope, with the order of the resamples that it rests on.

    ``doubt`` says why its regions cannot be trusted, if they cannot.
    """

    envelope: Envelope
    ranking: Ranked
    doubt: str | None = None


class Outcome(NamedTuple):
    """A statistic, its calibration and, if that resampled, how and with what result.

    A test is its own envelope if that is ``located`` already, or if its ``null``
    holds the ``maxima`` of the pointwise statistic.
    """

    statistic: float
    calibration: Ranked | ClosedForm
    resampler: Resampler | None = None
    null: Array | None = None
    located: Located | None = None
    maxima: bool = False


def resample(
    plan: Plan,
    observed: float,
    statistic: Callable[[Array], Array],
    scheme: Scheme,
    width: int,
    ratio: Array | float = 0.0,
) -> Outcome:
    """Calibrate any statistic of draws; ``ratio`` holds the F-like values behind it."""
    resampler = plan.resampler(scheme)
    null = resampler.collect(statistic, width)
    return Outcome(observed, plan.rank(observed, null, ratio), resampler, null)
