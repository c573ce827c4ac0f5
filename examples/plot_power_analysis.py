"""
How many curves do I need?
==========================

Power depends on the effect, the noise and the test, so it is found by simulation: first
for a stated effect, then from a small pilot study. The numbers of runs and resamples
are kept low here to save time; use the defaults for a real study.
"""

# %%
# A stated effect
# ---------------
# We expect the second of two groups to have a narrow, simulated peak, one and a half
# standard deviations high.
from functools import partial

import numpy as np

from skfanova import FunctionalANOVA
from skfanova.datasets import load_growth, make_curves
from skfanova.simulation import pilot_generator, power_curve, required_sample_size

test = FunctionalANOVA(n_resamples=99)
peak = 1.5 * np.exp(-(((np.arange(50) - 25) / 1.5) ** 2))
generator = partial(make_curves, group_sizes=(10, 10), effect=[0 * peak, peak])
sizes = [5, 10, 15, 20]
curve = power_curve(test, generator, sample_sizes=sizes, n_runs=100, random_state=0)
curve.plot(target=0.8)
curve.to_frame().round(2)

# %%
# A pilot study
# -------------
# Take the heights of twenty boys and twenty girls as a pilot. Part of the difference
# between their means is noise, so the generator shrinks it.
heights, sex = load_growth(return_X_y=True, as_frame=True)
pilot = heights.groupby(sex).head(20)
generator = pilot_generator(pilot, sex[pilot.index])
print(f"The observed difference is multiplied by {generator.shrinkage:.2f}.")

# %%
# The search accepts a size only if the whole interval of its power, on runs of its own,
# lies above the target.
result = required_sample_size(test, generator, n_runs=100, random_state=0)
print(f"Groups of {result.group_sizes} give a power of {result.power:.2f}.")
display = result.plot()
