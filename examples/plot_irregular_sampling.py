"""
Curves measured at their own times
==================================

We keep the first and the last height of each child in the Berkeley Growth Study, and a
random half of the others, as if each had come on days of its own.
"""

import numpy as np
from sklearn.pipeline import make_pipeline

from skfanova import FunctionalANOVA, SplineSmoother, from_long
from skfanova.datasets import load_growth

heights, sex = load_growth(return_X_y=True, as_frame=True)
table = heights.join(sex).reset_index(names="child")
table = table.melt(["child", "sex"], var_name="age", value_name="height")
lucky = np.random.default_rng(0).random(len(table)) < 0.5
table = table[lucky | table["age"].isin([1, 18])].astype({"age": float})
table.head()

# %%
# From the long table to a test takes three lines. The smoother hands its grid of ages
# on to the test.
X, ages, sex = from_long(table, curve="child", time="age", value="height", labels="sex")
pipeline = make_pipeline(SplineSmoother(grid=ages), FunctionalANOVA(random_state=0))
smoother, test = pipeline.fit(X, sex)

labels = {"xlabel": "Age (years)", "ylabel": "Height (cm)"}
display = smoother.plot_curves(X, rows=[0, 60], **labels)
display = test.plot(**labels)
test.summary()
