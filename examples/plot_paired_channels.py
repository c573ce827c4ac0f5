"""
A paired design with channels
=============================

Do the temperature and the precipitation at 35 Canadian stations, on the days after the
longest one, mirror those on the days before it? Each station gives a pair of curves
with two channels.
"""

import numpy as np

from skfanova import FunctionalANOVA
from skfanova.datasets import load_canadian_weather

weather = load_canadian_weather(variable="both")
# Weekly means, for 24 weeks on either side of 21 June.
before, after = (
    weather.data[..., 171 + side * np.arange(1, 169)].reshape(35, 2, 24, 7).mean(axis=3)
    for side in (-1, 1)
)
X, half = np.vstack([before, after]), np.repeat(["before", "after"], 35)
stations = np.tile(weather.curve_names, 2)

test = FunctionalANOVA(
    channel_names=weather.channel_names,
    grid=np.arange(1, 25),
    random_state=0,
)
test.fit(X, {"half": half}, subjects=stations).plot(
    xlabel="Weeks from 21 June", ylabel=["Temperature (°C)", "Precipitation (mm a day)"]
)

# %%
# Each channel has its own regions above. Tested jointly, by Hotelling's T², they have
# one set. Neighbouring stations share their weather, so these p-values are too small.
test.set_params(channels="joint").fit(X, {"half": half}, subjects=stations)
print(test.summary())
