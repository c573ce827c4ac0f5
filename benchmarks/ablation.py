"""What each rule of FunctionalANOVA() buys: python -m benchmarks.ablation

Each rule and each statistic is switched off in turn, on the same samples and signs. It
needs the extra 'bench' and SKFANOVA_REFERENCE_DATA, and twenty minutes on two cores.
"""

import warnings
from functools import cache, partial
from typing import NamedTuple
from unittest import mock

import numpy as np
from joblib import Parallel, delayed
from scipy import fft, linalg, ndimage

from skfanova._errors import choice
from skfanova._fields.moderated import rules as constants
from skfanova._statistics.features import windows

from . import report
from .switchable import Model, Rules, f4, moderated_f
from .validation import anova_power as mixes
from .validation.anova_designs import EQUAL, REAL, UNEQUAL, Data, T, events, groups
from .validation.anova_level import fit

N_NULL_RUNS, N_POWER_RUNS, N_RESAMPLES = 1000, 200, 199
# The kinds of feature behind each statistic.
STATISTICS = {
    "integral": ("integral",),
    "points": ("points",),
    "windows": ("windows",),
    "wiggles": ("bends", "waves"),
    "ends": ("ends",),
    "neyman": ("cosines",),
}
KINDS = tuple(kind for kinds in STATISTICS.values() for kind in kinds)


class Method(NamedTuple):
    """The default, but for what is set. ``full`` kinds flip the full model's rows."""

    rules: Rules = Rules()
    noise_floor: float = 0.05
    full: tuple = ("points",)
    without: str = ""
    raw_ends: bool = False
    counts_lead: bool = True


def changed(**rules):
    return Method(Rules(**rules))


METHODS = {
    "none: the default": Method(),
    "``NOISE_FLOOR`` 0": Method(noise_floor=0.0),
    "``PRIOR_DF`` 0: no moderation": changed(prior_df=0.0),
    "``PRIOR_DF`` ∞: no variance of its own": changed(prior_df=1e9),
    "``N_KNOTS`` 1: constant levels": changed(n_knots=1),
    "no division by √(1 − h)": changed(inflates=False),
    "the points flip the null residuals": Method(full=()),
    "all flip the full residuals": Method(full=KINDS),
    "``N_NULL_FITS`` 0: unweighted": changed(n_null_fits=0),
    "``N_NULL_FITS`` 1": changed(n_null_fits=1),
    "the divisor n − 1 for null residuals too": changed(keeps_data=False),
    "no allowance for skew": changed(large_sample_gain=0.0, small_sample_gain=0.0),
    "``SMALL_SAMPLE_GAIN`` 0": changed(small_sample_gain=0.0),
    "``CLEAR_SKEW`` 0: any skew counts": changed(clear_skew=0.0),
    "skew leaves the levels alone": changed(couples_levels=False),
    "skew raises the average variance": changed(keeps_average=False),
    **{f"no {kind}": Method(without=kind) for kind in KINDS},
    "ends in the units of the data": Method(raw_ends=True),
    "ranks alone, without the lead": Method(counts_lead=False),
}


