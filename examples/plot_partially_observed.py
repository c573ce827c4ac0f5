"""
Curves with gaps
================

The heights of boys and girls, with four visits in a row removed from most children.
Each age is tested on the children who were measured then.
"""

import numpy as np

from skfanova import FunctionalANOVA
from skfanova.datasets import load_growth

X, sex = load_growth(return_X_y=True, as_frame=True)
rng = np.random.default_rng(0)
for row in rng.choice(len(X), size=70, replace=False):
    start = rng.integers(X.shape[1] - 3)
    X.iloc[row, start : start + 4] = np.nan

test = FunctionalANOVA(random_state=0).fit(X, sex)
display = test.plot("observed", xlabel="Age (years)")

# %%
# Boys are still found to be taller from 14 on. A mean jumps a little wherever
# children come and go.
display = test.plot(xlabel="Age (years)", ylabel="Height (cm)")
band = test.confidence_bands("differences")
display = band.plot(xlabel="Age (years)", ylabel="Difference (cm)")
test.summary()
