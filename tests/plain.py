"""Slow, obvious versions of the formulas, and the resamples to apply them to."""

from itertools import pairwise

import numpy as np
from scipy import ndimage, stats


def weights(grid):
    edges = np.concatenate(
        [
            [grid[0] - (grid[1] - grid[0]) / 2],
            (grid[1:] + grid[:-1]) / 2,
            [grid[-1] + (grid[-1] - grid[-2]) / 2],
        ]
    )
    return np.diff(edges)


def split(X, y):
    return [X[y == label] for label in np.unique(y)]


def between_ss(X, y):
    return sum(len(g) * (g.mean(0) - X.mean(0)) ** 2 for g in split(X, y))


def within_ss(X, y):
    return sum(((g - g.mean(0)) ** 2).sum(0) for g in split(X, y))


def f_curve(X, y):
    k = len(np.unique(y))
    return between_ss(X, y) / (k - 1) / (within_ss(X, y) / (len(X) - k))


def wald_curve(X, y):
    groups = split(X, y)
    w = np.array([len(g) / g.var(0, ddof=1) for g in groups])
    means = np.array([g.mean(0) for g in groups])
    return (w * (means - (w * means).sum(0) / w.sum(0)) ** 2).sum(0)


def welch(X, y):
    """Return Welch's F and its p-value."""
    groups = split(X, y)
    k, w = len(groups), np.array([len(g) / g.var(0, ddof=1) for g in groups])
    a = sum(
        (1 - wi / w.sum(0)) ** 2 / (len(g) - 1) for wi, g in zip(w, groups, strict=True)
    )
    f = wald_curve(X, y) / (k - 1) / (1 + 2 * (k - 2) / (k * k - 1) * a)
    return f, stats.f.sf(f, k - 1, (k * k - 1) / (3 * a))


def welch_t(a, b):
    return stats.ttest_ind(a, b, equal_var=False).statistic


def manova(H, E):
    roots = np.linalg.eigvals(np.linalg.solve(E, H)).real
    return {
        "wilks": np.linalg.det(E) / np.linalg.det(E + H),
        "lawley_hotelling": roots.sum(),
        "pillai": np.trace(np.linalg.solve(H + E, H)),
        "roy": roots.max(),
    }


def scatter(X, y):
    """Return H and E of (n, d) or (n, d, m) values, summed over the last axis."""
    X = np.atleast_3d(X)
    H = sum(
        len(g) * (g.mean(0) - X.mean(0)) @ (g.mean(0) - X.mean(0)).T
        for g in split(X, y)
    )
    return H, sum(r @ r.T for g in split(X, y) for r in g - g.mean(0))


def simes(pvalues):
    return min(1, *(len(pvalues) * p / m for m, p in enumerate(sorted(pvalues), 1)))


def against(statistics, values):
    """Return the share of the statistics, the data's first, that reach each value."""
    reach = np.asarray(statistics)[(..., *[None] * np.ndim(values))]
    return (reach >= values - 1e-9 * np.abs(values)).mean(0)


def pvalue(statistics):
    statistics = np.asarray(statistics)
    return (statistics >= statistics[0] - 1e-9 * np.abs(statistics[0])).mean(0)


def neyman(f, df):
    sizes = range(1, len(f) + 1)
    best = max((df * f[:m].sum() - df * m) / np.sqrt(2 * df * m) for m in sizes)
    ll = np.log(np.log(len(f)))
    return np.sqrt(2 * ll) * best - (2 * ll + np.log(ll) / 2 - np.log(4 * np.pi) / 2)


def step_down(F):
    flat = F.reshape(len(F), -1)
    remaining, adjusted, previous = list(np.argsort(-flat[0])), np.empty(F[0].size), 0
    while remaining:
        own = pvalue(flat[:, remaining].max(1))
        previous = adjusted[remaining.pop(0)] = max(previous, own)
    return adjusted.reshape(F[0].shape)


def fdr(raw):
    adjusted = [
        min(raw.size * q / (raw <= q).sum() for q in raw[raw >= p]) for p in raw.flat
    ]
    return np.reshape(adjusted, raw.shape)


def intervals(F, widths):
    adjusted = np.zeros(len(widths))
    for start in range(len(widths)):
        for stop in range(start + 1, len(widths) + 1):
            own = pvalue(F[:, start:stop] @ widths[start:stop])
            adjusted[start:stop] = np.maximum(adjusted[start:stop], own)
    return adjusted


def cluster_sums(values, above):
    labels, count = ndimage.label(above)
    return np.append(0, ndimage.sum_labels(values, labels, range(1, count + 1)))[labels]


def tfce(curve, widths):
    return sum(
        cluster_sums(widths, curve >= top) ** 0.5 * (top**3 - bottom**3) / 3
        for bottom, top in pairwise(np.unique(np.append(curve, 0)))
    )


def draws(test, scheme=None):
    """Return the draws of a fitted test, by default those of its own scheme."""
    resampler = test._result.outcome.resampler
    if scheme is not None:
        resampler = test._result.problem.plan.resampler(scheme)
    return np.concatenate([resampler.draws(start) for start in resampler.starts])


def residuals(X, y):
    return X - np.array([X[y == label].mean(0) for label in y])


def wild_residuals(X, y, equal_var):
    groups = split(X, y)
    sizes, means = np.bincount(y), np.array([g.mean(0) for g in groups])

    def shares(variances):
        precision = sizes / (variances / variances.mean(0)).mean(1)
        return precision / precision.sum()

    share = sizes / len(y)
    if not equal_var:
        share = shares(np.array([g.var(0, ddof=1) for g in groups]))
        share = shares(np.array([((g - share @ means) ** 2).mean(0) for g in groups]))
    return (X - share @ means) / np.sqrt(1 - share / sizes)[y, None]


