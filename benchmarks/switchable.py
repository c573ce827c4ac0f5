"""The moderated F and its resamples once more, with a switch on every rule.

An ablation needs millions of fits, so the loops here are compiled if numba is there. A
test holds the result equal to the package's. Values are (features, responses, units),
resamples run along the last axis, and a term has one or two degrees of freedom.
"""

from typing import NamedTuple

import numpy as np

try:
    from numba import njit

    compiled = njit(cache=True, fastmath=True, error_model="numpy")
except ImportError:

    def compiled(function):
        return function


f4, TINY = np.float32, 1e-9


class Rules(NamedTuple):
    """The rules of the methods page; each default is the package's."""

    prior_df: float = 20.0
    n_knots: int = 3
    inflates: bool = True
    n_null_fits: int = 2
    keeps_data: bool = True
    large_sample_gain: float = 2 / 3
    small_sample_gain: float = 12.0
    clear_skew: float = 1.8
    steepest: float = 3.0
    couples_levels: bool = True
    keeps_average: bool = True


class Model(NamedTuple):
    """Orthonormal weights of the units, and each unit's variance group."""

    basis: np.ndarray  # (n, d)
    nuisance: np.ndarray  # (n, d - j)
    effect: np.ndarray  # (j, n)
    groups: np.ndarray  # (n,)


@compiled
def mean_squares(values, groups):
    sizes, (m, q, n) = np.bincount(groups), values.shape
    squares = np.zeros((m, len(sizes)))
    for t in range(m):
        for r in range(q):
            for i in range(n):
                squares[t, groups[i]] += values[t, r, i] ** 2 / (q * sizes[groups[i]])
    return squares


@compiled
def hat_functions(m, n_knots):
    if m < 4 * n_knots or n_knots == 1:
        return np.ones((m, 1))
    places = np.linspace(0, n_knots - 1, m).reshape(m, 1)
    return np.maximum(1 - np.abs(places - np.arange(n_knots)), 0.0)


@compiled
def knot_weights(squares, shares, hats):
    return hats / hats.sum(axis=0) / np.maximum(squares @ shares, TINY).reshape(-1, 1)


@compiled
def levels_of(squares, shares, hats):
    return hats @ np.maximum(knot_weights(squares, shares, hats).T @ squares, TINY)


@compiled
def weighted_residuals(values, nuisance, levels, groups):
    residuals, (m, q, n) = values.copy(), values.shape
    axes, roots = np.zeros((nuisance.shape[1], n)), np.zeros(n)
    for t in range(m):
        for i in range(n):
            roots[i] = levels[t, groups[i]] ** -0.5
        for c in range(len(axes)):  # Gram and Schmidt
            axes[c] = nuisance[:, c] * roots
            for earlier in range(c):
                axes[c] -= (axes[c] * axes[earlier]).sum() * axes[earlier]
            axes[c] /= np.sqrt((axes[c] ** 2).sum())
            for r in range(q):
                along = (axes[c] * roots * values[t, r]).sum()
                residuals[t, r] -= along * axes[c] / roots
    return residuals


@compiled
def add(total, weight, values):
    single = f4(weight)
    for b in range(len(total)):
        total[b] += single * values[b]


@compiled
def flipped_means(rows, signs, groups):
    sizes, (m, q, n) = np.bincount(groups), rows.shape
    means = np.zeros((m, q, len(sizes), signs.shape[1]), f4)
    for t in range(m):
        for r in range(q):
            for i in range(n):
                g = groups[i]
                add(means[t, r, g], rows[t, r, i] / sizes[g], signs[i])
    return means


@compiled
def about_means(rows, means, groups):
    """Return each group's variance about its own mean."""
    sizes, squares = np.bincount(groups), mean_squares(rows, groups)
    m, q, k, batch = means.shape
    variances = np.zeros((m, k, batch), f4)
    for t in range(m):
        for g in range(k):
            out, gain = variances[t, g], f4(sizes[g] / (sizes[g] - 1) / q)
            square = f4(squares[t, g])
            for r in range(q):
                mean = means[t, r, g]
                for b in range(batch):
                    out[b] += gain * (square - mean[b] * mean[b])
    return variances


