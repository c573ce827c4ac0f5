"""The data that we ship give no warning. The manual's build checks the examples."""

from functools import partial

import pytest
from sklearn.base import clone

import skfanova as sf
from skfanova import datasets
from tests.family import DEFAULTS, is_repeated

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

LOADERS = [
    partial(load, return_X_y=True, as_frame=as_frame)
    for load in (
        datasets.load_growth,
        datasets.load_canadian_weather,
        partial(datasets.load_canadian_weather, variable="precipitation"),
    )
    for as_frame in (False, True)
]
MAKERS = [name for name in datasets.__all__ if name.startswith("make_")]
SOURCES = [
    *LOADERS,
    partial(datasets.load_canadian_weather, variable="both", return_X_y=True),
    *(partial(getattr(datasets, name), random_state=0) for name in MAKERS),
]


@pytest.mark.parametrize("source", SOURCES, ids=lambda source: source.func.__name__)
def test_data(source):
    X, y, *subjects = source()
    gaps, fitted = bool((X != X).any(axis=None)), 0
    for test in DEFAULTS:
        takes = test.__sklearn_tags__().input_tags
        suits = (X.ndim == 2 or takes.three_d_array) and (takes.allow_nan or not gaps)
        if suits and is_repeated(test) == bool(subjects):
            if isinstance(test, sf.ManovaTest):
                test = clone(test).set_params(projector=sf.FPCA(n_components=2))
            if isinstance(test, sf.GlobalEnvelopeTest):
                # Rough curves need more resamples for a panel a group, and say so.
                test = sf.GlobalEnvelopeTest(test_vector="f", random_state=0)
            design = {"subjects": subjects[0]} if subjects else {}
            test = clone(test).fit(X, y, **design)
            fitted += "p-value" in test.summary()
            if isinstance(
                test, sf.FmaxTest | sf.RepeatedMeasuresTest | sf.HotellingTest
            ):
                assert (
                    test.posthoc().labels == test.confidence_bands("differences").labels
                )
                assert test.confidence_bands().level == 0.95
    assert fitted
    if not gaps:
        for step in (sf.SplineSmoother(), sf.FPCA(), sf.CurveResampler()):
            assert len(step.fit_transform(X)) == len(X)
