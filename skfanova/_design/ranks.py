"""Pointwise pseudo-ranks, as curves that every statistic can take in place of the data.

At a point, cell r has the distribution Fᵣ, with ties counted half, and G is the plain
mean of the k cells' F. The *relative effect* pᵣ is the cell's mean of G(x): the chance
that one of its values lies above one from a random cell (Brunner, Konietschke, Pauly
and Puri 2017). For two cells, p₂ - p₁ + ½ is the probability of superiority.

G(x) has the right means, but not the right variance if the cells differ in spread,
because G is estimated too. For contrasts with the projector T, the influence of x is
G(x) - D(x), with D = (T F)ᵣ / (k Tᵣᵣ); for two cells that is the placement of Brunner
and Munzel (2000). In small samples D is noisy, and it takes all the variance away as
cells move apart. So only its slope cᵣ on the cell's own Fᵣ is used, and only as far as
that differs from the slope c that the cells share:

    y = G(x) - (cᵣ - c) (Fᵣ(x) - ½).
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._input.groups import Groups
from .._input.sample import Sample
from .._utils.typing import Array
from .hypothesis import Family, check_family
from .model import row_space

_NEGLIGIBLE = 1e-9


def ranked_sample(sample: Sample, weights: Array) -> Sample:
    """Replace the curves by their scores, for contrasts of (j, n_rows) ``weights``."""
    scores = rank_scores(sample.columns, sample.groups, weights)
    return replace(sample, curves=scores.reshape(sample.curves.shape))


def rank_members(raw: Sample, family: Family, levels: Groups) -> Family:
    """Give each member the scores among the ``levels`` that it compares.

    So no third level enters the comparison of two. Rows of other levels are ranked
    within their cells, and carry no evidence.
    """
    assert family.cells is not None
    scaled, model, cells = family.scaled, family.model, raw.groups
    columns = raw.columns[:, scaled.varying]
    check_family(len(family.labels), 32 * columns.size)
    neutral, responses = own_ranks(columns, cells), []
    for contrast, of_cells in zip(family.contrasts, family.cells, strict=True):
        weights = np.kron(model.directions(model.rotate(contrast[None])), of_cells)
        totals = np.abs(np.bincount(levels.codes, weights[0]))
        rows = np.flatnonzero((totals > _NEGLIGIBLE * totals.max())[levels.codes])
        scores = neutral.copy()
        scores[rows] = rank_scores(columns[rows], cells.take(rows), weights[:, rows])
        scores = np.nan_to_num((scores - 0.5) / scaled.scale)
        responses.append(of_cells @ scores.reshape(model.shape[0], len(of_cells), -1))
    values = np.stack(responses, axis=1)
    if scaled.seen is not None:
        values *= scaled.seen[:, None]
    # The shortcuts for pairs take one response for all.
    return replace(family.with_responses(values), pairs=None)


def rank_scores(columns: Array, cells: Groups, weights: Array) -> Array:
    """Return y for (n_rows, p) values; it is NaN in their gaps."""
    k, codes = len(cells), cells.codes
    span = row_space(
        np.array([weights[:, rows].sum(axis=1) for rows in cells.members]).T
    )
    T = span @ span.T
    diagonal = np.diag(T)
    pulls = T / np.where(diagonal > _NEGLIGIBLE, k * diagonal, np.inf)[:, None]
    G, D, own = np.zeros((3, *columns.shape))
    for cell, F in enumerate(_distributions(columns, cells)):
        G += F / k
        D += pulls[codes, cell, None] * F
        own[cells.members[cell]] = F[cells.members[cell]]
    seen = ~np.isnan(columns)
    own = _deviations(own, seen, cells)
    products, squares = (_cell_means(values * own, cells) for values in (D, own))
    slopes = products / np.maximum(squares, _NEGLIGIBLE)
    common = products.sum(axis=0) / np.maximum(squares.sum(axis=0), _NEGLIGIBLE)
    return np.where(seen, G - (slopes - common)[codes] * own, np.nan)


def own_ranks(columns: Array, cells: Groups) -> Array:
    """Return Fᵣ(x), which varies as scores do between cells that are alike."""
    ranks = np.empty(columns.shape)
    for rows, F in zip(cells.members, _distributions(columns, cells), strict=True):
        ranks[rows] = F[rows]
    return np.where(np.isnan(columns), np.nan, ranks)


def _distributions(columns: Array, cells: Groups) -> Iterator[Array]:
    """Yield each cell's F at all values of each column; ½ where it has none."""
    order = np.argsort(columns, axis=0, kind="stable")  # gaps come last
    ordered = np.take_along_axis(columns, order, axis=0)
    n, places = len(columns), np.arange(len(columns))[:, None]
    # For each value, the places of the first that ties with it, and of the next larger.
    is_first = np.ones(columns.shape, dtype=bool)
    is_first[1:] = ordered[1:] != ordered[:-1]
    first = np.maximum.accumulate(np.where(is_first, places, 0), axis=0)
    ends = np.where(np.roll(is_first, -1, axis=0), places + 1, n)
    after = np.minimum.accumulate(ends[::-1], axis=0)[::-1]
    owners = np.where(np.isnan(ordered), -1, cells.codes[order])
    for cell in range(len(cells)):
        counts = np.insert((owners == cell).cumsum(axis=0), 0, 0, axis=0)
        below, up_to = (np.take_along_axis(counts, at, axis=0) for at in (first, after))
        F = np.empty(columns.shape)
        shares = (below + up_to) / (2 * counts[-1].clip(min=1))
        np.put_along_axis(F, order, np.where(counts[-1] > 0, shares, 0.5), axis=0)
        yield F


def _deviations(values: Array, seen: Array, cells: Groups) -> Array:
    """Take off each cell's mean of what is seen; gaps become 0."""
    values = values * seen
    for rows in cells.members:
        values[rows] -= values[rows].sum(axis=0) / seen[rows].sum(axis=0).clip(min=1)
    return values * seen


def _cell_means(values: Array, cells: Groups) -> Array:
    return np.array([values[rows].mean(axis=0) for rows in cells.members])
