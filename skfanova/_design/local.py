"""A model of many groups, written so that each subject needs only a few coefficients.

A coefficient is a group's *own* if it moves the fitted values of that group alone, as
its mean does. The others, such as those of an added time or covariate, are *common*.
A subject's rows have only its group's own coefficients and the common ones, which
together are its *local* ones. With the common ones last, Σ Xᵢ'WᵢXᵢ, its Cholesky factor
L and L⁻¹ are all zero between the coefficients of two groups. So R2 of ``gls.py`` can
be done in the local coefficients, whose number does not grow with the groups.

Shapes: k groups, o own and c common coefficients, l = o + c local ones, m = k o + c in
all, n subjects, f contrasts, p points, and P patterns of gaps.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg, sparse

from .._input.groups import Groups
from .._utils.typing import Array
from .clustered import Clustered
from .gls import Seen, Working, normal_equations
from .model import indicator

_ROUNDING = 1e-10  # an entry of a vector of length 1 that counts as zero


class LocalScores(NamedTuple):
    """The ``Scores`` of one channel, without their zeros.

    Attributes
    ----------
    pattern : (p,)
    whiteners : (k, P, l, l)
        The rows and columns of L⁻¹ that are local to each group.
    shares : (n, P, l, l)
    sums : (n, p, l, 1)
    """

    pattern: Array
    whiteners: Array
    shares: Array
    sums: Array


class LocalContrasts(NamedTuple):
    """Contrasts of the coefficients of a ``LocalModel``.

    Each weighs the (f, e, o) ``own`` ones of the (f, e) groups at its ``ends``, of
    which a pair has two, and the (f, c) ``common`` ones.
    """

    ends: Array
    own: Array
    common: Array


@dataclass(frozen=True, eq=False)
class LocalModel:
    """The model of some units, in own and common coefficients.

    Attributes
    ----------
    units : Clustered
        Its matrix is (n_rows, l).
    groups : Groups
        Those of the subjects.
    n_own : int
    to_coefficients : (m, m)
        Takes each group's own coefficients, and then the common ones, to β.
    """

    units: Clustered
    groups: Groups
    n_own: int
    to_coefficients: Array

    @classmethod
    def narrowest(cls, units: Clustered) -> Self | None:
        """Try the cells of each term between subjects, for the fewest local ones."""
        first_rows = Groups.numbered(units.owners).first_rows
        between = [
            cells.take(first_rows)
            for cells in units.cells
            if (cells.codes == cells.codes[first_rows][units.owners]).all()
        ]
        models = [cls.of(units, groups) for groups in between]
        useful = [model for model in models if model.n_own]
        return min(useful, key=lambda model: model.n_local, default=None)

    @classmethod
    def of(cls, units: Clustered, groups: Groups) -> Self:
        """Give all groups as many own coefficients as the one with the fewest has."""
        basis, triangle = np.linalg.qr(units.matrix)
        codes = groups.codes[units.owners]
        found = [_own_directions(basis, codes == code) for code in range(len(groups))]
        n_own = min(map(len, found))
        own = np.array([directions[:n_own] for directions in found])  # (k, o, m)
        all_own = np.vstack(list(own))
        common = np.linalg.qr(all_own.T, mode="complete")[0][:, len(all_own) :]
        matrix = np.hstack([np.einsum("rm,rom->ro", basis, own[codes]), basis @ common])
        turn = linalg.solve_triangular(triangle, np.hstack([all_own.T, common]))
        return cls(replace(units, matrix=matrix), groups, n_own, turn)

    @property
    def n_local(self) -> int:
        return self.units.matrix.shape[1]

    def contrasts(self, of_beta: Array) -> LocalContrasts:
        """Express (f, ≤ m) contrasts of β."""
        k, o = len(self.groups), self.n_own
        turned = of_beta @ self.to_coefficients[: of_beta.shape[1]]
        own, common = turned[:, : k * o].reshape(-1, k, o), turned[:, k * o :]
        lengths = np.linalg.norm(turned, axis=1, keepdims=True)
        weighed = np.abs(own).max(axis=2) > _ROUNDING * lengths
        n_ends = max(weighed.sum(axis=1).max(), 1)
        ends = np.argsort(~weighed, axis=1, kind="stable")[:, :n_ends]
        return LocalContrasts(ends, np.take_along_axis(own, ends[..., None], 1), common)

    def scores(self, working: Working, values: Array, seen: Seen) -> LocalScores:
        """Fit (n_rows, 1, p) values, which are 0 in their gaps.

        Let G = Σ Xᵢ'WᵢXᵢ over one group. Once its own coefficients are fitted, it has
        G_cc - G_co G_oo⁻¹ G_oc left for the common ones. Its part of L is the Cholesky
        factor of G, with what all other groups have left added to G_cc.
        """
        pattern, XWX, XWy = normal_equations(self.units, working, values, seen)
        G, o = self.total(XWX), self.n_own
        G_oo, G_oc, G_cc = G[..., :o, :o], G[..., :o, o:], G[..., o:, o:]
        left = G_cc - G_oc.mT @ np.linalg.solve(G_oo, G_oc)
        G[..., o:, o:] += left.sum(axis=0) - left
        whiteners = np.linalg.inv(np.linalg.cholesky(G))
        L_inverse = whiteners[self.groups.codes]
        shares, sums = L_inverse @ XWX @ L_inverse.mT, L_inverse[:, pattern] @ XWy  # R2
        return LocalScores(pattern, whiteners, shares, sums)

    def theta(self, sums: Array) -> Array:
        """Take each group's (k, p, l, batch) Σ uᵢ to its local entries of θ = Σ uᵢ."""
        theta = sums.copy()
        theta[:, :, self.n_own :] = sums[:, :, self.n_own :].sum(axis=0)
        return theta

    def total(self, values: Array) -> Array:
        """Sum (n, ...) values over the subjects of each group."""
        flat = self.membership @ values.reshape(len(values), -1)
        return flat.reshape(len(flat), *values.shape[1:])

    @cached_property
    def membership(self) -> sparse.csr_array:
        return indicator(self.groups.codes)


def _own_directions(basis: Array, rows: Array) -> Array:
    """Return orthonormal v for which ``basis @ v`` is zero outside the marked rows.

    Those keep their length in these rows, and so are among their singular vectors.
    """
    directions = np.linalg.svd(basis[rows], full_matrices=False)[2]
    outside = np.linalg.norm(basis[~rows] @ directions.T, axis=0)
    return directions[outside < _ROUNDING]
