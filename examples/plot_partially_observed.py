"""
Curves with gaps
================

The Canadian temperatures, with four months removed from most stations.
"""

import numpy as np

from skfanova import PartiallyObservedTest
from skfanova.datasets import load_canadian_weather

X, region = load_canadian_weather(return_X_y=True)
rng = np.random.default_rng(0)
for row in rng.choice(35, size=25, replace=False):
    start = rng.integers(365 - 120)
    X[row, start : start + 120] = np.nan

test = PartiallyObservedTest(grid=np.arange(1, 366), random_state=0).fit(X, region)
test.summary()

# %%
test.plot("observed", xlabel="Day")
_ = test.plot(xlabel="Day")
