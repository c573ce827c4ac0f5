"""The one place where an error model is chosen."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from .._design.clustered import Clustered
from .._design.crossed import Crossed
from .._design.gappy import PartlySeen
from .._design.hypothesis import Hypothesis
from .._design.units import FEWEST, Independent
from .._design.visits import Visits
from .._fields.algebra import FLOOR
from .._fields.gappy.fit import GappyFit
from .._utils.messages import quote
from .._utils.typing import Array
from .base import ErrorModel, Fallback
from .classical import Classical
from .crossed import TwoWay
from .gappy import Gappy
from .moderated import Moderated
from .ordinary import Ordinary
from .robust import Robust
from .sparse import Sparse
from .welch import Welch

_POOLS = "assumes that all groups vary alike"
_PERMUTES = f"permutes, which {_POOLS}"


class Asked(NamedTuple):
    """The parameters of a test that concern its errors; ``method`` may be "auto"."""

    method: str
    equal_var: bool


def choose_errors(hypothesis: Hypothesis, asked: Asked) -> ErrorModel:
    """Return the error model that suits a hypothesis's units, for the front door."""
    return _BY_UNITS[type(hypothesis.units)](hypothesis, asked)


def published_errors(method: str, equal_var: bool, studentized: bool) -> ErrorModel:
    """Return the error model of a named test, which does just what it is asked."""
    if equal_var:
        return Classical(method=method)
    return Welch(method=method, studentized=studentized)


def _for_independent(hypothesis: Hypothesis, asked: Asked) -> ErrorModel:
    free = asked.method == "auto"
    if asked.equal_var:
        return Classical(method="permutation" if free else asked.method)
    cause = _small_group(hypothesis)
    if cause is not None and not free:
        raise ValueError(
            f"The {cause}, but the wild bootstrap needs four in every group. "
            "Use method='auto', which then permutes."
        )
    if cause is None and free:
        hypothesis = hypothesis.with_own_variances()
        cause = _group_without_spread(hypothesis, hypothesis.fit[1])
    if cause is None:
        return Moderated()
    return Classical(method="permutation", fallback=Fallback(cause, _PERMUTES))


def _for_partly_seen(hypothesis: Hypothesis, asked: Asked) -> ErrorModel:
    _refuse_permutation(asked)
    if asked.equal_var:
        return Gappy(equal_var=True)
    cause = _small_group(hypothesis)
    if cause is None:
        hypothesis = hypothesis.with_own_variances()
        cause = _group_without_spread(hypothesis, GappyFit(hypothesis).squares[..., 0])
    if cause is None:
        return Gappy(equal_var=False)
    return Gappy(equal_var=True, fallback=Fallback(cause, _POOLS))


def _robustly(kind: type[Robust], hypothesis: Hypothesis, asked: Asked) -> ErrorModel:
    _refuse_permutation(asked)
    if (cause := _small_group(hypothesis)) is None:
        return kind()
    return kind(fallback=Fallback(cause, "may reject too often"))


def _for_clustered(hypothesis: Hypothesis, asked: Asked) -> ErrorModel:
    if asked.equal_var and hypothesis.units.count == len(hypothesis.responses):
        _refuse_permutation(asked)
        return Ordinary()
    return _robustly(Robust, hypothesis, asked)


def _refuse_permutation(asked: Asked) -> None:
    if asked.method == "permutation":
        raise ValueError(
            "Curves with gaps, items or covariates=, and subjects with different rows, "
            "cannot be permuted. Use method='auto', which flips signs."
        )


_BY_UNITS: dict[type, Callable[[Hypothesis, Asked], ErrorModel]] = {
    Independent: _for_independent,
    PartlySeen: _for_partly_seen,
    Clustered: _for_clustered,
    Crossed: partial(_robustly, TwoWay),
    Visits: partial(_robustly, Sparse),
}


def _small_group(hypothesis: Hypothesis) -> str | None:
    """Describe a compared group that is too small for a variance of its own."""
    cell = hypothesis.units.smallest
    if cell is None or cell.size >= FEWEST:
        return None
    return f"group {quote(cell.label)} has only {cell.size} {cell.noun}"


def _group_without_spread(hypothesis: Hypothesis, squares: Array) -> str | None:
    """Describe a group of equal curves beside a larger group, if there is one.

    ``squares`` are the groups' (k, q, p) residual sums of squares.
    Sign flips would take its mean as known, though a few 0/1 curves often agree by
    chance. Shuffling errs on the safe side when the smaller group varies less.
    """
    groups = hypothesis.variance_groups
    if groups is None:
        return None
    squares = squares.max(axis=(1, 2))
    flat = (squares < FLOOR) & (groups.sizes < groups.sizes.max())
    if not flat.any() or squares.max() < FLOOR:
        return None
    return f"group {quote(groups.labels[flat.argmax()])} does not vary at all"
