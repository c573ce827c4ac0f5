"""Noise of any size in each design and on each domain of FunctionalANOVA."""

from functools import partial

import numpy as np
from scipy import sparse

from skfanova import FunctionalANOVA, Grid

# A design turns row numbers into labels, subjects and parameters.
DESIGNS = {
    "one sample": lambda i: (None, None, {"popmean": 0}),
    "3 groups": lambda i: (i % 3, None, {}),
    "3 groups, equal spread": lambda i: (i % 3, None, {"equal_var": True}),
    "2 × 2": lambda i: ({"a": i % 2, "b": i // 2 % 2}, None, {}),
    "groups and a covariate": lambda i: ({"a": i % 2, "age": np.sin(i)}, None, {}),
    "paired": lambda i: (i % 2, i // 2, {}),
    "4 repeated conditions": lambda i: (i % 4, i // 4, {}),
    "group × time": lambda i: ({"a": i // 2 % 2, "time": i % 2}, i // 2, {}),
    "a slope in each subject": lambda i: ({"speed": np.sin(i)}, i // 6, {}),
    "nested": lambda i: ({"a": i % 2, "b": i // 10}, None, {"formula": "a / b"}),
    "dropout": lambda i: ((i + i // 7) % 4, (i + i // 7) // 4, {}),
}


def lattice(n_rows, n_columns):
    """Return the adjacency of sensors or vertices on a triangular lattice."""
    rows, columns = sparse.eye(n_rows, k=1), sparse.eye(n_columns, k=1)
    edges = sparse.kron(rows, sparse.eye(n_columns) + columns)
    edges += sparse.kron(sparse.eye(n_rows), columns)
    return (edges + edges.T).tocsr()


def gaps(X):
    where = np.arange(X.shape[1]) / X.shape[1] - np.sin(np.arange(len(X)))[:, None]
    return np.where(np.abs(where) < 0.1, np.nan, X), {}


def channels(mode, X):
    return X.reshape(len(X), 2, -1), {"channels": mode}


def line(X, **options):
    return X, {"grid": Grid(X.shape[1], **options)}


def image(sides, correction, X):
    X = X.reshape(len(X), *sides, -1)
    return X, {"grid": Grid(*X.shape[1:]), "correction": correction}


def sensors(X):
    X = X.reshape(len(X), 20, -1)
    grid = Grid(X.shape[2], adjacency=lattice(4, 5))
    return X, {"grid": grid, "correction": "cluster"}


def mesh(X):
    grid = Grid(adjacency=lattice(20, X.shape[1] // 20))
    return X, {"grid": grid, "correction": "cluster"}


# A domain turns rows of points into curves and parameters.
DOMAINS = {
    "gaps": gaps,
    "2 channels": partial(channels, "separate"),
    "2 joint channels": partial(channels, "joint"),
    "a masked line": lambda X: line(X, mask=np.arange(X.shape[1]) % 100 < 80),
    "a cycle": partial(line, periodic=True),
    "an image": partial(image, (20,), "westfall_young"),
    "an image, TFCE": partial(image, (20,), "tfce"),
    "a volume": partial(image, (8, 5), "westfall_young"),
    "sensors, clusters": sensors,
    "a mesh, clusters": mesh,
}


def analysis(name, X, n_resamples):
    """Return a call that fits the curves and finds where; domains get three groups."""
    X, domain = DOMAINS[name](X) if name in DOMAINS else (X, {})
    y, subjects, design = DESIGNS.get(name, DESIGNS["3 groups"])(np.arange(len(X)))
    test = FunctionalANOVA(n_resamples=n_resamples, random_state=0, **design, **domain)
    return lambda: test.fit(X, y, subjects=subjects).envelope_
