"""
Do the temperatures of Canada's regions differ, and when?
=========================================================

A year of daily temperatures at 35 stations in three regions (Ramsay and Silverman
2005). Run as a script, this saves its first figure as ``canadian_weather.png``.
"""

from skfanova import FunctionalANOVA
from skfanova.datasets import load_canadian_weather

# One curve a row; the column names, days 1 to 365, are the grid.
X, region = load_canadian_weather(return_X_y=True, as_frame=True)
test = FunctionalANOVA(random_state=0).fit(X, region)
print(test.summary())

display = test.plot(xlabel="Day of the year", ylabel="Temperature (°C)")
display.figure_.savefig("canadian_weather.png", dpi=120)
print("\nSaved the figure as canadian_weather.png\n")

# %%
# Which regions?
# --------------
# If the regions were alike, all three differences would stay inside their grey bands
# all year, with probability 0.95. The north is colder in autumn and winter. East and
# west differ too, though on no single day: winter sets in differently.
pairs = test.posthoc()
print(pairs)
display = pairs.plot(xlabel="Day of the year", ylabel="Difference (°C)")
