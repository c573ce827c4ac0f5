"""Whole seeded analyses: each design under each error model, and what follows a fit.

The curves have 30 points, so that the levels of the moderated variances drift.
"""

import warnings
from functools import cache, partial
from typing import NamedTuple

import numpy as np

import skfanova as sf

# NumPy promises that this generator's stream never changes.
RANDOM = np.random.RandomState(26)
POINTS = np.arange(30)
BUMP = np.exp(-((POINTS - 12) ** 2) / 14)
OPTIONS = {"n_resamples": 199, "random_state": 0, "alpha": 0.1}


def curves(effects, spreads=1.0, channels=()):
    noise = RANDOM.standard_normal((len(effects), *channels, len(POINTS) + 1))
    noise = (noise[..., 1:] + noise[..., :-1]) / 2**0.5
    shape = -1, *[1] * len(channels), 1
    spreads = 1 + (np.reshape(spreads, shape) - 1) * np.linspace(0.3, 1, len(POINTS))
    return noise * spreads + np.reshape(effects, shape) * BUMP


def with_gaps(X, share=0.08):
    """Cut out single values, and at the last two points nearly all."""
    X = np.where(RANDOM.uniform(size=X.shape) < share, np.nan, X)
    X[2:, ..., -2:] = np.nan
    return X


class Analysis(NamedTuple):
    """The data, the parameters, and the factor whose levels are compared."""

    X: np.ndarray
    y: object
    subjects: object = None
    params: object = None
    which: object = None
    kind: type = sf.FunctionalANOVA


TWO = RANDOM.permutation(np.repeat(["control", "patient"], [14, 9]))
FIVE = RANDOM.permutation(np.repeat([0, 1, 2, 4, 8], [8, 7, 6, 6, 5]))
OF_TWO = curves(2.5 * (TWO == "patient"), 1 + (TWO == "patient"))
OF_FIVE = curves(0.8 * FIVE, 1 + FIVE / 6)
SKEWED = np.exp(0.8 * curves(0 * FIVE)) + np.outer(FIVE > 2, 4 * BUMP)
SMALL = np.repeat(["a", "b", "c"], [9, 8, 3])
FLAT = np.repeat(["many", "few"], [16, 5])
EVENTS = 1.0 * (curves(0 * np.arange(21)) > 0.8) * (FLAT == "many")[:, None]

A, B, AGE = np.arange(36) % 3, np.arange(36) // 3 % 2, RANDOM.uniform(20, 60, 36)
TABLE = {"a": np.array(["x", "y", "z"])[A], "b": B, "age": AGE}
OF_TABLE = curves(2.0 * A * B + 0.08 * AGE, 1 + B)

IDS, VISIT = np.indices((16, 3)).reshape(2, -1)
ARM = np.where(IDS < 7, "drug", "placebo")
MIXED = {"arm": ARM, "visit": VISIT, "age": AGE[IDS]}
VISITS = {"formula": "arm * C(visit) + age"}
OF_MIXED = curves(1.6 * VISIT * (IDS < 7)) + curves(np.zeros(16))[IDS]
PAIRED, STAYED = VISIT != 1, (VISIT < 2) | (IDS % 4 > 0)
BY_ARM = {"factor": "visit", "by": "arm"}

