"""
Group × time (mixed ANOVA)
==========================

The land warms and cools some weeks behind the sun, so a day after midsummer is warmer
than one as long before it. Is that lag the same in Eastern and Western Canada? Each
station gives two curves, and belongs to one region. Neighbouring stations share their
weather, so take the p-values as an illustration.
"""

import numpy as np
import pandas as pd

from skfanova import FunctionalANOVA
from skfanova.datasets import load_canadian_weather

weather = load_canadian_weather()
rows, days = weather.target != "Northern", np.arange(1, 169)
X = np.vstack([weather.data[rows][:, 171 + side * days] for side in (-1, 1)])
X = X.reshape(60, 24, 7).mean(axis=2)  # weekly means
table = pd.DataFrame(
    {
        "region": np.tile(weather.target[rows], 2),
        "half": pd.Categorical.from_codes(np.repeat([0, 1], 30), ["before", "after"]),
    }
)
station = np.tile(np.arange(30), 2)

# %%
# The ids tell which factor changes within stations. The main plot is the interaction's.
# It is significant, so the lag is not the same: the east's is larger in the shaded
# weeks. The effect sizes show that this is slight beside the lag itself, ``half``.
test = FunctionalANOVA(formula="region * half", grid=np.arange(1, 25), random_state=0)
test.fit(X, table, subjects=station)
display = test.plot(xlabel="Weeks from 21 June", ylabel="Temperature (°C)")
test.table_

# %%
# The change within each region: both lag, by up to 15 °C.
changes = test.posthoc("half", control="before", by="region")
display = changes.plot(xlabel="Weeks from 21 June", ylabel="Difference (°C)")
changes