@compiled
def refit(rows, signs, means, model, dfs):
    """Return the effects and the groups' variances of the flipped rows."""
    basis, _, effect, groups = model
    (m, q, k, batch), (n, d) = means.shape, basis.shape
    effects = np.zeros((m, q, len(effect), batch), f4)
    if d == k:
        for j in range(len(effect)):
            weights = np.bincount(groups, effect[j])
            for t in range(m):
                for r in range(q):
                    for g in range(k):
                        add(effects[t, r, j], weights[g], means[t, r, g])
        return effects, about_means(rows, means, groups)
    variances, turned = np.zeros((m, k, batch), f4), effect @ basis
    fitted, error = np.zeros((d, batch), f4), np.zeros(batch, f4)
    for t in range(m):
        for r in range(q):
            fitted[:] = 0
            for c in range(d):
                for i in range(n):
                    add(fitted[c], basis[i, c] * rows[t, r, i], signs[i])
                for j in range(len(effect)):
                    add(effects[t, r, j], turned[j, c], fitted[c])
            for i in range(n):
                error[:] = 0
                add(error, rows[t, r, i], signs[i])
                for c in range(d):
                    add(error, -basis[i, c], fitted[c])
                error *= error
                add(variances[t, groups[i]], 1 / (q * dfs[groups[i]]), error)
    return effects, variances


@compiled
def wald(effects, variances, knots, hats, model, dfs, prior_df):
    """Return F with the moderated variances."""
    (m, q, j, batch), k = effects.shape, len(dfs)
    first, last = model.effect[0], model.effect[-1]
    products = first * first, first * last, last * last
    shapes = [np.bincount(model.groups, one) for one in products]
    F, levels = np.zeros((m, batch), f4), np.zeros((k, batch), f4)
    profile, covariance = np.zeros(batch, f4), np.zeros((3, batch), f4)
    for t in range(m):
        levels[:], profile[:], covariance[:] = 0, 0, 0
        for g in range(k):
            level, own, share = levels[g], variances[t, g], f4(dfs[g] / dfs.sum())
            for h in range(hats.shape[1]):
                add(level, hats[t, h], knots[h, g])
            for b in range(batch):
                profile[b] += share * max(own[b], f4(1e-7)) / level[b]
        for g in range(k):
            level, own = levels[g], variances[t, g]
            lent = f4(prior_df / (prior_df + dfs[g]))
            for b in range(batch):
                kept = (f4(1) - lent) * max(own[b], f4(1e-7))
                level[b] = lent * level[b] * profile[b] + kept
            for entry in range(2 * j - 1):
                add(covariance[entry], q * j * shapes[entry][g], level)
        out, xx, xy, yy = F[t], covariance[0], covariance[1], covariance[2]
        for r in range(q):
            x, y = effects[t, r, 0], effects[t, r, -1]
            for b in range(batch):
                out[b] += x[b] * x[b] / xx[b]
            for b in range(batch if j == 2 else 0):
                slope = xy[b] / xx[b]
                rest = y[b] - slope * x[b]
                out[b] += rest * rest / max(yy[b] - slope * xy[b], f4(TINY))
    return F


@compiled
def skew_slopes(own, priors, groups, gain, rules):
    """Return the slope of the log variances on the mean of each response."""
    sizes, (m, q, n) = np.bincount(groups), own.shape
    covariance, cubes, means = np.zeros((q, q)), np.zeros((n, q)), np.zeros((n, q))
    unit = np.zeros(q)
    for t in range(m):
        for i in range(n):
            square = 0.0
            for r in range(q):
                unit[r] = own[t, r, i] / np.sqrt(max(priors[t, groups[i]], TINY))
                square += unit[r] ** 2 / q
            for r in range(q):
                cubes[i, r] += unit[r] * (square - 1) / m
                means[i, r] += unit[r] / m
                for s in range(q):
                    covariance[r, s] += unit[r] * unit[s] / (n * m)
    unbias = np.sqrt(sizes * (sizes - 1)) / np.maximum(sizes - 2, 1)
    moments = (cubes - 2 / q * means @ covariance) * unbias[groups].reshape(n, 1)
    mean = moments.sum(axis=0) / n
    signal, noise = mean @ mean, ((moments - mean) ** 2).sum() / n**2
    if signal <= max(rules.clear_skew**2 * noise, 1e-6):
        return np.zeros(q)
    skew = np.linalg.pinv(covariance, 1e-3) @ mean
    kept = 1 - rules.clear_skew**2 * noise / signal
    return skew * kept * min(gain, rules.steepest / np.sqrt(skew @ mean))