def starts(p, length, width):
    count = -(-(p - length) // max(width // 2, 1)) + 1
    return np.linspace(0, p - length, count).round().astype(int)


@cache
def feature_weights(p):
    """Return each kind's (features, points) weights, and the sizes for its reach."""
    points, means, bends = np.eye(p), [], []
    for w in sorted({*2 ** np.arange(1, p.bit_length()), p}):
        means += [(2 * a + w, points[a : a + w].mean(0)) for a in starts(p, w, w)]
    for w in 2 ** np.arange((p // 3).bit_length()):
        for a in starts(p, 3 * w, w):
            thirds = points[a : a + 3 * w].reshape(3, w, p).mean(axis=1)
            bends.append((2 * a + 3 * w, np.array([-1, 2, -1]) / 4 @ thirds))
    means, bends = (
        np.array([row for _, row in sorted(rows, key=lambda one: one[0])])
        for rows in (means, bends)
    )
    cosines = fft.dct(points, axis=0)[: (p + 1) // 2] / 2
    taper = np.sin(np.pi * (np.arange(p) + 0.5) / p) ** 2
    sizes = np.where(np.arange(len(cosines)) > 0, 2 / np.pi, 1.0)[:, None]
    ends = (points[-1:] - points[:1]) / 2
    # With each kind's weights come their absolute values, or for a cosine its mean's.
    return {
        "integral": (points, 0 * points),
        "points": (points, 0 * points),
        "windows": (means, means),
        "bends": (bends, abs(bends)),
        "waves": ((cosines * taper)[3:], (sizes * taper)[3:]),
        "ends": (ends, abs(ends)),
        "cosines": (cosines, sizes * np.ones(p)),
    }


def linear_model(data):
    """Return the responses, model matrix, contrasts and groups of a design's term.

    That is the group beside a covariate, time in a mixed design, and otherwise the
    term of the highest order.
    """
    X, y, subjects, _ = data
    if subjects is not None:
        cells = X.reshape(subjects.max() + 1, -1, X.shape[1])
        X = linalg.helmert(cells.shape[1]) @ cells
        codes = y["group"][:: cells.shape[1]] if isinstance(y, dict) else 0 * X[:, 0, 0]
        matrix = np.eye(int(codes.max()) + 1)[codes.astype(int)]
        return X, matrix, np.ones((1, matrix.shape[1])), codes.astype(int)
    if y is None:
        return X[:, None], np.ones((len(X), 1)), np.ones((1, 1)), np.zeros(len(X), int)
    if not isinstance(y, dict):
        return X[:, None], np.eye(y.max() + 1)[y], linalg.helmert(y.max() + 1), y
    if "age" in y:
        codes = (y["group"] > 0).astype(int)
        return X[:, None], np.c_[np.eye(2)[codes], y["age"]], [[1, -1, 0]], codes
    codes = 2 * (y["a"] > 0) + (y["b"] > 0)
    return X[:, None], np.eye(4)[codes], [[1, -1, -1, 1]], codes


class Analysis:
    """One sample and its signs. What several methods share is computed once."""

    def __init__(self, data, signs):
        responses, matrix, contrasts, codes = linear_model(data)
        basis, nuisance, effect = (
            np.ascontiguousarray(np.linalg.qr(columns)[0])
            for columns in (
                matrix,
                matrix @ linalg.null_space(contrasts),
                (contrasts @ np.linalg.pinv(matrix)).T,
            )
        )
        self.model = Model(basis, nuisance, effect.T.copy(), codes)
        values = responses.T - responses.T @ nuisance @ nuisance.T
        spread = np.sqrt((values**2).mean(axis=(1, 2)))
        self.values, self.spread = values[spread > 1e-9], spread[spread > 1e-9]
        self.signs = np.ascontiguousarray(np.c_[np.ones(len(codes)), signs.T], f4)
        self.features, self.reduced = cache(self._features), cache(self._reduced)
        self.setting, self.reciprocals = cache(self._setting), cache(self._reciprocals)

    def _features(self, kind, noise_floor, raw_ends):
        weights, sizes = feature_weights(len(self.values))[kind]
        if kind == "ends" and not raw_ends:
            weights, sizes = weights / self.spread, sizes / self.spread
        values = weights @ self.values.reshape(len(self.values), -1)
        spread = np.sqrt((values**2).mean(axis=1))
        kept = spread > np.maximum(noise_floor * sizes @ self.spread, 1e-9)
        return (values[kept] / spread[kept, None]).reshape(-1, *self.values.shape[1:])

    def _reduced(self, kind, noise_floor, raw_ends, about_null, rules):
        values = self.features(kind, noise_floor, raw_ends)
        if not len(values):
            return np.zeros(self.signs.shape[1]), False
        F, skewed = moderated_f(values, self.signs, self.model, about_null, rules)
        if kind == "cosines":
            F = np.cumsum(F - 1, axis=0) / np.sqrt(np.arange(1, len(F) + 1))[:, None]
        return F.mean(axis=0) if kind == "integral" else F.max(axis=0), skewed

    def _setting(self, kind, noise_floor, raw_ends, full):
        """Return how a kind is computed, and the rules that cannot change it."""
        alone, raw = not self.model.groups.any(), raw_ends and kind == "ends"
        about_null, usual = alone or kind not in full, Method().noise_floor
        if len(self.features(kind, noise_floor, raw)) == len(
            self.features(kind, usual, raw)
        ):
            noise_floor = usual
        setting = kind, noise_floor, raw, about_null
        idle = () if about_null and not alone else ("n_null_fits", "keeps_data")
        if alone:
            idle += "prior_df", "n_knots"
        if not self.reduced(*setting, Rules())[1]:
            idle += "large_sample_gain", "small_sample_gain", "steepest"
            idle += "couples_levels", "keeps_average"
        return setting, idle

    def _reciprocals(self, counts_lead, *computations):
        """Return 1 / p of the largest of some kinds' statistics."""
        values = np.max([self.reduced(*one)[0] for one in computations], axis=0)
        n, rising = len(values), np.sort(values)
        reciprocals = n / (n - np.searchsorted(rising, values))
        median = (rising[(n - 1) // 2] + rising[n // 2]) / 2
        if counts_lead and rising[-2] > median:
            reciprocals[values.argmax()] *= (rising[-1] - median) / (
                rising[-2] - median
            )
        return reciprocals

    def scores(self, method):
        """Return the mean of 1 / p over the statistics; the first is the data's."""
        reciprocals, choices = [], (method.noise_floor, method.raw_ends, method.full)
        for kinds in STATISTICS.values():
            used = (self.setting(k, *choices) for k in kinds if k != method.without)
            if each := [(*one, reset(method.rules, idle)) for one, idle in used]:
                reciprocals.append(self.reciprocals(method.counts_lead, *each))
        return sum(reciprocals) / len(reciprocals)


@cache
def reset(rules, names):
    return rules._replace(**{name: getattr(Rules(), name) for name in names})


def rates(design, n_runs, number, n_resamples=N_RESAMPLES):
    """Return the share of a design's samples that each method rejects, in %."""
    rejected = np.zeros(len(METHODS))
    for run in range(n_runs):
        rng = np.random.default_rng([number, run])
        data = design(rng)
        n_units = len(data.X) if data.subjects is None else data.subjects.max() + 1
        analysis = Analysis(data, rng.choice([-1, 1], (n_resamples, n_units)))
        scores = np.array([analysis.scores(method) for method in METHODS.values()])
        rejected += (scores >= scores[:, :1] - 1e-9).mean(axis=1) <= 0.05
    return 100 * rejected / n_runs


def filtered(rng):
    """Groups of 15 differ by a ripple of 1 % of their spread, which is no finding."""
    X = ndimage.gaussian_filter1d(rng.normal(size=(30, 70)), 3.0)[:, 20:50]
    y = np.repeat([0, 1], 15)
    return Data(X / X.std() + 0.01 * np.outer(y, np.cos(40 * T)), y)


def bump(place):
    return np.exp(-(((T - place) / 0.08) ** 2))


def moved(sizes, deviations, noise, effect, rng):
    X, y, *_ = groups(sizes, deviations, noise, rng)
    return Data(X + np.outer(y == y.max(), effect), y if y.any() else None)


def mix(noise, effect, height, rng):
    rows = mixes.loadings(noise)
    X = rng.normal(size=(len(mixes.Y), len(rows))) @ rows
    return Data(X + height * np.outer(mixes.Y == 2, mixes.EFFECTS[effect]), mixes.Y)


VALIDATED = {name: one for name, one in UNEQUAL.items() if "channels" not in name} | {
    name: EQUAL[name] for name in ("4, 4, 4", "one sample of 15", "9, 14 × 3 times")
}
SYMMETRIC = {name: partial(one, "gaussian") for name, one in VALIDATED.items()} | {
    "20, 5; 0.3 + t, 1.3 − t": partial(groups, (20, 5), (0.3 + T, 1.3 - T), "gaussian"),
    "a faint ripple in filtered noise": filtered,
}
SKEWED = {
    f"{name}; log-normal": partial(one, "log-normal") for name, one in VALIDATED.items()
} | REAL
# The 30 mixes have equal groups of Gaussian curves, in which many rules are idle.
UNEVEN = {
    "15, 15, 5; a spike": ((15, 15, 5), (0.25, 0.5, 1), "gaussian", 2.0 * (T[9] == T)),
    "4, 4": ((4, 4), (1, 1), "gaussian", 3.2 * bump(0.6)),
    "20, 4": ((20, 4), (1, 1), "gaussian", 2.2 * bump(0.6)),
    "a spread that grows": ((20, 8), (1, 0.3 + 3 * T), "gaussian", 1.4 * bump(0.1)),
    "a burst of spread": ((20, 8), (1, 1 + 3 * bump(0.5)), "gaussian", 1.8 * bump(0.1)),
    "t, one sample of 10": ((10,), (1,), "t", 1.3 * bump(0.6)),
    "log-normal, one sample of 6": ((6,), (1,), "log-normal", 2.5 * bump(0.6)),
    "log-normal, one sample of 60": ((60,), (1,), "log-normal", 0.5 * bump(0.6)),
    "log-normal, 4, 4": ((4, 4), (1, 1), "log-normal", 3.2 * bump(0.6)),
    "log-normal, 20, 8": ((20, 8), (1, 1), "log-normal", 1.6 * bump(0.6)),
}


def mix_rates(noise, effect, number):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        height = mixes.height_for(noise, effect)
    return rates(partial(mix, noise, effect, height), N_POWER_RUNS, number)


def long_and_shifted(rng):
    y = np.repeat([0, 1], 20)
    return Data(rng.normal(size=(40, 1000)) + 0.05 * y[:, None], y)


def few_and_very_skewed(rng):
    y = np.repeat([0, 1], 5)
    return Data(np.exp(rng.normal(size=(10, 30))) + 5 * np.outer(y, bump(0.6)), y)


def package_rate(design):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        tests = (fit(design(np.random.default_rng(s)), s) for s in range(N_POWER_RUNS))
        return f"{100 * np.mean([test.pvalue_ <= 0.05 for test in tests]):.1f}"


# The rules that other samples hardly meet, each with a switch in the package itself.
RARE = [
    (
        "``WIDE_WINDOW`` ∞",
        "power: 20, 20; a shift of 5 % in 1,000 points of white noise",
        long_and_shifted,
        mock.patch.object(windows, "WIDE_WINDOW", np.inf),
    ),
    (
        "``STEEPEST`` ∞",
        "power: 5, 5; a bump in white log-normal noise, σ = 1",
        few_and_very_skewed,
        mock.patch.object(constants.Rules, "steepest", np.inf),
    ),
    (
        "a group that does not vary is flipped too",
        "level: 24, 6; 0/1 curves of which a quarter switch on",
        events,
        mock.patch.object(choice, "_group_without_spread", return_value=None),
    ),
]


def rare_cases():
    rows = [["change", "where", "with the rule", "without"]]
    for change, where, design, switch in RARE:
        with switch:
            without = package_rate(design)
        rows.append([change, where, package_rate(design), without])
    return report.table(
        rows, f"Rules for rare cases: rejected in {N_POWER_RUNS} runs, in %"
    )


def main():
    nulls = SYMMETRIC | SKEWED
    kinds = [(noise, effect) for noise in mixes.NOISES for effect in mixes.EFFECTS]
    tasks = [partial(rates, one, N_NULL_RUNS) for one in nulls.values()]
    tasks += [partial(rates, partial(moved, *x), N_POWER_RUNS) for x in UNEVEN.values()]
    tasks += [partial(mix_rates, *kind) for kind in kinds]
    spike = partial(mix, "smooth", "spike", 0.4)
    tasks += [partial(rates, spike, N_POWER_RUNS, n_resamples=99)]
    found = Parallel(n_jobs=-1)(delayed(task)(at) for at, task in enumerate(tasks))
    names = [*nulls, *UNEVEN, *map(", ".join, kinds), "smooth, spike; 99 resamples"]
    for name, row in zip(names, found, strict=True):
        print(f"{name:44}", *(f"{rate:5.1f}" for rate in row))

    levels, powers = np.split(np.array(found), [len(nulls)])
    losses = powers[:, :1] - powers
    columns = {
        "worst level, symmetric": levels[: len(SYMMETRIC)].max(axis=0),
        "worst level, skewed": levels[len(SYMMETRIC) :].max(axis=0),
        "largest rise of a level": (levels - levels[:, :1]).max(axis=0),
        "mean loss of power": losses.mean(axis=0),
        "worst loss": losses.max(axis=0),
    }
    cells = ([f"{x:.1f}" for x in column] for column in columns.values())
    rows = [["change", *columns], *zip(METHODS, *cells, strict=True)]
    table = report.table(rows, "Each rule switched off, in % and points")
    report.write("ablation", "python -m benchmarks.ablation", table, rare_cases())


if __name__ == "__main__":
    from benchmarks import ablation  # by this name the workers can import it too

    ablation.main()
