"""
Where do boys and girls differ in height?
=========================================

:class:`~skfanova.PointwiseTest` gives each age a p-value and adjusts it for the others.
The corrections control different error rates, and so find different intervals.
"""

import matplotlib.pyplot as plt

from skfanova import PointwiseTest
from skfanova.datasets import load_growth

X, sex = load_growth(return_X_y=True, as_frame=True)

corrections = ["westfall_young", "fdr", "interval", "cluster", "tfce"]
figure, axes = plt.subplots(2, 3, figsize=(11, 6), sharey=True, layout="constrained")
for correction, ax in zip(corrections, axes.flat, strict=False):
    test = PointwiseTest(correction=correction, random_state=0).fit(X, sex)
    test.plot(ax=ax, xlabel="Age")
axes[1, 2].remove()

# %%
# How large is the difference? The band covers the true one at all ages at once.
test.confidence_bands("differences").plot(xlabel="Age", ylabel="Difference (cm)")
_ = test.plot("effect_size", xlabel="Age")
