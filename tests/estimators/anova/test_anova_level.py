"""The front door's errors. The validation page has far more runs."""

from functools import partial

import pytest

from benchmarks.validation import anova_level as level
from benchmarks.validation import anova_messy as messy
from tests.levels import assert_rare, assert_valid, simulate

pytestmark = pytest.mark.slow

DESIGNS = level.some(
    "one", "D:", "20, 8; 0.3", "10 subjects × 3;", "9, 14 and a covariate;"
)


def in_designs(event, designs, noises, n_runs):
    return {
        (design, noise): simulate(partial(level.run, event, design, noise), n_runs)
        for design in designs
        for noise in noises
    }


def test_size():
    mixed = in_designs(level.pvalues, level.some("9, 14 × 3 times;"), ["gaussian"], 100)
    cases = in_designs(level.pvalues, DESIGNS, ["gaussian", "log-normal"], 100)
    for name in ("0/1: simulated, a quarter switch on", "skewed: precipitation"):
        cases[name] = simulate(partial(level.relabelled_pvalues, name), 100)
    assert_valid(cases | mixed)


def test_claims_beside_an_effect():
    cases = in_designs(level.false_claims, DESIGNS, ["gaussian", "log-normal"], 120)
    assert_rare(cases, 0.055)


def test_the_other_corrections_beside_an_effect():
    event = level.false_claims_of_corrections
    assert_rare(in_designs(event, level.some("D:"), ["gaussian"], 250), 0.04)


def test_the_integral_is_not_too_cautious_on_white_noise():
    def event(data, seed):
        return level.fit(data, seed, statistic="gpf", n_resamples=99).pvalue_ <= 0.2

    rate = level.frequency(event, *level.some("12,"), "gaussian", 300)
    assert 0.13 <= rate <= 0.27


def test_the_interval_of_omega_covers():
    events = {omega: partial(level.misses_omega, omega, 10) for omega in (0, 0.2)}
    assert_rare({omega: simulate(event, 200) for omega, event in events.items()})


@pytest.mark.parametrize("half", [0, 1])
def test_size_with_channels_gaps_dropout_trials_and_nesting(half):
    designs = list(messy.DESIGNS)[half::2]
    assert_valid({one: simulate(partial(messy.pvalues, one), 60) for one in designs})


def test_contrasts_and_bands_of_rows_beside_an_effect():
    event = partial(messy.contrasts_err, "gaps: design D")
    assert_rare({"gaps": simulate(event, 200)}, 0.04)


def test_incomplete_subjects_add_power():
    used, dropped = messy.frequency(messy.finds, 4, 60)
    assert used > dropped + 0.1
