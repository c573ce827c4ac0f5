"""
Growth from a few visits a child
================================

The children of the Berkeley Growth Study were measured at 31 ages. Had each come only
three times, could we still tell when boys and girls differ?
"""

import numpy as np

from skfanova import SparseANOVA
from skfanova.datasets import load_growth

heights, sex = load_growth(return_X_y=True, as_frame=True)
rng, ages = np.random.default_rng(0), heights.columns.to_numpy(float)
child = np.repeat(np.arange(len(sex)), 3)
age = rng.uniform(1, 18, len(child))
height = [np.interp(t, ages, heights.iloc[i]) for t, i in zip(age, child, strict=True)]

test = SparseANOVA(random_state=0).fit(
    height, sex.iloc[child], subjects=child, times=age
)
display = test.plot(xlabel="Age (years)", ylabel="Height (cm)")

# %%
# A tenth of the measurements still shows the boys' late lead.
print(test.summary())
