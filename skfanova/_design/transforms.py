"""Calls in a formula, such as ``bs(age, df=4)`` or ``log(dose + 1)``.

A call is parsed and never run. This module walks its tree, and knows only one column,
numbers, arithmetic, and the functions listed here with literal arguments.
"""

import ast
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from .._utils.messages import listing, quote
from .._utils.optional import require
from .._utils.typing import Array

_POINTWISE: dict[str, Callable[[Array], Array]] = {
    "I": np.positive,
    "log": np.log,
    "log2": np.log2,
    "log10": np.log10,
    "sqrt": np.sqrt,
}
# Formulaic's transforms, with the arguments that each may have after the column.
_OF_FORMULAIC = {
    "bs": ("df", "knots", "degree", "include_intercept", "lower_bound", "upper_bound"),
    "cr": ("df", "knots", "lower_bound", "upper_bound", "constraints"),
    "poly": ("degree", "raw"),
    "center": (),
    "scale": ("center", "scale", "ddof"),
}
_BASES = ("bs", "cr", "poly")
_ARITHMETIC: dict[type, Callable[..., Array]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
}
FUNCTIONS = (*_OF_FORMULAIC, *_POINTWISE)
_COLUMN = "_column"  # what stands for it in a tree
_MOST_CHARACTERS = 500


@dataclass(frozen=True, eq=False)
class Transform:
    """A function of the column ``source``; ``name`` is the call as it was written.

    Once fitted it has the column's ``span``, and in ``states`` what each function has
    learnt of it, such as knots.
    """

    name: str
    source: str
    tree: ast.expr
    span: tuple[float, float] = (0.0, 0.0)
    states: dict[int, dict[str, Any]] = field(default_factory=dict)

    @classmethod
    def of(cls, call: str, names: list[str]) -> Self:
        """Parse a call, which must hold one of these columns."""
        text, columns = _with_placeholders(call, names)
        name = " ".join(call.replace("`", "").split())
        if len(columns) > 1:
            raise ValueError(
                f"{name} has the columns {listing(sorted(columns))}, but a transform "
                "takes one. Compute it as a new column of the table."
            )
        try:
            tree = ast.parse(text[:_MOST_CHARACTERS], mode="eval").body
        except (SyntaxError, ValueError, RecursionError):
            tree = None
        if tree is None or not columns or not _is_known(tree, outermost=True):
            raise ValueError(
                f"The formula has {name}, which is not a column of the design "
                f"({listing(names, 20)}) nor a transform of one. Write such as "
                "bs(age, df=4), cr(age, df=4), poly(age, 2), log(dose + 1), sqrt(dose),"
                " center(age), scale(age) or I(age**2). The other arguments must be "
                "literals, since nothing in a formula is run as code."
            )
        return cls(name, columns.pop(), tree)

    @property
    def key(self) -> tuple[str, str]:
        """What is the same for calls that differ only in their spaces."""
        return self.source, ast.dump(self.tree)

    @property
    def has_slope(self) -> bool:
        """Whether a straight line in the column is part of it, as of a spline."""
        match self.tree:
            case ast.Call(func=ast.Name(id=function), args=[ast.Name(), *_]):
                return function in _OF_FORMULAIC
        return False

    def fitted(self, values: Array) -> Self:
        """Learn knots, centres and scales from the column."""
        span = float(values.min()), float(values.max())
        fitted = replace(self, span=span, states={})
        fitted(values)
        return fitted

    def __call__(self, values: Array) -> Array:
        """Return the (n, k) columns for n values."""
        with np.errstate(all="ignore"):
            return self._value_of(self.tree, values).reshape(len(values), -1)

    def _value_of(self, node: ast.expr, x: Array) -> Array:
        if isinstance(node, ast.Name):
            return x
        if isinstance(node, ast.Constant):
            return np.full(len(x), float(str(node.value)))
        if isinstance(node, ast.UnaryOp):
            found = _ARITHMETIC[type(node.op)](self._value_of(node.operand, x))
        elif isinstance(node, ast.BinOp):
            sides = self._value_of(node.left, x), self._value_of(node.right, x)
            found = _ARITHMETIC[type(node.op)](*sides)
        else:
            assert isinstance(node, ast.Call)
            found = self._called(node, self._value_of(node.args[0], x))
        undefined = ~np.isfinite(found.reshape(len(x), -1)).all(axis=1)
        if undefined.any():
            raise ValueError(
                f"{self.name} has no finite value where {quote(self.source)} is "
                f"{listing(np.unique(x[undefined]), 3)}. Avoid those values, or shift "
                "the column, as in log(dose + 1)."
            )
        return found

    def _called(self, node: ast.Call, inner: Array) -> Array:
        function, options = ast.unparse(node.func), _options_of(node)
        if function in _POINTWISE:
            return _POINTWISE[function](inner)
        assert options is not None
        learns = node.col_offset not in self.states
        state = self.states.setdefault(node.col_offset, {})
        if learns:
            self._require_values(function, options, len(np.unique(inner)))
        if function == "bs":
            options["extrapolation"] = "extend"
        transforms = require("formulaic.transforms", "A formula").TRANSFORMS
        try:
            found = transforms[function](inner, _state=state, **options)
            found = getattr(found, "__wrapped__", found)
            if isinstance(found, dict):
                found = np.column_stack(list(found.values()))
            return np.asarray(found, dtype=np.float64)
        except (TypeError, ValueError, IndexError) as error:
            raise ValueError(
                f"{self.name} cannot be computed. Check its arguments: df is a whole "
                "number, and at least 3 for a cubic spline; knots lie within the data. "
                "bs(x, df=4), cr(x, df=4) and poly(x, 2) are valid."
            ) from error

    def _require_values(self, function: str, options: dict[str, Any], n: int) -> None:
        """Refuse more columns than n distinct values can tell apart."""
        size = options.get("df", options.get("degree", 3 if function == "bs" else 1))
        has_constant = options.get("include_intercept") or (
            function == "cr" and "constraints" not in options
        )
        if isinstance(size, int) and size - bool(has_constant) >= n:
            remedy = "Leave it out."
            if n > 1:
                remedy = f"Write poly({self.source}, {n - 1}) or C({self.source})."
            raise ValueError(
                f"{self.name} needs more different values than the {n} that "
                f"{quote(self.source)} has. {remedy}"
            )


