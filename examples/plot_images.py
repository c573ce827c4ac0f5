"""
Images
======

Where do a handwritten 3 and an 8 differ? We take 25 scans of each, of 8 × 8 pixels,
from the digits of Alpaydin and Kaynak (1998) that come with scikit-learn. A few people
wrote them all, so the p-values describe these scans and not all writers.
"""

import numpy as np
from sklearn.datasets import load_digits

from skfanova import FunctionalANOVA, Grid

digits = load_digits()
rows = np.concatenate(
    [np.flatnonzero(digits.target == one)[::7][:25] for one in (3, 8)]
)
images, digit = digits.images[rows] / 16, digits.target[rows]

# %%
# The mask leaves out the margin, which has hardly any ink. It ignores the labels.
grid = Grid(8, 8, mask=images.mean(axis=0) > 0.1)
test = FunctionalANOVA(grid=grid, random_state=0).fit(images, {"digit": digit})
display = test.plot(ylabel="Mean ink")

# %%
# An 8 has more ink on the left, where a 3 is open. Each outlined pixel differs; the
# chance that any is outlined in error is 5 %.
print(test.summary())
