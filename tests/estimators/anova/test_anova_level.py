"""The front door's errors. The validation page has far more runs."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.validation import anova_level as level
from benchmarks.validation import anova_messy as messy

pytestmark = pytest.mark.slow


def assert_rare(rates, n_runs, limit):
    assert (rates * n_runs <= stats.binom.ppf(0.999, n_runs, limit)).all()


@pytest.mark.parametrize("noise", ["gaussian", "log-normal"])
@pytest.mark.parametrize(
    "design",
    level.some("one", "D:", "20, 8; 0.3", "10 subjects × 3;", "9, 14 and a covariate;"),
)
def test_size_and_claims(design, noise):
    assert_rare(level.frequency(level.rejects, design, noise, 150), 150, 0.055)
    assert_rare(level.frequency(level.false_claims, design, noise, 150), 150, 0.055)


@pytest.mark.parametrize(
    "name", ["0/1: simulated, a quarter switch on", "skewed: precipitation"]
)
def test_size_on_relabelled_real_curves(name):
    assert_rare(level.relabelled_rate(name, 150), 150, 0.055)


def test_size_in_a_mixed_design():
    design = "9, 14 × 3 times; 2, 1"
    assert_rare(level.frequency(level.rejects, design, "gaussian", 100), 100, 0.055)


def test_the_other_corrections_beside_an_effect():
    (design,), event = level.some("D:"), level.false_claims_of_corrections
    assert_rare(level.frequency(event, design, "gaussian", 100), 100, 0.055)


def test_the_integral_is_not_too_cautious_on_white_noise():
    def event(data, seed):
        return level.fit(data, seed, statistic="gpf", n_resamples=99).pvalue_ <= 0.2

    rate = level.frequency(event, *level.some("12,"), "gaussian", 300)
    assert 0.13 <= rate <= 0.27


@pytest.mark.parametrize("omega", [0, 0.2])
def test_the_interval_of_omega_covers(omega):
    misses = [level.misses_omega(omega, 10, seed) for seed in range(200)]
    assert_rare(np.mean(misses), 200, 0.055)


@pytest.mark.parametrize("design", messy.DESIGNS)
def test_size_with_channels_gaps_dropout_trials_and_nesting(design):
    assert_rare(messy.frequency(messy.rejects, design, 60), 60, 0.055)


def test_contrasts_and_bands_of_rows_beside_an_effect():
    rates = messy.frequency(messy.contrasts_err, "gaps: design D", 100)
    assert_rare(rates, 100, 0.055)


def test_incomplete_subjects_add_power():
    used, dropped = messy.frequency(messy.finds, 4, 60)
    assert used > dropped + 0.1
