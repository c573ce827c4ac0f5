"""
Do boys and girls grow alike?
=============================

:class:`~skfanova.FunctionalANOVA` says whether curves differ and where, and writes the
analysis up. The heights are those of the Berkeley Growth Study.
"""

import numpy as np

from skfanova import FunctionalANOVA
from skfanova.datasets import load_growth

X, sex = load_growth(return_X_y=True, as_frame=True)
test = FunctionalANOVA(random_state=0).fit(X, sex)
test.plot(xlabel="Age (years)", ylabel="Height (cm)")
print(test.summary())

# %%
# The methods and the results, ready for a paper:
test.report()

# %%
# One sample and one side: at which ages do girls grow by more than 6.5 cm a year?
young = test.grid_ <= 13
ages = test.grid_[young]
speed = np.diff(X.loc[sex == "girl", young], axis=1) / np.diff(ages)
faster = FunctionalANOVA(
    popmean=6.5, alternative="greater", grid=(ages[1:] + ages[:-1]) / 2, random_state=0
)
_ = faster.fit(speed).plot(xlabel="Age (years)", ylabel="Growth (cm a year)")
