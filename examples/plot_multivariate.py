"""
Several channels at once
========================

Eastern and Western Canada, compared by temperature and precipitation together.
"""

import numpy as np

from skfanova import FunctionalManovaTest, GlobalEnvelopeTest, HotellingTest
from skfanova.datasets import load_canadian_weather

weather = load_canadian_weather(variable="both")
rows = np.isin(weather.target, ["Eastern", "Western"])
X, region = weather.data[rows], weather.target[rows]  # (30, 2, 365)
options = {
    "channel_names": weather.channel_names,
    "grid": weather.grid,
    "random_state": 0,
}

print(FunctionalManovaTest(**options).fit(X, region).pvalues_)

# %%
# Hotelling's T² combines the channels at each day.
_ = HotellingTest(statistic="max", **options).fit(X, region).plot(xlabel="Day")

# %%
# The global envelope keeps them apart, under one error rate: it is the precipitation
# that differs. Regions in such rough curves need many resamples.
test = GlobalEnvelopeTest(test_vector="pairs", n_resamples=99_999, **options)
test.fit(X, region)
_ = test.plot(xlabel="Day", sharey=False)
