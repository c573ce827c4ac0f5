"""
Adjusting for a covariate (ANCOVA)
==================================

In the Berkeley Growth Study, boys are taller than girls in their second year. Is that
only because they were longer at one?
"""

import matplotlib.pyplot as plt
import pandas as pd

from skfanova import FunctionalANOVA
from skfanova.datasets import load_growth

heights, sex = load_growth(return_X_y=True, as_frame=True)
X, table = heights.loc[:, 1.25:], pd.DataFrame({"sex": sex, "length": heights[1]})

figure, axes = plt.subplots(1, 2, figsize=(9, 3.8), sharey=True, layout="constrained")
models = {"All children": "sex", "Children of the same length at one": "sex + length"}
for ax, (title, formula) in zip(axes, models.items(), strict=True):
    test = FunctionalANOVA(formula=formula, term="sex", random_state=0).fit(X, table)
    band = test.confidence_bands("differences", "sex")
    band.plot(ax, xlabel="Age (years)", ylabel="Boys - girls (cm)")
    ax.set_title(title)
    print(title, band, sep="\n", end="\n\n")

# %%
# It is: with the covariate the early difference is gone, and girls lead at 11 to 12.
# The difference from 14 on stays. The covariate's own effect lasts all through:
display = test.plot(term="length", xlabel="Age (years)", ylabel="Height (cm)")
test.table_
