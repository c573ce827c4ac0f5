"""The size and the power of every test at its defaults."""

from functools import partial
from itertools import product

from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import make_pipeline

import skfanova as sf
from skfanova import datasets

from ..report import table

N_RUNS, N_POWER_RUNS, N_POINTS, LIMIT = 2000, 500, 30, 0.065
NOISES = ("gaussian", "t", "skewed")
# Group sizes and standard deviations.
DESIGNS = {
    "A": ((10, 10, 10), 1.0),
    "B": ((15, 15, 5), 1.0),
    "C": ((10, 10, 10), (1.0, 0.5, 0.25)),
    "D": ((15, 15, 5), (0.25, 0.5, 1.0)),
}


def repeated(group_sizes, **options):
    return datasets.make_repeated_curves(n_subjects=group_sizes[0], **options)


def families(equal_var):
    """Return (generator, {name: test}) for each kind of data."""
    common = {"n_resamples": 199} | ({} if equal_var else {"equal_var": False})
    curves = {
        name: getattr(sf, name)(**common)
        for name in (
            "L2NormTest",
            "FTypeTest",
            "GPFTest",
            "FmaxTest",
            "CuevasTest",
            "IntegralPermutationTest",
        )
    }
    curves["FPCATest"] = sf.FPCATest(**common | {"n_resamples": 99})
    for vector in ("means", "pairs", "f"):
        test = sf.GlobalEnvelopeTest(test_vector=vector, **common)
        curves[f"GlobalEnvelopeTest, {vector}"] = test
    curves["PointwiseTest"] = sf.PointwiseTest(**common)
    gappy = {
        f"PartiallyObservedTest, {name}": sf.PartiallyObservedTest(
            statistic=name, **common
        )
        for name in ("l2", "score")
    }
    if not equal_var:
        return [(datasets.make_curves, curves), (datasets.make_gappy_curves, gappy)]

    for correction in ("fdr", "interval", "cluster", "tfce"):
        # The false discovery rate needs small raw p-values, and so more resamples.
        more = {"n_resamples": 999} if correction == "fdr" else common
        curves[f"PointwiseTest, {correction}"] = sf.PointwiseTest(
            correction=correction, **more
        )
    for name in ("AdaptiveNeymanTest", "BasisPermutationTest", "RandomProjectionTest"):
        curves[name] = getattr(sf, name)(**common)
    curves["ManovaTest"] = sf.ManovaTest(
        projector=sf.FourierProjector(n_basis=7), **common
    )
    curves["GridSearchTest"] = sf.GridSearchTest(
        make_pipeline(sf.FourierProjector(), sf.FTypeTest()),
        {"fourierprojector__n_basis": [1, 3, 5, 7, 11, 15, 21]},
        n_resamples=499,
    )
    channels = ("FunctionalManovaTest", "MultivariateProjectionTest", "HotellingTest")
    paired = ("RepeatedMeasuresTest", "RepeatedProjectionTest")
    return [
        (datasets.make_curves, curves),
        (datasets.make_gappy_curves, gappy),
        (
            datasets.make_multivariate_curves,
            {n: getattr(sf, n)(**common) for n in channels},
        ),
        (repeated, {name: getattr(sf, name)(**common) for name in paired}),
    ]


def percent(rate, assumed=True):
    """Show a size; bold if too large, in brackets where it is not meant to hold."""
    text = f"{100 * rate:.1f}"
    if not assumed:
        return f"({text})"
    return f"**{text}**" if rate > LIMIT else text


def recheck(rates, name, test, generator, cell):
    """Tell chance from a fault: among so many cells, some exceed the limit by luck."""
    rate = rates({name: test}, generator, 10_000, 1000)[name]
    return f"On 10,000 new samples of {cell}, {name} rejects {100 * rate:.1f} %."


def size_tables(rates):
    for equal_var in (True, False):
        rows, notes = {}, []
        kinds = families(equal_var)
        factorial = sf.FactorialTest(n_resamples=199, equal_var=equal_var)
        kinds[0][1]["FactorialTest"] = factorial
        for seed, (design, noise) in enumerate(product(DESIGNS, NOISES)):
            sizes, scale = DESIGNS[design]
            assumed = scale == 1.0 if equal_var else noise != "skewed"
            for make, tests in kinds:
                if make is repeated and len(set(sizes)) > 1:
                    cells = dict.fromkeys(tests, "–")
                else:
                    generator = partial(
                        make,
                        group_sizes=sizes,
                        scale=scale,
                        noise=noise,
                        n_points=N_POINTS,
                    )
                    measured = rates(tests, generator, N_RUNS, seed)
                    cells = {name: percent(measured[name], assumed) for name in tests}
                    for name in measured[(measured > LIMIT) & assumed].index:
                        cell = f"{design} {noise[0].upper()}"
                        notes.append(recheck(rates, name, tests[name], generator, cell))
                for name, cell in cells.items():
                    rows.setdefault(name, [name]).append(cell)
        header = [
            "",
            *(f"{d} {noise[0].upper()}" for d, noise in product(DESIGNS, NOISES)),
        ]
        title = "Defaults" if equal_var else "``equal_var=False``"
        yield table([header, *rows.values()], f"{title}: true nulls rejected, in %")
        yield from notes


class Locates(BaseEstimator):
    """Rejects when the test does and its envelope is left on the planted bump."""

    def __init__(self, test):
        self.test = test

    def fit(self, X, y, **design):
        test = clone(self.test).fit(X, y, **design)
        place = test.curve_envelope_.grid / (N_POINTS - 1)
        found = test.curve_envelope_.outside[:, (place > 0.3) & (place < 0.7)].any()
        self.pvalue_ = test.pvalue_ if found else 1.0
        return self


def power_table(rates):
    effects = {
        "narrow": [1.0 * (point in (14, 15)) for point in range(N_POINTS)],
        "broad": [1.0] * N_POINTS,
    }
    cases = {
        "narrow, rough": ("narrow", 1.5, 0.1),
        "broad, rough": ("broad", 0.55, 0.1),
        "narrow, smooth": ("narrow", 1.2, 1.0),
        "broad, smooth": ("broad", 0.9, 1.0),
    }
    rows = {}
    for make, tests in families(equal_var=True):
        generator = partial(make, group_sizes=(10, 10, 10), n_points=N_POINTS)
        for seed, (shape, height, length) in enumerate(cases.values()):
            means = [[0.0] * N_POINTS] * 2 + [[height * v for v in effects[shape]]]
            if make is datasets.make_multivariate_curves:
                means = [[mean, [0.0] * N_POINTS] for mean in means]
            case = partial(generator, effect=means, correlation_length=length)
            for name, rate in rates(tests, case, N_POWER_RUNS, seed).items():
                rows.setdefault(name, [name]).append(f"{100 * rate:.0f}")
        located = {name: Locates(test) for name, test in tests.items()}
        for name, rate in rates(
            located, partial(generator, effect=3.0), 200, 9
        ).items():
            rows[name].append(f"{100 * rate:.0f}")
    header = ["", *cases, "found and located"]
    return [table([header, *rows.values()], "False nulls rejected, in %")]
