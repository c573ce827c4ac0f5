"""Every test class that the package exports, with one way to fit them all."""

import inspect

import numpy as np
import pytest
from sklearn.base import clone

import skfanova as sf
from skfanova._estimators.base import BaseTest
from skfanova.datasets import make_curves

CLASSES = [
    value
    for value in (getattr(sf, name) for name in sf.__all__)
    if inspect.isclass(value) and issubclass(value, BaseTest)
    if value is not sf.SparseANOVA  # its rows are no curves; see test_sparse.py
]


def build(kind, **params):
    params = {"n_resamples": 99, "random_state": 0} | params
    if kind is sf.GridSearchTest:
        return kind(sf.FPCATest(), {"n_components": [1, 0.9]}, **params)
    return kind(**params)


DEFAULTS = [build(kind) for kind in CLASSES]
# The other routes through the engine.
VARIANTS = [
    build(sf.GlobalEnvelopeTest, test_vector="f"),
    build(sf.GlobalEnvelopeTest, test_vector="pairs", equal_var=False),
    build(sf.GPFTest, equal_var=False),
    build(sf.FmaxTest, method="pooled_bootstrap"),
    build(sf.CuevasTest, method="parametric_bootstrap"),
    build(sf.FTypeTest, method="group_bootstrap"),
    build(sf.PointwiseTest, correction="tfce"),
    build(sf.PointwiseTest, correction="cluster"),
    build(sf.HotellingTest, statistic="max"),
    build(sf.PartiallyObservedTest, statistic="score", n_components=2),
    build(sf.RepeatedMeasuresTest, statistic="fmax", method="subject_bootstrap"),
    build(sf.FunctionalANOVA, statistic="fmax"),
    build(sf.FunctionalANOVA, equal_var=True, correction="tfce"),
    build(sf.FunctionalANOVA, statistic="neyman", correction="cluster"),
    build(sf.FactorialTest, statistic="erl"),
    build(sf.FactorialTest, statistic="l2"),
    build(sf.FactorialTest, statistic="fmax", equal_var=False),
]


def name(test):
    changed = test.get_params(deep=False).items()
    defaults = inspect.signature(type(test)).parameters
    own = [
        str(v)
        for k, v in changed
        if isinstance(v, str | bool) and v != defaults[k].default
    ]
    return "-".join([type(test).__name__, *own])


every_test = pytest.mark.parametrize("test", DEFAULTS + VARIANTS, ids=name)
every_class = pytest.mark.parametrize("test", DEFAULTS, ids=name)


def is_repeated(test):
    return type(test).__name__.startswith("Repeated")


def data(effect=1.0, size=8, seed=0):
    """Return three groups of curves with 9 points."""
    return make_curves(
        group_sizes=(size,) * 3, n_points=9, effect=effect, random_state=seed
    )


def design(test, X):
    """Return the subjects, if the test needs them, of three groups of equal size."""
    return (
        {"subjects": np.arange(len(X)) % max(len(X) // 3, 1)}
        if is_repeated(test)
        else {}
    )


def fit(test, X, y, **params):
    return clone(test).set_params(**params).fit(X, y, **design(test, X))
