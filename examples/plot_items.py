"""
Subjects and items
==================

Thirty subjects read sixteen words, which are split at random into two sham conditions.
By subjects the two lists differ. Once the words count as a sample too, they do not.
"""

import matplotlib.pyplot as plt
import numpy as np

from skfanova import FunctionalANOVA
from skfanova.datasets import make_curves


def curves(n, seed):
    return make_curves(group_sizes=(n,), random_state=seed)[0]


subject, word = np.divmod(np.arange(30 * 16), 16)
X = curves(30, 1)[subject] + 0.5 * curves(16, 2)[word] + curves(480, 3)
kind = np.where(word < 8, "rare", "common")

test = FunctionalANOVA(n_resamples=999, random_state=0)
_, axes = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
for ax, items, title in zip(
    axes, (None, word), ("By subjects", "With items"), strict=True
):
    test.fit(X, kind, subjects=subject, items=items)
    test.confidence_bands("differences").plot(ax)
    ax.set_title(f"{title}: p = {test.pvalue_:.2g}")
test.summary()
