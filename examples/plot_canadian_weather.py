"""
Do the temperatures of Canada's regions differ, and when?
=========================================================

A year of daily temperatures at 35 stations in three regions. One test says whether the
regions differ, which of them, and on which days. Run as a script, this saves its
figure as ``canadian_weather.png``.
"""

import matplotlib.pyplot as plt

from skfanova import FmaxTest, GlobalEnvelopeTest, GPFTest
from skfanova.datasets import load_canadian_weather

# The column names, days 1 to 365, become the grid.
X, region = load_canadian_weather(return_X_y=True, as_frame=True)

# %%
# Do they differ?
# ---------------
# GPF averages the pointwise F over the year, and Fmax takes its peak.
for test in (GPFTest(random_state=0), FmaxTest(random_state=0)):
    test.fit(X, region)
    print(f"{type(test).__name__}: statistic {test.statistic_:.2f}, p = {test.pvalue_}")

# %%
# Which regions, and on which days?
# ---------------------------------
# If the regions were alike, all three differences would stay inside the grey band all
# year, with probability 0.95.
pairs = GlobalEnvelopeTest(test_vector="pairs", random_state=0).fit(X, region)
print(pairs.summary())

display = pairs.plot(xlabel="Day of the year", ylabel="Difference (°C)")
display.figure_.savefig("canadian_weather.png", dpi=150)
print("Saved the figure as canadian_weather.png")

# %%
# In that figure one region that lies far off widens all bands. ``posthoc()`` says which
# pairs differ without that weakness.
compared = pairs.posthoc()
print(dict(zip(compared.labels, compared.panel_pvalues.tolist(), strict=True)))

# %%
# The curves, and the null distribution of Fmax
# ---------------------------------------------
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
pairs.plot("curves", ax=left, xlabel="Day of the year", ylabel="Temperature (°C)")
_ = test.plot("null", ax=right, xlabel="Largest F")
