"""The errors of FunctionalANOVA: without any effect, and beside large ones.

An event is a function of the data and a seed. The test suite runs the same events.
"""

import warnings
from functools import partial

import numpy as np
from joblib import Parallel, delayed

import skfanova as sf
from skfanova._statistics.effect_size import omega_interval

from ..report import table
from .anova_designs import EQUAL, NOISES, REAL, UNEQUAL, events, groups
from .sizes import N_RUNS

DESIGNS = EQUAL | UNEQUAL
SOURCES = REAL | {"0/1: simulated, a quarter switch on": events}
FIRST_RUNS, CLOSE = 1000, 0.005
LIMITS = {"gaussian": 0.065, "t": 0.065, "log-normal": 0.08}
STATISTICS = ("gpf", "l2", "fmax", "neyman", "erl")
CORRECTIONS = ("cluster", "tfce", "interval", "fdr")


def fit(data, seed, **params):
    params = {"n_resamples": 199, "random_state": seed} | dict(data.params) | params
    return sf.FunctionalANOVA(**params).fit(data.X, data.y, subjects=data.subjects)


def pvalues(data, seed):
    return fit(data, seed).table_["pvalue"].to_numpy()


def rejects(data, seed):
    return pvalues(data, seed) <= 0.05


def others_reject(data, seed):
    return [fit(data, seed, statistic=name).pvalue_ <= 0.05 for name in STATISTICS]


def with_effect(data, where):
    """Raise the last level of the first factor, or one sample, by ten deviations."""
    X, labels = data.X.copy(), data.y
    labels = next(iter(labels.values())) if isinstance(labels, dict) else labels
    rows = np.ones(len(X), bool) if labels is None else labels == labels.max()
    X[rows, ..., where] += 10
    term = {"term": next(iter(data.y))} if isinstance(data.y, dict) else {}
    return data._replace(X=X, params=(*data.params, *term.items()))


