"""What the rest of the package knows of a correction."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from numbers import Real
from typing import NamedTuple

from ..._fields.field import Field
from ..._input.domain import Domain
from ..._resampling.runner import Plan
from ..._utils.references import Cited
from ..._utils.typing import Array
from .tally import Corrected


class Claim(Enum):
    """What it means that a correction has found some points."""

    POINTS = "there is an effect at each of them"
    INTERVALS = "every interval that holds one of them has an effect"
    CLUSTERS = "there is an effect somewhere in each cluster of them"


class Tuning(NamedTuple):
    """The estimators' parameters that belong to some corrections alone."""

    cluster_threshold: float | None = None
    tfce_step: float | None = None

    def check(self) -> None:
        """Require that those which are given are positive."""
        for name, value in self._asdict().items():
            if value is not None and not (isinstance(value, Real) and float(value) > 0):
                raise ValueError(f"{name} must be None or positive; got {value!r}.")


class Edge(NamedTuple):
    """The (1, n_varying) ``values`` that an envelope shows, and where they count.

    They are the pointwise statistic, unless another ``quantity`` is named.
    """

    values: Array
    critical: Array | float
    central: float = 0.0
    quantity: str | None = None
    name: str = ""  # of a band that is not simultaneous


@dataclass(frozen=True, kw_only=True)
class Correction:
    """A way to adjust pointwise tests for their number.

    Attributes
    ----------
    function : (field, grid, plan[, parameter]) -> Corrected
    edge : (field, plan, corrected, alpha) -> Edge
        Gives the band that is left just where points are found.
    title, heading, legend : str
        Its name in general, over a table of regions, and before "p" in a plot.
    finder : str
        What a sentence calls it.
    method : Cited
        Its name in a methods paragraph.
    error_rate : str
        What it holds at ``alpha``.
    claim : Claim
    statistic : str
        The largest of its scores, which is the ``statistic_`` of ``PointwiseTest``.
    parameter : str or None
        The field of ``Tuning`` that ``function`` takes.
    is_maximum : bool
        Whether its first step is the test by the largest pointwise statistic.
    bounds_statistic : bool
        Whether its edge is one for the pointwise statistic itself.
    sums_points : bool
        Whether it adds points up, or ranks each among its own resamples. It then
        needs the resamples that a sum does.
    needs_line : bool
        Whether it goes along a line.
    takes_laws : bool
        Whether it needs nothing but raw p-values, which may come from a closed form.
    doubt : (corrected, varying, alpha) -> None, or None
        Warns if finding nothing says nothing.
    """

    function: Callable[..., Corrected]
    edge: Callable[[Field, Plan, Corrected, float], Edge]
    title: str
    method: Cited
    error_rate: str
    claim: Claim
    finder: str
    heading: str | None = None
    legend: str = "Adjusted"
    statistic: str = "largest pointwise F"
    parameter: str | None = None
    is_maximum: bool = False
    bounds_statistic: bool = False
    sums_points: bool = False
    needs_line: bool = False
    takes_laws: bool = False
    doubt: Callable[[Corrected, Array, float], None] | None = None

    def apply(
        self, field: Field, grid: Domain, plan: Plan, tuning: Tuning
    ) -> Corrected:
        """Adjust the tests of a field's points."""
        if self.parameter is None:
            return self.function(field, grid, plan)
        return self.function(field, grid, plan, getattr(tuning, self.parameter))

    def threshold(self, field: Callable[[], Field], tuning: Tuning) -> float | None:
        """Return the height above which it forms clusters in a field, if it has one."""
        if self.parameter != "cluster_threshold":
            return None
        return tuning.cluster_threshold or field().threshold

    def step(self, tuning: Tuning) -> float | None:
        """Return the distance between its thresholds, if it has several."""
        return tuning.tfce_step if self.parameter == "tfce_step" else None

    def warn(self, found: Corrected, varying: Array, alpha: float) -> None:
        if self.doubt is not None:
            self.doubt(found, varying, alpha)