OWNER, SPEED = np.arange(80) // 8, RANDOM.normal(size=80)
OF_TRIALS = curves(SPEED + (OWNER < 5)) + curves(np.zeros(10))[OWNER]
TRIALS = {"speed": SPEED, "arm": OWNER < 5}
LITTERS = {"diet": OWNER < 5, "litter": OWNER % 5}
PERIOD = {"drug": (IDS + VISIT // 2)[PAIRED] % 2, "period": VISIT[PAIRED] // 2}
CHANNELS = curves(2.0 * (TWO == "patient"), channels=(2,))


def rows(table, kept):
    return {name: column[kept] for name, column in table.items()}


BY_DESIGN = {
    "two groups": Analysis(OF_TWO, TWO),
    "five groups": Analysis(OF_FIVE, FIVE),
    "skewed groups": Analysis(SKEWED, FIVE),
    "a small group": Analysis(curves(3.0 * (SMALL == "b")), SMALL),
    "a group without spread": Analysis(EVENTS, FLAT),
    "one sample": Analysis(OF_TWO + 0.4, None, None, {"popmean": 0.1}),
    "one skewed sample": Analysis(SKEWED, None, None, {"popmean": 1.4}),
    "paired": Analysis(OF_MIXED[PAIRED], VISIT[PAIRED], IDS[PAIRED]),
    "repeated": Analysis(OF_MIXED, VISIT, IDS),
    "factorial": Analysis(OF_TABLE, TABLE, None, None, {"factor": "a", "by": "b"}),
    "slopes by group": Analysis(
        OF_TABLE, TABLE, None, {"formula": "b * age"}, {"factor": "b"}
    ),
    "mixed": Analysis(OF_MIXED, MIXED, IDS, VISITS, BY_ARM),
    "trials": Analysis(OF_TRIALS, TRIALS, OWNER, None, {"factor": "arm"}),
    "nested": Analysis(OF_TRIALS, LITTERS, None, {"formula": "diet / litter"}),
    "channels": Analysis(CHANNELS, TWO),
    "joint channels": Analysis(CHANNELS, TWO, None, {"channels": "joint"}),
    "gaps in two groups": Analysis(with_gaps(OF_TWO), TWO),
    "gaps in skewed groups": Analysis(with_gaps(SKEWED, 0.04), FIVE),
    "gaps in one sample": Analysis(with_gaps(OF_TWO), None, None, {"popmean": 0}),
    "gaps in joint channels": Analysis(
        with_gaps(CHANNELS), TWO, None, {"channels": "joint"}
    ),
    "gaps in mixed": Analysis(with_gaps(OF_MIXED), MIXED, IDS, VISITS, BY_ARM),
    "dropout": Analysis(
        OF_MIXED[STAYED], rows(MIXED, STAYED), IDS[STAYED], VISITS, BY_ARM
    ),
    "crossover": Analysis(
        OF_MIXED[PAIRED], PERIOD, IDS[PAIRED], None, {"factor": "drug"}
    ),
    "uneven trials": Analysis(
        OF_TRIALS[:73], rows(TRIALS, slice(73)), OWNER[:73], None, {"factor": "arm"}
    ),
}


def variant(design, kind=sf.FunctionalANOVA, **params):
    one = BY_DESIGN[design]
    return one._replace(kind=kind, params=(one.params or {}) | params)


POOLED = ["five groups", "skewed groups", "factorial", "mixed", "gaps in skewed groups"]
RANKED = ["skewed groups", "paired", "gaps in two groups"]
ONE_SIDED = ["two groups", "paired", "gaps in two groups"]
ANALYSES = {
    **BY_DESIGN,
    **{f"{one}, pooled": variant(one, equal_var=True) for one in POOLED},
    **{f"{one}, ranks": variant(one, ranks=True) for one in RANKED},
    **{f"{one}, greater": variant(one, alternative="greater") for one in ONE_SIDED},
    **{
        f"{design}, {statistic}, {correction}": variant(
            design, statistic=statistic, correction=correction
        )
        for design, statistic, correction in [
            ("two groups", "fmax", "westfall_young"),
            ("two groups", "l2", "cluster"),
            ("five groups", "gpf", "fdr"),
            ("paired", "erl", "cluster_depth"),
            ("gaps in two groups", "l2", "tfce"),
            ("dropout", "neyman", "interval"),
        ]
    },
    **{
        f"{design}, {kind.__name__}, {equal_var}": variant(
            design, kind, equal_var=equal_var
        )
        for design, kind in [
            ("five groups", sf.FmaxTest),
            ("skewed groups", sf.FTypeTest),
            ("mixed", sf.FactorialTest),
        ]
        for equal_var in (True, False)
    },
    "repeated, RepeatedMeasuresTest": variant("repeated", sf.RepeatedMeasuresTest),
}


def questions(test, which):
    """Yield a name and a function for all that can be asked of a fitted test."""
    has_levels = getattr(test, "popmean", None) is None
    yield "summary", test.summary
    yield "envelope", lambda: test.envelope_
    yield "means", partial(test.confidence_bands, "means", **which)
    yield "differences", partial(test.confidence_bands, "differences", **which)
    if has_levels:
        yield "posthoc", (posthoc := cache(partial(test.posthoc, **which)))
        yield "overall", lambda: posthoc().overall_pvalues
    if not isinstance(test, sf.FunctionalANOVA):
        return
    yield "report", test.report
    yield "regions", lambda: test.regions_
    yield "table", lambda: test.table_
    if not test.ranks:
        yield "equivalence", partial(test.equivalence, 4.0, **which)
    yield "discoveries", lambda: test.true_discoveries(test.adjusted_pvalues_ < 0.5)
    if test.statistic == "adaptive":
        yield "parts", lambda: test.parts_
    if test.table_.loc[test.term_, "df"] == 1:
        yield "effect", partial(test.confidence_bands, "effect")
    if which.get("factor") == "visit" or np.array_equal(test.groups_, np.unique(FIVE)):
        trends = {"line": "linear", "bend": "quadratic", "step": {0: -1, 2: 1}}
        yield "contrast", partial(test.contrast, trends, **which)
        yield "trend", partial(test.confidence_bands, trends, **which)


@cache
def answers(name):
    """Return the fitted test, its answers by name, and the warnings on the way."""
    X, y, subjects, params, which, kind = ANALYSES[name]
    design = {} if subjects is None else {"subjects": subjects}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        test = kind(**OPTIONS, **params or {}).fit(X, y, **design)
        found = {key: ask() for key, ask in questions(test, which or {})}
    return test, found, list(dict.fromkeys(str(one.message) for one in caught))


# These columns repeat others, of their own table or of the confidence band's.
RENAMED = ["null_lower", "null_upper", "ci_lower", "ci_upper", "ci_excludes_zero"]
RENAMED += ["strongest_at", "omega_squared", "pointwise_df", "pointwise_df_error"]


def numbers(name):
    """Return every numeric attribute of the test, and column of its answers."""
    test, found, _ = answers(name)
    wanted = ["statistic_", "pvalue_", "null_distribution_", "pointwise_effect_size_"]
    wanted += ["coef_", "adjusted_pvalues_", "pointwise_statistic_", "n_observed_"]
    values = {key: getattr(test, key) for key in wanted if hasattr(test, key)}
    for key, answer in found.items():
        table = answer.to_frame() if hasattr(answer, "to_frame") else answer
        if hasattr(table, "select_dtypes"):
            table = table.drop(columns=RENAMED, errors="ignore")
            if key in ("posthoc", "contrast"):
                table = table.drop(columns="estimate")
            values[key] = table.select_dtypes(["number", "bool"]).to_numpy(float).T
        elif not isinstance(answer, str):
            values[key] = answer
    return values


def printed(name):
    """Return what the analysis says, and the words in its tables."""
    _, found, warned = answers(name)
    texts = [f"Warning: {message}" for message in warned]
    for key in ("summary", "report", "posthoc", "equivalence"):
        if key in found:
            texts.append(str(found[key]).replace(sf.__version__, "X"))
    if "regions" in found:
        words = found["regions"][["term", "direction"]].drop_duplicates()
        texts.append("\n".join(": ".join(row) for row in words.to_numpy()))
    return "\n\n".join(texts).strip()
