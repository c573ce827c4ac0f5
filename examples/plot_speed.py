"""
Knee curves at chosen speeds
============================

Patients walk more slowly, and speed changes the knee's curve, but not in proportion.
How do the two groups compare at the same speed? The data are simulated.
"""

import numpy as np

from skfanova import FunctionalANOVA
from skfanova.datasets import make_curves

cycle = np.linspace(0, 100, 51)
noise, group = make_curves(group_sizes=(30, 30), n_points=51, random_state=0)
speed = np.random.default_rng(0).uniform(0.7, 1.6, 60) + 0.2 * (group == 0)
swing = np.exp(-((cycle - 70) ** 2) / 200)
knee = 2 * noise + np.outer(60 - 40 * (speed - 1.5) ** 2 - 5 * group, swing)
table = {"group": np.where(group, "patient", "control"), "speed": speed}

test = FunctionalANOVA(formula="group + bs(speed, df=4)", grid=cycle, random_state=0)
test.fit(knee, table)
bands = test.confidence_bands("means", "group", at={"speed": [1.0, 1.4]})
display = bands.plot(xlabel="Gait cycle (%)", ylabel="Knee flexion (°)")

# %%
# At one speed, the patients bend the knee less in the swing:
print(test.summary())
