"""FunctionalANOVA() for independent groups, written from the steps of doc/methods.rst.

It shares no code with the package, and forms every resample.
"""

import numpy as np


def features(X, noise_floor):
    """Steps 1 and 2: the (n, m) features of each kind that pass the floor."""
    p, t, sigma = X.shape[1], np.arange(X.shape[1]), X.std(axis=0)

    def placed(shape, widths):
        found = []
        for w in widths:
            a = np.repeat(shape, w) / w
            count = int(np.ceil((p - len(a)) / max(w // 2, 1))) + 1
            for start in np.linspace(0, p - len(a), count).round().astype(int):
                found += [(2 * start + len(a), np.pad(a, (start, p - len(a) - start)))]
        return np.array([a for _, a in sorted(found, key=lambda one: one[0])])

    widths = [2**i for i in range(p) if 2**i < p]
    cosines = np.cos(np.pi * np.outer(np.arange((p + 1) // 2), t + 0.5) / p)
    taper = np.sin(np.pi * (t + 0.5) / p) ** 2
    weights = {
        "windows": placed([1], [*widths[1:], p]),
        "bends": placed([-0.5, 1, -0.5], [w for w in widths if 3 * w <= p]),
        "cosines": cosines,
        "waves": cosines[3:] * taper,
        "ends": np.array([1.0 * (t == p - 1) - (t == 0)]) / sigma,
    }
    sizes = {kind: np.abs(a) for kind, a in weights.items()}
    sizes["cosines"][1:], sizes["waves"][:] = 2 / np.pi, 2 / np.pi * taper
    for means in sizes["windows"], sizes["cosines"][:1]:
        means *= np.sqrt(100 / (means > 0).sum(axis=1, keepdims=True).clip(min=100))
    kept = {
        kind: X @ a[(X @ a.T).std(axis=0) > noise_floor * sizes[kind] @ sigma].T
        for kind, a in weights.items()
    }
    return {"points": X} | {kind: Z for kind, Z in kept.items() if Z.size}


def f_values(Z, y, all_signs, about_null):
    """Steps 3 to 6: F of the data, and then of each resample."""
    n, m = np.bincount(y)[:, None], Z.shape[1]
    df, knots = n - 1, np.linspace(0, 1, 3 if m >= 12 else 1)
    hats = np.array(
        [np.interp(np.linspace(0, 1, m), knots, h) for h in np.eye(knots.size)]
    )

    def mean(rows):
        return np.array([rows[y == g].mean(axis=0) for g in range(len(n))])

    def squares(rows):
        return n * mean((rows - mean(rows)[y]) ** 2)

    def pooled(variances):
        return (df * variances).sum(axis=0) / df.sum()

    def at_knots(ratios):
        return ratios @ hats.T / hats.sum(axis=1)

    def f(means, variances, levels):
        prior = levels * pooled(variances / levels)
        w = n * (20 + df) / (20 * prior + df * variances)
        centre = (w * means).sum(axis=0) / w.sum(axis=0)
        return (w * (means - centre) ** 2).sum(axis=0) / (len(n) - 1)

    v = squares(Z) / df
    levels = at_knots(v / pooled(v)) @ hats
    found = [f(mean(Z), v, levels)]

    rows = e = (Z - mean(Z)[y]) * np.sqrt(n / df)[y]
    if about_null:
        rows = Z - np.average(Z, axis=0, weights=1 / levels[y])
        again = at_knots(mean(rows**2) / pooled(mean(rows**2))) @ hats
        rows = Z - np.average(Z, axis=0, weights=1 / again[y])

    u = e / np.sqrt(levels * pooled(v / levels))[y]
    c = (u**3 - (1 + 2 * (u**2).mean()) * u).mean(axis=1)
    c *= (np.sqrt(n * df) / (n - 2))[y, 0]
    gamma, z = c.mean() / (u**2).mean(), c.mean() / np.sqrt(c.var() / len(c))
    most = 3 / np.sqrt((u**2).mean())
    b = np.clip((2 / 3 + 12 / df.mean()) * gamma, -most, most)
    b *= max(1 - (1.8 / z) ** 2, 0)

    for signs in all_signs[:, :, None]:
        means, lost = mean(signs * rows), 1
        shifts = b * means / np.sqrt(mean(rows**2)) - b**2 / (2 * n)
        if about_null:
            lost = (1 - mean(signs) ** 2) * n / df
        own = at_knots(squares(signs * e) / (n - lost) / pooled(v))
        moved = at_knots(v / pooled(v) * b * mean(signs * e) / np.sqrt(v))
        own *= np.exp(moved / at_knots(v / pooled(v)))
        found.append(f(means, squares(signs * rows) / df * np.exp(shifts), own @ hats))
    return np.array(found), b


def pvalues(values):
    return np.array([(values >= one - 1e-10 * abs(one)).mean() for one in values])


def reciprocals(values):
    second, largest = np.sort(values - np.median(values))[-2:]
    return np.where(values == values.max(), largest / second, 1) / pvalues(values)


def analyse(X, y, signs, noise_floor=0.05):
    """Return the combined statistics of steps 7 and 8, and step 9's p-values."""
    kinds = features(X, noise_floor)
    F = {k: f_values(Z, y, signs, k != "points")[0] for k, Z in kinds.items()}
    statistics = [f_values(X, y, signs, about_null=True)[0].mean(axis=1)]
    for together in (["points"], ["windows"], ["bends", "waves"], ["ends"]):
        if left := [F[kind] for kind in together if kind in F]:
            statistics.append(np.hstack(left).max(axis=1))
    if "cosines" in F:
        sums = np.cumsum(F["cosines"] - 1, axis=1)
        statistics.append((sums / np.sqrt(np.arange(sums.shape[1]) + 1)).max(axis=1))
    combined = np.log10(np.mean([reciprocals(one) for one in statistics], axis=0))

    order = np.argsort(-F["points"][0])
    steps = [
        pvalues(F["points"][:, order[i:]].max(axis=1))[0] for i in range(len(order))
    ]
    return combined, np.maximum.accumulate(steps)[np.argsort(order)]