@compiled
def along(means, slopes, scales):
    """Return the slopes times the means, times (features, groups) scales."""
    m, q, k, batch = means.shape
    total = np.zeros((m, k, batch), f4)
    for t in range(m):
        for g in range(k):
            for r in range(q):
                add(total[t, g], slopes[r] * scales[t, g], means[t, r, g])
    return total


@compiled
def at_knots(weights, values):
    flat = weights.T.astype(f4) @ values.reshape(len(values), -1)
    return flat.reshape(-1, values.shape[1], values.shape[2])


@compiled
def prepare(values, signs, model, about_null, rules):
    """Return all that F needs, and the exponents by which skew moves the variances."""
    basis, nuisance, _, groups = model
    sizes, (m, q, n) = np.bincount(groups), values.shape
    room = 1 - (basis * basis).sum(axis=1)
    dfs, k, flat = np.bincount(groups, room), len(sizes), values.reshape(m * q, n)
    own = (flat - flat @ basis @ basis.T).reshape(m, q, n)
    if rules.inflates:
        own /= np.sqrt(room)
    shares, hats = dfs / dfs.sum(), hat_functions(m, rules.n_knots)
    squares = mean_squares(own, groups)
    weights, levels = knot_weights(squares, shares, hats), np.ones((m, k))

    rows = own
    if about_null:
        rows, spread = values, squares
        for _ in range(rules.n_null_fits):
            levels = levels_of(spread, shares, hats)
            rows = weighted_residuals(values, nuisance, levels, groups)
            spread = mean_squares(rows, groups)
    means = flipped_means(rows, signs, groups)
    effects, variances = refit(rows, signs, means, model, dfs)

    own_means = flipped_means(own, signs, groups) if about_null else means
    knots = at_knots(weights, about_means(own, own_means, groups))
    if about_null and rules.keeps_data:
        for g in range(k):
            balance = signs[groups == g].sum(axis=0) / sizes[g]
            lost = sizes[g] * (1 - balance**2) / (sizes[g] - 1)
            knots[:, g] *= ((sizes[g] - 1) / (sizes[g] - lost)).astype(f4)

    levels = levels_of(squares, shares, hats)
    priors = levels * ((squares / levels) @ shares).reshape(m, 1)
    gain = rules.large_sample_gain + rules.small_sample_gain / dfs.mean()
    slopes, exponents = skew_slopes(own, priors, groups, gain, rules), np.zeros(0, f4)
    if slopes.any():
        spread = np.maximum(mean_squares(rows, groups), 1e-7)
        shifts = along(means, slopes, spread**-0.5)
        if rules.keeps_average:
            sloped = (rows * slopes.reshape(q, 1)).sum(axis=1).reshape(m, 1, n)
            halves = mean_squares(sloped, groups) / spread / (2 * sizes)
            shifts -= halves.astype(f4).reshape(m, k, 1)
        exponents = shifts.ravel()
        if rules.couples_levels:
            moved = at_knots(weights, along(own_means, slopes, np.sqrt(squares)))
            totals = np.maximum(weights.T @ squares, TINY).astype(f4)
            knots *= np.exp(moved / totals.reshape(-1, k, 1))

    # The first resample is the data.
    ones = np.ones((n, 1), f4)
    data = refit(values, ones, flipped_means(values, ones, groups), model, dfs)
    effects[..., :1], variances[..., :1] = data
    knots[..., 0] = weights.T @ squares
    return effects, variances, np.maximum(knots, f4(TINY)), hats, dfs, exponents


def moderated_f(values, signs, model, about_null, rules):
    """Return F of the data and of each later column of signs, and if skew counted."""
    effects, variances, knots, hats, dfs, exponents = prepare(
        values, signs, model, about_null, rules
    )
    if exponents.size:
        factors = np.exp(exponents).reshape(variances.shape)
        factors[..., 0] = 1
        variances *= factors
    F = wald(effects, variances, knots, hats, model, dfs, rules.prior_df)
    return F, bool(exponents.size)
