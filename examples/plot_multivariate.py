"""
Several channels at once
========================

Eastern and Western Canada, compared by temperature and precipitation under one error
rate.
"""

import numpy as np

from skfanova import FunctionalANOVA
from skfanova.datasets import load_canadian_weather

weather = load_canadian_weather(variable="both")
rows = weather.target != "Northern"
X = weather.data[rows, :, :364].reshape(30, 2, 52, 7).mean(axis=3)  # weekly means
region = {"region": weather.target[rows]}

test = FunctionalANOVA(
    channel_names=weather.channel_names, grid=np.arange(1, 53), random_state=0
)
units = ["Temperature (°C)", "Precipitation (mm a day)"]
display = test.fit(X, region).plot(xlabel="Week of the year", ylabel=units)

# %%
# It is above all the precipitation that differs. By how much?
band = test.confidence_bands("differences")
units = ["Difference (°C)", "Difference (mm a day)"]
display = band.plot(xlabel="Week of the year", ylabel=units)
band

# %%
# Hotelling's T² tests the two jointly. Its regions do not say which channel differs.
test.set_params(channels="joint").fit(X, region).summary()
