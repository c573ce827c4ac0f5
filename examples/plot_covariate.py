"""
Adjusting for a covariate
=========================

In these simulated gait curves the patients walk more slowly, and speed changes the
curve. Nothing else differs between the groups.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skfanova import FactorialTest
from skfanova.datasets import make_curves

noise, code = make_curves(group_sizes=(20, 20), n_points=101, random_state=0)
speed = np.random.default_rng(0).normal(1.4 - 0.3 * code, 0.15)
slope = 5 * np.sin(np.linspace(0, 2 * np.pi, 101))
X = noise + np.outer(speed, slope)
design = pd.DataFrame(
    {"group": np.array(["control", "patient"])[code], "walking speed": speed}
)

# %%
# Alone, the group looks significant.
FactorialTest(formula="group", random_state=0).fit(X, design).table_

# %%
# With the covariate it does not.
test = FactorialTest(formula="group + walking speed", random_state=0).fit(X, design)
test.table_

# %%
figure, ax = plt.subplots(layout="constrained")
ax.plot(
    test.grid_, test.coef_[test.coef_names_.index("walking speed")], label="Estimated"
)
ax.plot(test.grid_, slope, "k--", label="True")
ax.set(xlabel="Gait cycle (%)", ylabel="Change for 1 m/s")
_ = ax.legend(frameon=False)
