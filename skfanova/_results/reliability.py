"""All that is printed and drawn of the reliability of some curves."""

from typing import NamedTuple

from .._input.groups import Groups
from .._utils.typing import Array
from .confidence import ConfidenceBand
from .effects import Space

ICC, AGREEMENT = "intraclass correlation", "difference between sessions"


class ReliabilityFindings(NamedTuple):
    """Curves are (n_channels, n_points), in the engine's order of points.

    Attributes
    ----------
    name : str
        The ICC in McGraw and Wong's notation.
    overall : (n_channels, 3)
        The ICC of the whole curve, and the ends of its interval.
    shares : dict
        The (n_channels,) share of each component in their integrated sum.
    typical_sem : (n_channels,)
        The root of the mean error variance.
    n_absent : int
        The sessions that some subject lacks.
    trials : (int, int)
        The fewest and the most in one cell.
    """

    space: Space
    name: str
    agreement: bool
    average: bool
    n_curves: int
    n_subjects: int
    sessions: Groups
    n_absent: int
    trials: tuple[int, int]
    overall: Array
    band: ConfidenceBand
    components: dict[str, Array]
    shares: dict[str, Array]
    sem: Array
    mdc: Array
    typical_sem: Array
    typical_mdc: Array
    n_resamples: int
    seed: int
