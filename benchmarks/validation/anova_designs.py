"""Designs without any effect, under three kinds of noise, for FunctionalANOVA."""

from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from skfanova.datasets import load_canadian_weather, load_photometry, make_curves

NOISES = ("gaussian", "t", "log-normal")
T = np.linspace(0, 1, 30)
_SIGMA = 0.5


class Data(NamedTuple):
    """Curves with the arguments that describe them."""

    X: Any
    y: Any
    subjects: Any = None
    params: tuple = ()


def errors(kind, n_curves, rng, n_points=30, length=0.1):
    """Draw curves of mean 0 and variance 1."""
    X = make_curves(
        group_sizes=(n_curves,),
        n_points=n_points,
        correlation_length=length,
        noise="t" if kind == "t" else "gaussian",
        random_state=rng,
    )[0]
    if kind == "log-normal":
        X = (np.exp(_SIGMA * X - _SIGMA**2 / 2) - 1) / np.expm1(_SIGMA**2) ** 0.5
    return X


def groups(sizes, deviations, kind, rng, **shape):
    y = np.repeat(np.arange(len(sizes)), sizes)
    X = errors(kind, len(y), rng, **shape)
    return Data(
        X * np.array([np.broadcast_to(d, X.shape[1]) for d in deviations])[y], y
    )


def channels(kind, rng):
    first, second = (groups((15, 15, 5), (0.25, 0.5, 1), kind, rng) for _ in range(2))
    return Data(np.stack([first.X, 10 * (first.X + second.X)], axis=1), first.y)


def rough_and_smooth(kind, rng):
    parts = errors(kind, 20, rng, length=0), errors(kind, 8, rng, length=2)
    return Data(np.vstack(parts), np.repeat([0, 1], [20, 8]))


def one_sample(n_curves, kind, rng):
    return Data(errors(kind, n_curves, rng), None, None, (("popmean", 0),))


def repeated(n_subjects, deviations, kind, rng):
    """A subject's own curve, which is shared by its conditions, plus errors."""
    subjects, y = np.divmod(np.arange(n_subjects * len(deviations)), len(deviations))
    X = errors(kind, n_subjects, rng)[subjects] + errors(kind, len(y), rng)
    return Data(X * np.array(deviations)[y, None], y, subjects)


def two_way(ratio, kind, rng):
    a, b = np.repeat([[1, 1, -1, -1], [1, -1, 1, -1]], [6, 12, 9, 7], axis=1)
    X = errors(kind, len(a), rng) * np.where(a == b, ratio, 1)[:, None]
    return Data(X, {"a": a, "b": b})


def covariate(ratio, kind, rng):
    group = np.repeat([1, -1], [9, 14])
    X = errors(kind, len(group), rng) * np.where(group == 1, ratio, 1)[:, None]
    return Data(X, {"group": group, "age": group + rng.normal(size=len(group))})


def mixed(ratio, kind, rng):
    """A subject's level plus a random walk over three times: not spherical."""
    levels, *steps = errors(kind, 4 * 23, rng).reshape(4, 23, -1)
    X = levels[:, None] + np.stack(steps, axis=1).cumsum(axis=1)
    X[:9] *= ratio
    subjects, time = np.divmod(np.arange(69), 3)
    table = {"group": subjects < 9, "time": time.astype(str)}
    return Data(X.reshape(69, -1), table, subjects)


EQUAL = {
    "A: 10, 10, 10": partial(groups, (10, 10, 10), (1, 1, 1)),
    "B: 15, 15, 5": partial(groups, (15, 15, 5), (1, 1, 1)),
    "4, 4, 4": partial(groups, (4, 4, 4), (1, 1, 1)),
    "3, 3, 3 (permuted)": partial(groups, (3, 3, 3), (1, 1, 1)),
    "12, 12, 12; white, 200 points": partial(
        groups, (12, 12, 12), (1, 1, 1), n_points=200, length=0
    ),
    "one sample of 15": partial(one_sample, 15),
    "10 subjects × 2": partial(repeated, 10, (1, 1)),
    "10 subjects × 3": partial(repeated, 10, (1, 1, 1)),
    "2 × 2 of 6, 12, 9, 7": partial(two_way, 1),
    "9, 14 and a covariate": partial(covariate, 1),
    "9, 14 × 3 times": partial(mixed, 1),
}
UNEQUAL = {
    "C: 10, 10, 10; 1, ½, ¼": partial(groups, (10, 10, 10), (1, 0.5, 0.25)),
    "D: 15, 15, 5; ¼, ½, 1": partial(groups, (15, 15, 5), (0.25, 0.5, 1)),
    "D, two channels": channels,
    "D, very smooth": partial(groups, (15, 15, 5), (0.25, 0.5, 1), length=2),
    "20, 8; 1, 2": partial(groups, (20, 8), (1, 2)),
    "20, 8; 0.3 + t, 1.3 − t": partial(groups, (20, 8), (0.3 + T, 1.3 - T)),
    "20, 8; white, very smooth": rough_and_smooth,
    "20, 4; 1, 3": partial(groups, (20, 4), (1, 3)),
    "10 subjects × 3; 1, ½, ¼": partial(repeated, 10, (1, 0.5, 0.25)),
    "2 × 2 of 6, 12, 9, 7; 2, 1, 1, 2": partial(two_way, 2),
    "9, 14 and a covariate; 2, 1": partial(covariate, 2),
    "9, 14 × 3 times; 2, 1": partial(mixed, 2),
}


@cache
def rain():
    return load_canadian_weather(variable="precipitation").data[:, :360]


# Real curves of five kinds, at 30 points. Each is loaded on first use.
REAL_CURVES = {
    "smooth: temperature": cache(lambda: load_canadian_weather().data[:, :360:12]),
    "rough: photometry": cache(lambda: load_photometry().data[:, 35:95:2]),
    "skewed: precipitation": lambda: rain()[:, ::12],
    "counts: days over 3 mm": lambda: (rain() > 3).reshape(-1, 30, 12).sum(axis=2),
    "0/1: over 2 mm": lambda: rain()[:, ::12] > 2,
}


def relabelled(name, rng):
    """Draw groups of 24 and 6 from real curves, so that they cannot differ."""
    X = rng.permutation(REAL_CURVES[name]())[:30]
    return Data(1.0 * X, np.repeat([0, 1], [24, 6]))


def binary(chance, length, rng):
    """Draw groups of 24 and 6 of curves that are 1 with a chance, and else 0."""
    X = errors("gaussian", 30, rng, length=length) < ndtri(chance)
    return Data(1.0 * X, np.repeat([0, 1], [24, 6]))


REAL = {name: partial(relabelled, name) for name in REAL_CURVES} | {
    "0/1: simulated, chance ½": partial(binary, 0.5, 0.1),
    "0/1: simulated, chance 0.05 to 0.95": partial(binary, 0.05 + 0.9 * T, 0.1),
    "0/1: simulated, chance 0.1, smooth": partial(binary, 0.1, 0.5),
}


def events(rng):
    """Draw groups of 24 and 6 of 0/1 curves, of which a quarter switch on, once."""
    return Data(1.0 * (rng.uniform(0, 4, (30, 1)) < T), np.repeat([0, 1], [24, 6]))
