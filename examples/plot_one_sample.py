"""
One sample, and one side
========================

At which ages do the girls of the Berkeley Growth Study grow by more than 6.5 cm a year?
This is the one-sample t-test for curves.
"""

import numpy as np

from skfanova import FunctionalANOVA
from skfanova.datasets import load_growth

X, sex = load_growth(return_X_y=True, as_frame=True)
girls = X.loc[sex == "girl", :13]
ages = girls.columns.to_numpy()
speed = np.diff(girls, axis=1) / np.diff(ages)

test = FunctionalANOVA(
    popmean=6.5, alternative="greater", grid=(ages[1:] + ages[:-1]) / 2, random_state=0
)
display = test.fit(speed).plot(xlabel="Age (years)", ylabel="Growth (cm a year)")
test.summary()

# %%
# The methods and the results, ready for a paper:
test.report()
