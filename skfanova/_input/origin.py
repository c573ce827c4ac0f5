"""A transformer's output remembers where it came from, until anything is done to it.

A Pipeline hands on nothing but the array, so the grid, the names of the channels and
the curves behind coefficients travel on it. They come as ``Curves`` without values.
"""

import io
import pickle
import zlib
from typing import Any

import numpy as np

from .._utils.typing import Array
from .domain import Domain
from .line import Axis, Line
from .sample import Curves

_KEY = "_skfanova_origin"
# Raise this when Curves or Domain changes, and teach restore the format before.
_FORMAT = 2


class Traced(np.ndarray):
    """An array with an origin. Its views and copies have none."""

    __array_priority__ = -1.0  # so that joining arrays gives a plain one

    def __array_wrap__(
        self, array: Any, context: Any = None, scalar: Any = False
    ) -> Any:
        plain = np.asarray(array)
        return plain[()] if scalar else plain

    def __getitem__(self, key: Any) -> Any:
        return np.asarray(self)[key]

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def __reduce_ex__(self, protocol: Any) -> Any:
        # A Pipeline's cache, and a worker in another process, must not lose the grid.
        return restore, (np.asarray(self), _FORMAT, pickle.dumps(origin_of(self)))

    def __deepcopy__(self, memo: Any) -> Any:
        return trace(np.array(self), origin_of(self))


def trace(output: Any, origin: Curves | None) -> Any:
    """Return an array that carries the origin, or give it to a table in place."""
    if origin is None:
        return output
    if isinstance(output, np.ndarray):
        output = output.view(Traced)
    vars(output)[_KEY] = origin._replace(values=np.empty(0)), _fingerprint(output)
    return output


def origin_of(X: Any) -> Curves | None:
    """Return the origin of X, unless it has none or was changed in place."""
    origin, fingerprint = getattr(X, "__dict__", {}).get(_KEY, (None, None))
    return origin if origin is not None and fingerprint == _fingerprint(X) else None


def restore(values: Array, version: int, origin: bytes) -> Array:
    """Unpickle an array. Users' files name this function, so it must stay here."""
    if version == 1:
        return trace(values, _with_domains(_FirstFormat(io.BytesIO(origin)).load()))
    return trace(values, pickle.loads(origin) if version == _FORMAT else None)


class _FirstFormat(pickle.Unpickler):
    """Format 1 holds lines in the place of domains, under other names."""

    def find_class(self, module: str, name: str) -> Any:
        if module == f"{__package__}.grid":
            return {"Grid": Line, "Axis": Axis}[name]
        return super().find_class(module, name)


def _with_domains(origin: Any) -> Curves | None:
    return origin and origin._replace(
        grid=Domain((origin.grid,)), source=_with_domains(origin.source)
    )


def _fingerprint(X: Any) -> Any:
    values = np.ascontiguousarray(X)
    if values.dtype != np.float64:
        return None
    return values.shape, zlib.crc32(values.data), tuple(getattr(X, "columns", ()))
