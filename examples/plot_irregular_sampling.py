"""
Curves measured at their own times
==================================

Forty simulated children are weighed on different days. One diet starts to add weight
after the age of five.
"""

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline

from skfanova import FmaxTest, SplineSmoother, from_long

rng = np.random.default_rng(0)
child, age = np.repeat(np.arange(40), 30), rng.uniform(1, 10, size=1200)
gain = (child % 2) * np.maximum(age - 5, 0)
mass = 7 + 2.5 * age + gain + rng.normal(size=40)[child] + rng.normal(size=1200)
diet = np.where(child % 2, "enriched", "usual")
table = pd.DataFrame({"child": child, "diet": diet, "age": age, "mass": mass})
table.head()

# %%
# From the long table to a test takes three lines. The smoother hands its grid of ages
# on to the test.
X, ages, diet = from_long(table, curve="child", time="age", value="mass", labels="diet")
pipeline = make_pipeline(SplineSmoother(grid=ages), FmaxTest(random_state=0))
smoother, test = pipeline.fit(X, diet)
test.summary()

# %%
smoother.plot_curves(X, rows=[0, 1, 2, 3])
_ = test.confidence_bands("differences").plot(xlabel="Age", ylabel="Difference (kg)")
