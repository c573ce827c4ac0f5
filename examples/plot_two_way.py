"""
An unbalanced two-way design
============================

Temperatures at 30 Canadian stations, by region and by whether a station is wetter than
its region's average. Neighbouring stations share their weather, so take the p-values
as an illustration. We expect broad differences, and so choose the mean of F.
"""

import numpy as np
import pandas as pd

from skfanova import FunctionalANOVA
from skfanova.datasets import load_canadian_weather

X, region = load_canadian_weather(return_X_y=True, as_frame=True)
rain = load_canadian_weather(variable="precipitation", as_frame=True).data.mean(axis=1)
wet = rain > rain.groupby(region).transform("mean")
table = pd.DataFrame({"region": region, "climate": np.where(wet, "wet", "dry")})
X, table = X[region != "Northern"], table[region != "Northern"]

test = FunctionalANOVA(formula="region * climate", statistic="gpf", random_state=0)
test.fit(X, table).table_

# %%
# The four cells, with the test of their interaction, of which there is no evidence:
labels = {"xlabel": "Day of the year", "ylabel": "Temperature (°C)"}
display = test.plot(term="region:climate", **labels)

# %%
# The main effect of the climate, in which both regions count equally: wet stations
# have milder winters.
display = test.plot(term="climate", **labels)
test.confidence_bands("differences", "climate", control="dry")