def _with_placeholders(call: str, names: list[str]) -> tuple[str, set[str]]:
    """Put one plain name for the columns; functions, keywords and literals stay."""
    ordered = sorted(names, key=len, reverse=True)
    known = "|".join(map(re.escape, ordered))
    words = (name for name in ordered if not re.fullmatch(r"[-\d.]*", name))
    bare = "|".join(map(re.escape, words)) or "(?!)"
    pattern = rf"`({known})`|'[^']*'|\"[^\"]*\"|(?<![\w.])({bare})(?![\w.]|\s*[=(])"
    columns = set()

    def placeholder(match: re.Match[str]) -> str:
        if match.lastindex is None:
            return match[0]
        columns.add(match[match.lastindex])
        return _COLUMN

    return re.sub(pattern, placeholder, call).replace("^", "**"), columns


def _is_known(node: ast.expr, outermost: bool = False) -> bool:
    """Say whether a tree has nothing but what ``Transform`` computes."""
    if isinstance(node, ast.Name):
        return node.id == _COLUMN
    if isinstance(node, ast.Constant):
        return type(node.value) in (int, float)
    if isinstance(node, ast.UnaryOp):
        return type(node.op) in _ARITHMETIC and _is_known(node.operand)
    if isinstance(node, ast.BinOp):
        sides = node.left, node.right
        return type(node.op) in _ARITHMETIC and all(map(_is_known, sides))
    if not (isinstance(node, ast.Call) and isinstance(node.func, ast.Name)):
        return False
    if node.func.id not in FUNCTIONS or (node.func.id in _BASES and not outermost):
        return False
    return bool(node.args) and _is_known(node.args[0]) and _options_of(node) is not None


def _options_of(call: ast.Call) -> dict[str, Any] | None:
    """Return the literal arguments after the column by name; None if any is not."""
    allowed = _OF_FORMULAIC.get(ast.unparse(call.func), ())
    nodes = dict(zip(allowed, call.args[1:], strict=False))
    nodes |= {str(one.arg): one.value for one in call.keywords}
    if len(nodes) < len(call.args) - 1 + len(call.keywords) or set(nodes) - {*allowed}:
        return None
    try:
        return {name: ast.literal_eval(node) for name, node in nodes.items()}
    except (TypeError, ValueError):
        return None