def resamples(test, X, y):
    """Yield each resampled (X, y) of a test of independent groups coded 0, 1, ..."""
    for draw in draws(test):
        if test.method_ == "permutation":
            yield X, draw
        elif test.method_ == "wild_bootstrap":
            yield wild_residuals(X, y, test.equal_var) * draw[:, None], y
        else:
            yield residuals(X, y)[draw], y


def continuous_ranks(column):
    y, s = np.sort(column), len(column)
    ranks = np.empty(s)
    for i, value in enumerate(column):
        j = int(np.searchsorted(y, value))
        if (column == value).sum() > 1:
            ranks[i] = stats.rankdata(column)[i] - 0.5
        elif j == 0:
            ranks[i] = np.exp(-(y[1] - y[0]) / (y[-1] - y[1])) if y[-1] > y[1] else 0
        elif j == s - 1:
            gap = np.exp(-(y[-1] - y[-2]) / (y[-2] - y[0])) if y[-2] > y[0] else 0
            ranks[i] = s - gap
        else:
            ranks[i] = j + (y[j] - y[j - 1]) / (y[j + 1] - y[j - 1])
    return ranks


def envelope(curves, ordering="erl", alternative="two-sided", alpha=0.05):
    """Return the p-value, edges and panel p-values of (s, panels, points) curves."""
    s, V = len(curves), curves.reshape(len(curves), -1)
    up, total = stats.rankdata(V, axis=0), s + 1
    if ordering in ("area", "continuous"):
        up, total = np.apply_along_axis(continuous_ranks, 0, V), s
    ranks = {"less": up, "greater": total - up, "two-sided": np.minimum(up, total - up)}
    ranks = ranks[alternative]
    keys = list(ranks.min(1))
    if ordering == "erl":
        keys = [tuple(sorted(row)) for row in ranks]
    elif ordering == "area":
        R = np.maximum(np.ceil(ranks.min(1)), 1)
        keys = list(np.round(R - np.maximum(R[:, None] - ranks, 0).mean(1), 11))
        ranks = np.maximum(np.ceil(ranks), 1)
    elif ordering == "continuous":
        keys = list(np.round(keys, 11))
    levels = np.array([sum(other <= key for other in keys) for key in keys]) / s
    kept = np.broadcast_to((levels > alpha)[:, None], V.shape)
    if ordering == "rank":
        kept = ranks >= ranks.min(1)[levels > alpha].min()
    lower, upper = np.where(kept, V, np.inf).min(0), np.where(kept, V, -np.inf).max(0)
    lower = np.full_like(lower, -np.inf) if alternative == "greater" else lower
    upper = np.full_like(upper, np.inf) if alternative == "less" else upper

    adjusted = (ranks.min(1)[:, None] <= ranks[0] + 1e-11).mean(0)
    for column in np.flatnonzero(
        ((V[0] < lower) | (V[0] > upper)) & (ordering != "rank")
    ):
        side = 1 if V[0, column] > upper[column] else -1
        beyond = side * V[:, column] >= side * V[0, column]
        adjusted[column] = min(adjusted[column], levels[beyond].max())
    adjusted[ranks[0] == ranks[0].min()] = levels[0]
    shape = curves.shape[1:]
    return (
        levels[0],
        lower.reshape(shape),
        upper.reshape(shape),
        adjusted.reshape(shape).min(1),
    )


def pieces(marks, neighbours):
    """Return the connected sets of the marked points, by flooding."""
    left, found = set(np.flatnonzero(marks).tolist()), []
    while left:
        found.append([left.pop()])
        for point in found[-1]:
            reached = left & set(np.flatnonzero(neighbours[point]).tolist())
            left -= reached
            found[-1] += reached
    return found


def graph_masses(values, widths, threshold, neighbours):
    masses = np.zeros(len(values))
    for piece in pieces(values > threshold, neighbours):
        masses[piece] = values[piece] @ widths[piece]
    return masses


def graph_tfce(values, widths, neighbours):
    scores, low = np.zeros(len(values)), 0
    for high in np.unique(values):
        for piece in pieces(values > low, neighbours):
            scores[piece] += widths[piece].sum() ** 0.5 * (high**3 - low**3) / 3
        low = high
    return scores


def runs_above(curve, threshold, cycle):
    """Yield the points of each cluster in order."""
    above, size = np.append(curve > threshold, False), len(curve)
    for start in np.flatnonzero(above):
        if not above[(start - 1) % (size + (not cycle))]:
            points = [start]
            while above[after := (points[-1] + 1) % (size + (not cycle))]:
                points.append(after)
            yield points


def cluster_depth(F, threshold, cycle=False):
    """Adjust (1 + n_resamples, n_panels, n_points) values; the first are observed."""
    adjusted = np.where(F[0] > threshold, 0.0, 1.0)
    for way in (1, -1):
        table = np.zeros((len(F), F.shape[2]))
        for row, panels in zip(table[1:], F[1:, :, ::way], strict=True):
            for curve in panels:
                for points in runs_above(curve, threshold, cycle):
                    row[: len(points)] = np.maximum(row[: len(points)], curve[points])
        for curve, out in zip(F[0][:, ::way], adjusted[:, ::way], strict=True):
            for points in runs_above(curve, threshold, cycle):
                table[0] = np.pad(curve[points], (0, len(curve) - len(points)))
                counts = (table[:, None] >= table * (1 - 1e-10)).sum(axis=0)
                found = step_down(-counts[:, None])[0, : len(points)]
                out[points] = np.maximum(out[points], found)
    return adjusted
