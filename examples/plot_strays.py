"""
A stray curve, and ranks
========================

The year of one weather station begins two months late. Its residuals give it away.
"""

import numpy as np

from skfanova import FunctionalANOVA
from skfanova.datasets import load_canadian_weather

X, region = load_canadian_weather(return_X_y=True, as_frame=True)
X.loc["Regina"] = np.roll(X.loc["Regina"], 60)

test = FunctionalANOVA(n_resamples=999, random_state=0).fit(X, region)
found = test.diagnostics()
display = found.plot()
found.summary()

# %%
# Ranks limit the weight of any one curve. The band shows how likely a station of one
# region is to be warmer than one of the other.
test.set_params(ranks=True).fit(X, region)
display = test.confidence_bands("differences").plot(xlabel="Day of the year")
