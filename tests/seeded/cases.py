"""Seeded analyses that cover every test, method, option and transformer."""

from functools import partial
from itertools import product

import numpy as np
from sklearn.pipeline import Pipeline

import skfanova as sf
from benchmarks.validation import anova_covariates, sparse
from skfanova.simulation import pilot_generator
from tests.seeded.analyses import ANALYSES, numbers

# NumPy promises that this generator's stream never changes.
RANDOM = np.random.RandomState(7)
GRID = np.array([0, 1, 2, 3, 4.5, 6, 7, 9, 10, 11, 12.0])
BUMP = np.exp(-((GRID - 5) ** 2) / 6)


def curves(effects, *channels):
    noise = RANDOM.standard_normal((len(effects), *channels, len(GRID) + 1))
    values = noise[..., 1:] + noise[..., :-1] + 10
    values += np.reshape(effects, (-1, *[1] * len(channels), 1)) * BUMP
    values[..., 0] = 1.0  # a common start
    return values


Y = RANDOM.permutation(np.repeat([0, 1, 2], [9, 8, 7]))
X, CHANNELS = curves(Y), curves(Y, 2)
GAPPY = np.where(RANDOM.uniform(size=X.shape) < 0.15, np.nan, X)
GAPPY[:, [0, -1]] = X[:, [0, -1]]
IDS, TIME = np.indices((14, 3)).reshape(2, -1)[:, RANDOM.permutation(42)]
REPEATED = curves(0.8 * TIME * (IDS < 6)) + curves(np.zeros(14))[IDS]
TRIALS = np.append(np.arange(42), [3, 5, 5, 17])
AGE = RANDOM.uniform(20, 60, 24)
SIDE = Y.argsort(kind="stable").argsort() % 2
DATA = {
    "groups": (X, Y, {}),
    "few": (X[:8], np.arange(8) % 2, {}),  # every relabelling is used
    "channels": (CHANNELS, Y, {}),
    "gaps": (GAPPY, Y, {}),
    "repeated": (REPEATED, TIME, {"subjects": IDS}),
    "paired": (X[:12], np.arange(12) % 2, {"subjects": np.arange(12) // 2}),
    "two-way": (X, {"a": Y.astype(str), "b": SIDE, "age": AGE}, {}),
    "skewed": (np.exp(0.7 * (X - 10)), Y, {}),
    "dropout": (REPEATED[4:], TIME[4:], {"subjects": IDS[4:]}),
    "trials": (REPEATED, {"x": TIME + np.sin(IDS * TIME)}, {"subjects": IDS}),
    "nested": (
        np.vstack([X, X[::-1] ** 2 / 10]),
        {"a": np.arange(48) % 2, "b": np.arange(48) % 12},
        {},
    ),
    "one sample": (X, None, {}),
    "one skewed sample": (np.exp(0.7 * (X - 10)), None, {}),
    "mixed": (
        np.vstack([REPEATED, REPEATED[TRIALS[42:]] * 1.01]),
        {
            "arm": IDS[TRIALS] < 6,
            "time": TIME[TRIALS].astype(str),
            "age": AGE[IDS[TRIALS]],
        },
        {"subjects": IDS[TRIALS]},
    ),
}
# Enough points for levels that drift, and a skew that is clear or even capped.
LONG = RANDOM.standard_normal((24, 31))
LONG = (LONG[:, 1:] + LONG[:, :-1]) / 2**0.5
DRIFT = 1 + np.outer(Y, np.linspace(-0.3, 1, 30))
DATA |= {
    "long": (LONG * DRIFT + 0.5 * Y[:, None], Y, {}),
    "long skewed": (np.exp(0.6 * LONG) * DRIFT, Y, {}),
    "long, very skewed": (np.exp(1.5 * LONG) * DRIFT, Y, {}),
    "long two-way": (np.exp(0.6 * LONG) * DRIFT, DATA["two-way"][1], {}),
}

SCHEMES = [
    "permutation",
    "group_bootstrap",
    "pooled_bootstrap",
    "wild_bootstrap",
    "parametric_bootstrap",
]
BOTH = [True, False]
TWO = ["permutation", "wild_bootstrap"]
MANOVA = ["wilks", "lawley_hotelling", "pillai", "roy"]
CORRECTIONS = ["westfall_young", "fdr", "interval", "cluster", "tfce"]
TERMS = ["gpf", "l2", "fmax", "erl"]
SMALL = sf.FourierProjector(n_basis=3)

# A test, its data, and the options that are crossed.
TESTS = [
    *(
        (kind, "groups", {"method": SCHEMES, "equal_var": BOTH})
        for kind in (
            sf.FmaxTest,
            sf.GPFTest,
            sf.L2NormTest,
            sf.FTypeTest,
            sf.CuevasTest,
        )
    ),
    *(
        (kind, "groups", {"method": ["naive", "bias_reduced"]})
        for kind in (sf.L2NormTest, sf.FTypeTest)
    ),
    *(
        (kind, "few", {"equal_var": BOTH})
        for kind in (sf.FmaxTest, sf.GPFTest, sf.GlobalEnvelopeTest, sf.FactorialTest)
    ),
    (sf.GPFTest, "groups", {"method": ["asymptotic"]}),
    (sf.IntegralPermutationTest, "groups", {"method": TWO, "equal_var": BOTH}),
    (sf.FPCATest, "groups", {"method": [*TWO, "asymptotic"], "equal_var": BOTH}),
    (sf.AdaptiveNeymanTest, "groups", {"method": ["permutation", "asymptotic"]}),
    (sf.BasisPermutationTest, "groups", {"basis": [None, sf.FPCA()]}),
    (
        sf.ManovaTest,
        "groups",
        {"statistic": MANOVA, "method": ["permutation", "asymptotic"]},
    ),
    (sf.ManovaTest, "channels", {"projector": [sf.FourierProjector(), SMALL]}),
    (
        sf.GlobalEnvelopeTest,
        "groups",
        {"test_vector": ["means", "pairs", "f"], "method": SCHEMES, "equal_var": BOTH},
    ),
    (sf.GlobalEnvelopeTest, "groups", {"ordering": ["rank", "area", "continuous"]}),
    (
        sf.GlobalEnvelopeTest,
        "groups",
        {"compare": ["variance", "covariance"], "method": ["auto", "permutation"]},
    ),
    (sf.GlobalEnvelopeTest, "channels", {"test_vector": ["means", "pairs", "f"]}),
    (
        sf.GlobalEnvelopeTest,
        "groups",
        {"variance_window": [3], "equal_var": [False], "method": ["permutation"]},
    ),
    (
        sf.PointwiseTest,
        "groups",
        {"correction": CORRECTIONS, "method": TWO, "equal_var": BOTH},
    ),
    (sf.PointwiseTest, "groups", {"correction": ["tfce"], "tfce_step": [0.5]}),
    (sf.PointwiseTest, "groups", {"correction": ["cluster"], "cluster_threshold": [1]}),
    (
        sf.PointwiseTest,
        "groups",
        {"correction": ["fdr"], "method": ["asymptotic"], "equal_var": BOTH},
    ),
    (
        sf.RandomProjectionTest,
        "groups",
        {"test": ["anova", "welch", "ats", "wtps"], "method": ["permutation", "fdr"]},
    ),
    (sf.RandomProjectionTest, "groups", {"projection": ["brownian"]}),
    (
        sf.HotellingTest,
        "channels",
        {"statistic": ["integral", "max"], "method": SCHEMES[:3]},
    ),
    (sf.HotellingTest, "channels", {"method": ["asymptotic"]}),
    (sf.FunctionalManovaTest, "channels", {"statistic": MANOVA, "basis": [SMALL]}),
    (
        sf.MultivariateProjectionTest,
        "channels",
        {
            "statistic": MANOVA,
            "inner_method": ["asymptotic", "permutation"],
            "method": ["permutation", "fdr"],
        },
    ),
    (
        sf.PartiallyObservedTest,
        "gaps",
        {
            "statistic": ["l2", "score"],
            "method": [*TWO, "group_bootstrap"],
            "equal_var": BOTH,
        },
    ),
    (
        sf.RepeatedMeasuresTest,
        "repeated",
        {
            "statistic": TERMS[:3],
            "method": [
                "permutation",
                "pooled_permutation",
                "subject_bootstrap",
                "group_bootstrap",
                "parametric_bootstrap",
            ],
        },
    ),
    (sf.RepeatedMeasuresTest, "paired", {"statistic": TERMS[:3]}),
    (sf.RepeatedProjectionTest, "repeated", {"method": ["permutation", "fdr"]}),
    *(
        (sf.FactorialTest, data, {"statistic": TERMS, **options})
        for data in ("two-way", "mixed")
        for options in ({"method": TWO}, {"equal_var": [False]})
    ),
]

TRANSFORMERS = [
    sf.FourierProjector(),
    sf.BSplineProjector(max_basis=6),
    sf.LegendreProjector(n_basis=4),
    sf.FPCA(),
    sf.FPCA(n_components=2),
    sf.RandomProjector(random_state=0),
    sf.RandomProjector(projection="brownian", random_state=0),
    sf.SplineSmoother(),
    sf.SplineSmoother(penalty=2.0, n_basis=6, output_grid=7),
    sf.LocalPolynomialSmoother(),
    sf.LocalPolynomialSmoother(bandwidth=2.0, degree=2),
    sf.CurveResampler(n_points=7),
    sf.PowerSpectrum(),
    sf.PowerSpectrum(cumulative=True),
]

OPTIONS = {"n_resamples": 599, "random_state": 0, "alpha": 0.1}
ATTRIBUTES = [
    "statistic_",
    "pvalue_",
    "null_distribution_",
    "constant_points_",
    "effect_size_",
    "adjusted_pvalues_",
    "pointwise_pvalues_",
    "pointwise_scores_",
    "projection_pvalues_",
    "pvalue_interval_",
    "n_components_",
    "coef_",
]


FRONT_DOOR = [
    *(
        (data, {})
        for data in DATA
        if "one" not in data and "long" not in data and data != "nested"
    ),
    ("channels", {"channels": "joint"}),
    ("nested", {"formula": "a / b"}),
    *(("groups", {"statistic": one}) for one in ("gpf", "l2", "fmax", "neyman", "erl")),
    *(
        ("groups", {"correction": one})
        for one in ("cluster", "tfce", "interval", "fdr")
    ),
    ("two-way", {"equal_var": True}),
    ("two-way", {"term": "b", "alternative": "less"}),
    ("paired", {"statistic": "l2", "alternative": "greater"}),
    ("one sample", {"popmean": 10}),
    ("one skewed sample", {"popmean": 3}),
]


SIZE = X.shape[1]
DOMAINS = [
    ("groups", sf.Grid(mask=np.arange(SIZE) % 5 > 0), "cluster_depth"),
    ("groups", sf.Grid(periodic=True), "interval"),
    ("groups", sf.Grid(adjacency=np.eye(SIZE, k=2) + np.eye(SIZE, k=-2)), "tfce"),
    ("channels", sf.Grid(2, SIZE), "tfce"),
    ("channels", sf.Grid(SIZE, adjacency=np.ones((2, 2))), "cluster"),
]


def of_envelope(name, band):
    return {
        f"{name}.pvalues": band.panel_pvalues,
        f"{name}.outside": np.flatnonzero(band.outside),
        f"{name}.curves": [band.observed, band.central, band.lower, band.upper],
    }


def of_test(test, data):
    X, y, design = DATA[data]
    test.fit(X, y, **design)
    found = {name: getattr(test, name) for name in ATTRIBUTES if hasattr(test, name)}
    found["score"] = test.score(X, y, **design)
    for term, band in getattr(test, "envelopes_", {}).items():
        found |= of_envelope(term, band)
        found[term] = test.table_.loc[term, ["statistic", "pvalue", "effect_size"]]
    return found | of_envelope("envelope", test.envelope_)


def of_effects(test, data, **which):
    X, y, design = DATA[data]
    found = of_envelope("posthoc", test.fit(X, y, **design).posthoc(**which))
    for kind in ("means", "differences"):
        band = test.confidence_bands(kind, **which)
        found[kind] = [band.estimate, band.lower, band.upper]
    return found


def of_transformer(transformer, data):
    return {"output": transformer.fit_transform(DATA[data][0])}


def of_questions():
    same = sf.FunctionalANOVA(**OPTIONS).fit(*DATA["skewed"][:2]).equivalence(3)
    band = sf.NormativeBand().fit(X)
    return {
        "equivalence": [same.pvalue, same.smallest_margin],
        "band": [band.lower_, band.upper_],
        "registered": sf.ElasticRegistration(output="both").fit_transform(CHANNELS),
    }


def of_equivalence():
    test = sf.FunctionalANOVA(**OPTIONS).fit(*DATA["long skewed"][:2])
    same = test.equivalence(6)
    return {"equivalence": [same.pvalue, same.smallest_margin]}


def of_pilot(data, **options):
    X, y, design = DATA[data]
    generator = pilot_generator(X, y, effect="observed", **design, **options)
    return {"means": generator.means, "sample": generator(random_state=0)[0]}


def of_visits():
    values, group, ids, times = sparse.draw(sparse.Study(), np.random.default_rng(0))
    test = sf.SparseANOVA(**OPTIONS).fit(values, group, subjects=ids, times=times)
    found = test.measure(["mean", "peak", "peak_time"], (0.05, 0.5)).to_frame()
    return {
        "test": [test.statistic_, test.pvalue_, test.effect_size_],
        "adjusted": test.adjusted_pvalues_,
        "band": test.confidence_bands().upper,
        "measures": found[["estimate", "lower", "upper"]],
    }


def of_covariates():
    X, table, _ = anova_covariates.by_age(np.random.default_rng(0))
    before = anova_covariates.noise(np.random.default_rng(1), len(X))
    test = sf.FunctionalANOVA(formula="group + bs(age, df=4) + before", **OPTIONS)
    test.fit(X, table, covariates={"before": before})
    return {
        "table": test.table_[["statistic", "pvalue", "omega_squared"]],
        "band": test.confidence_bands(at={"age": [30, 60]}).upper,
    }


def cases():
    """Yield a name, and a function that returns the results by name."""
    for kind, data, options in TESTS:
        for values in product(*options.values()):
            params = dict(zip(options, values, strict=True))
            test = kind(grid=GRID, **params, **OPTIONS)
            name = f"{kind.__name__} {data} {' '.join(map(str, values))}"
            yield name, partial(of_test, test, data)
    for data in (name for name in DATA if "long" in name):
        for test in (
            sf.FactorialTest(statistic="l2") if "two" in data else sf.L2NormTest(),
            sf.FunctionalANOVA(),
        ):
            name = f"{type(test).__name__} {data}"
            test.set_params(equal_var=False, **OPTIONS)
            yield name, partial(of_test, test, data)
    yield "equivalence long skewed", of_equivalence
    for data, params in FRONT_DOOR:
        test = sf.FunctionalANOVA(grid=GRID, **params, **OPTIONS)
        yield f"FunctionalANOVA {data} {params}", partial(of_test, test, data)
    for data, grid, correction in DOMAINS:
        test = sf.FunctionalANOVA(grid=grid, correction=correction, **OPTIONS)
        yield f"{grid} {correction}", partial(of_test, test, data)
    effects = [
        (sf.FunctionalANOVA, "skewed", {}, {}),
        (sf.FunctionalANOVA, "dropout", {}, {}),
        (sf.FunctionalANOVA, "mixed", {}, {"factor": "time", "by": "arm"}),
        (sf.RepeatedMeasuresTest, "repeated", {}, {}),
        (sf.HotellingTest, "channels", {}, {}),
    ]
    for flag in BOTH:
        effects += [
            (sf.FmaxTest, "groups", {"equal_var": flag}, {}),
            (sf.FmaxTest, "few", {"equal_var": flag}, {}),
            (sf.FactorialTest, "two-way", {"equal_var": flag}, {"factor": "a"}),
            *(
                (sf.FactorialTest, "mixed", {"equal_var": flag}, {"factor": a, "by": b})
                for a, b in [("time", "arm"), ("arm", "time")]
            ),
        ]
    for kind, data, params, which in effects:
        name = f"effects {data} {[*params.values(), *which.values()]}"
        yield name, partial(of_effects, kind(**params, **OPTIONS), data, **which)
    for test in (sf.FTypeTest(), sf.FmaxTest(), sf.GlobalEnvelopeTest()):
        steps = Pipeline([("basis", sf.FourierProjector()), ("test", test)])
        search = sf.GridSearchTest(steps, {"basis__n_basis": [3, 7]}, **OPTIONS)
        yield f"search {test}", partial(of_test, search, "groups")
    for one in TRANSFORMERS:
        gaps = ["gaps"] * one.__sklearn_tags__().input_tags.allow_nan
        for data in ["groups", "channels", *gaps]:
            yield f"{one} {data}", partial(of_transformer, one, data)
    for data in ("groups", "repeated"):
        yield f"pilot {data}", partial(of_pilot, data)
    yield "visits", of_visits
    yield "covariates", of_covariates
    yield "three questions", of_questions
    yield "pilot unequal", partial(of_pilot, "groups", equal_var=False)
    for name in ANALYSES:
        yield f"analysis {name}", partial(numbers, name)