def false_claims(data, seed):
    """Return a false region, a band that misses and, for three levels, a false pair."""
    test = fit(with_effect(data, slice(3)), seed, statistic="fmax")
    found = [(test.adjusted_pvalues_[..., 3:] <= 0.05).any()]
    band = test.confidence_bands("differences", test.term)
    found.append(((band.lower > 0) | (band.upper < 0))[:, 3:].any())
    if test.term is None and len(test.groups_) == 3:
        pairs = fit(with_effect(data, slice(None)), seed, statistic="l2").posthoc()
        found.append(pairs.outside[: len(pairs.labels) // 3].any())
    return found


def false_claims_of_corrections(data, seed):
    """Return what each correction must not do beside an effect on three points."""
    data, found = with_effect(data, slice(3)), []
    for name in CORRECTIONS:
        count = 999 if name == "fdr" else 199
        test = fit(data, seed, statistic="l2", correction=name, n_resamples=count)
        marks = test.adjusted_pvalues_ <= 0.05
        if name == "fdr":
            found.append(marks[3:].sum() / max(marks.sum(), 1))
        elif name == "interval":
            found.append(marks[10:13].all())
        else:  # a run that touches the effect holds a real difference
            found.append((marks & ~np.logical_and.accumulate(marks)).any())
    return found


def misses_omega(omega, size, seed):
    """Two equal groups, a step apart that gives this ω² at every point."""
    X, y, *_ = data = groups(
        (size, size), (1, 1), "gaussian", np.random.default_rng(seed)
    )
    X[y == 1] += 2 * (omega / (1 - omega)) ** 0.5
    problem = fit(data, seed, statistic="l2", n_resamples=19)._result.problem
    low, high = omega_interval(problem.hypothesis(), problem.errors, 0.05)
    return not low <= omega <= high


def run(event, design, noise, number):
    """Return the event in one sample; each setting has its own seeds."""
    setting = len(NOISES) * list(DESIGNS).index(design) + NOISES.index(noise)
    seed = 10**4 * setting + number
    return event(DESIGNS[design](noise, np.random.default_rng(seed)), seed)


def frequency(event, design, noise, n_runs=N_RUNS, start=0):
    """Return the share of samples with the event."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        numbers = range(start, start + n_runs)
        return np.mean([run(event, design, noise, one) for one in numbers], axis=0)


def in_stages(rates_of, limit):
    """Triple the runs where a rate passes a limit."""
    rates = rates_of(FIRST_RUNS, 0)
    if rates.max() <= limit:
        return rates
    return (rates + 2 * rates_of(2 * FIRST_RUNS, FIRST_RUNS)) / 3


def staged_frequency(event, design, noise):
    return in_stages(partial(frequency, event, design, noise), LIMITS[noise])


def rate_table(event, designs, title, low=0.0, measure=frequency):
    """Tabulate the rates; bold ones are too high or, with equal spread, too ``low``."""
    cells = [(design, noise) for design in designs for noise in NOISES]
    tasks = (delayed(measure)(event, *cell) for cell in cells)
    found = Parallel(n_jobs=-1)(tasks)
    rows = {design: [design] for design in designs}
    for (design, noise), rates in zip(cells, found, strict=True):
        bounds = low * (design in EQUAL), LIMITS[noise]
        marks = ["" if bounds[0] <= rate <= bounds[1] else "**" for rate in rates]
        pairs = zip(marks, rates, strict=True)
        rows[design].append(" / ".join(f"{m}{100 * r:.1f}{m}" for m, r in pairs))
    return table([["sizes; deviations", *NOISES], *rows.values()], title)


def some(*starts):
    return [design for design in DESIGNS if design.startswith(starts)]


def level_tables(rates):
    title = "FunctionalANOVA: true nulls rejected, in %, for each term"
    yield rate_table(rejects, DESIGNS, title, 0.03, staged_frequency)


def relabelled_pvalues(name, seed):
    """Return that of the test, and that of the regions, within one source."""
    test = fit(SOURCES[name](np.random.default_rng(seed)), seed)
    return test.pvalue_, test.adjusted_pvalues_.min()


def relabelled_rate(name, n_runs, start=0):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        found = [relabelled_pvalues(name, start + number) for number in range(n_runs)]
    return np.mean(np.array(found) <= 0.05, axis=0)


def relabelled_row(name):
    limit = LIMITS["gaussian" if name.startswith("0/1") else "log-normal"]
    rates = in_stages(partial(relabelled_rate, name), limit - CLOSE)
    cells = (f"**{100 * r:.1f}**" if r > limit else f"{100 * r:.1f}" for r in rates)
    return [name, *cells]


def real_tables(rates):
    rows = Parallel(n_jobs=-1)(delayed(relabelled_row)(name) for name in SOURCES)
    title = "Groups of 24 and 6 from one source: differences found, in %"
    yield table([["curves", "the test", "regions"], *rows], title)


def choice_tables(rates):
    briefly = partial(frequency, n_runs=500)
    title = f"True nulls rejected by {' / '.join(STATISTICS)}, in %"
    designs = some("12,", "D:", "20, 8; 0.3")
    yield rate_table(others_reject, designs, title, measure=briefly)
    title = f"False claims beside a large effect by {' / '.join(CORRECTIONS)}, in %"
    yield rate_table(false_claims_of_corrections, some("D:"), title, measure=briefly)


def claim_tables(rates):
    title = "Beside a large effect: a false region / a band that misses / a false pair"
    designs = some("B", "one", "C", "D:", "20, 4", "20, 8; 0.3", "10 subjects × 3;")
    designs += some("9, 14 and a covariate;", "9, 14 × 3 times;")
    yield rate_table(false_claims, designs, f"{title}, in %")
    omegas, rows = (0.0, 0.05, 0.2, 0.5), []
    for size in (10, 40):
        events = (partial(misses_omega, omega, size) for omega in omegas)
        missed = Parallel(n_jobs=-1)(delayed(_share)(event) for event in events)
        rows.append([f"2 × {size}", *(f"{100 * (1 - x):.1f}" for x in missed)])
    header = ["curves", *(f"ω² = {omega:g}" for omega in omegas)]
    yield table(
        [header, *rows], "The 95 % interval of ω² in ``report()``: covered, in %"
    )


def _share(event):
    return np.mean([event(seed) for seed in range(N_RUNS)])
