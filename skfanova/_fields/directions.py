"""Many contrasts of groups, each at a cost that does not grow with the groups.

A contrast estimates Cβ̂ = q'θ̂, with the direction q = L⁻¹C'. In the terms and shapes
of ``_design/local.py``, q is zero except for the own coefficients of the e groups at
its ends, and the common ones.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from .._design.clustered import outer_products
from .._design.hypothesis import check_family
from .._design.local import LocalContrasts, LocalScores
from .._utils.typing import Array, Index

_BYTES_A_FLOAT = 32  # with its working copies


def check_directions(contrasts: LocalContrasts, n_points: int, n_shared: int) -> None:
    """Refuse a family whose weights, and ``n_shared`` floats a point, would not fit."""
    (f, e, o), c = contrasts.own.shape, contrasts.common.shape[1]
    n_weights = (e * o + c) * (o + c + 1)  # at most, in q'θ and q'Vq together
    check_family(f, _BYTES_A_FLOAT * n_points * (n_weights + n_shared // f))


def entries_of(own: Array, common: Array) -> Array:
    """List (k, p, ..., batch) own entries, and then (p, ..., batch) common ones.

    The result is (p, n_entries, batch).
    """
    p, batch = len(common), common.shape[-1]
    parts = own.swapaxes(0, 1), common
    return np.hstack([part.reshape(p, -1, batch) for part in parts])


class SparseSums(NamedTuple):
    """Each member's (f, p, s) ``weights`` of the entries at its (f, s) ``places``."""

    places: Array
    weights: Array

    def __call__(self, entries: Array, points: Index = slice(None)) -> Array:
        """Return the (f, p, batch) sums of some points' ``entries_of``.

        It is one sparse product, whose matrix has a row for each member and point.
        """
        weights, flat = self.weights[:, points], entries.reshape(-1, entries.shape[2])
        f, p, s = weights.shape
        columns = self.places[:, None] + entries.shape[1] * np.arange(p)[:, None]
        rows = weights.ravel(), columns.ravel(), s * np.arange(f * p + 1)
        return (sparse.csr_array(rows, (f * p, len(flat))) @ flat).reshape(f, p, -1)

    def take(self, members: Index) -> Self:
        return self._replace(places=self.places[members], weights=self.weights[members])


class Directions(NamedTuple):
    """The q: (f, p, e, o) ``own`` at (f, e) ``ends``, and (f, p, c) ``common``."""

    n_groups: int
    ends: Array
    own: Array
    common: Array

    @classmethod
    def of(cls, contrasts: LocalContrasts, scores: LocalScores) -> Self:
        (ends, C_o, C_c), o = contrasts, contrasts.own.shape[2]
        L_inverse = scores.whiteners[:, scores.pattern]  # (k, p, l, l)
        of_ends = np.einsum("feplo,feo->fpel", L_inverse[..., :o][ends], C_o)
        # The common rows and columns of L⁻¹ are the same in all groups.
        common = np.einsum("puv,fv->fpu", L_inverse[0, :, o:, o:], C_c)
        common += of_ends[..., o:].sum(axis=2)
        return cls(len(L_inverse), ends, of_ends[..., :o], common)

    def normalised(self) -> tuple[Self, Array]:
        """Return q / |q|, and the (f, p) |q|."""
        lengths = np.sqrt((self.own**2).sum(axis=(2, 3)) + (self.common**2).sum(axis=2))
        own = self.own / lengths[..., None, None]
        return self._replace(own=own, common=self.common / lengths[..., None]), lengths

    def linear(self) -> SparseSums:
        """Return q'θ, as sums of each group's θ_o and of θ_c."""
        return self._sums(self.own, self.common)

    def quadratic(self) -> SparseSums:
        """Return q'Vq, as sums of each group's rows (V_oo, V_oc) and of V_cc.

        V is zero between groups, so this is q_c'V_cc q_c plus, for each end,
        q_o'(V_oo q_o + 2 V_oc q_c).
        """
        q_o, q_c = self.own, self.common
        at_each_end = np.repeat(q_c[:, :, None], self.ends.shape[1], axis=2)
        right = np.concatenate([q_o, 2 * at_each_end], axis=3)
        return self._sums(q_o[..., :, None] * right[..., None, :], outer_products(q_c))

    def _sums(self, own: Array, common: Array) -> SparseSums:
        """Place (f, p, e, ...) and (f, p, ...) weights as in ``entries_of``."""
        (f, p), size = own.shape[:2], own[0, 0, 0].size
        of_own = self.ends[..., None] * size + np.arange(size)
        of_common = self.n_groups * size + np.arange(common[0, 0].size)
        places = np.hstack([of_own.reshape(f, -1), np.tile(of_common, (f, 1))])
        weights = np.dstack([own.reshape(f, p, -1), common.reshape(f, p, -1)])
        return SparseSums(places, weights)
