"""
Five ways to say where
======================

At which ages do boys and girls differ in height? Each ``correction`` adjusts the
p-value of each age for the others. They promise different things, and so find
different ages.
"""

import matplotlib.pyplot as plt

from skfanova import FunctionalANOVA
from skfanova.datasets import load_growth

X, sex = load_growth(return_X_y=True, as_frame=True)

corrections = ["westfall_young", "fdr", "interval", "cluster", "tfce"]
figure, axes = plt.subplots(2, 3, figsize=(11, 6), sharey=True, layout="constrained")
for correction, ax in zip(corrections, axes.flat, strict=False):
    test = FunctionalANOVA(correction=correction, random_state=0).fit(X, sex)
    test.plot("pvalues", ax=ax, xlabel="Age (years)")
axes[1, 2].remove()

# %%
# Only the first lets you claim each age that it finds. The effect size shows that sex
# explains little of the variance before 14, and about half at 18.
display = test.plot("effect_size", xlabel="Age (years)")
