"""
Repeated measures
=================

Twelve simulated subjects each walk barefoot, in shoes and with an orthosis, which
changes the middle of the gait cycle.
"""

import numpy as np

from skfanova import RepeatedMeasuresTest
from skfanova.datasets import make_repeated_curves

X, code, ids = make_repeated_curves(
    n_subjects=12, n_points=101, effect=1.8, random_state=0
)
condition = np.array(["barefoot", "shoes", "orthosis"])[code]

test = RepeatedMeasuresTest(random_state=0).fit(X, condition, subjects=ids)
test.summary()

# %%
# The pairs of conditions, under one family-wise error rate:
_ = test.posthoc().plot(xlabel="Gait cycle (%)")
