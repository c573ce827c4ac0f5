"""
Smooth, then test
=================

A test can end a Pipeline. Here the temperatures are reduced to a few Fourier
coefficients first.
"""

from sklearn.pipeline import make_pipeline

from skfanova import FPCA, FourierProjector, FunctionalANOVA
from skfanova.datasets import load_canadian_weather

X, region = load_canadian_weather(return_X_y=True, as_frame=True)

pipeline = make_pipeline(
    FourierProjector(max_basis=21), FunctionalANOVA(random_state=0)
)
projector, test = pipeline.fit(X, region)
print(f"K = {projector.n_basis_}, p = {test.pvalue_}")

# %%
# Each curve votes for the number of functions that minimises its own BIC, and the
# commonest vote wins. Here 7 ties with 13, where the mean of the BICs is least, and of
# tied sizes the smaller is used. ``common="mean"`` would average the votes instead.
display = projector.plot()
days = {"xlabel": "Day of the year"}
display = projector.plot_curves(X, rows=[0, 25, 34], ylabel="Temperature (°C)", **days)

# %%
# After a projector, ``envelope_`` is over the coefficients, and ``curve_envelope_``,
# which is the main plot, over the days.
display = test.plot(**days)
display = test.plot("coefficients")

# %%
# Principal components are a basis that is fitted to the curves.
display = FPCA(n_components=3).fit(X).plot(**days)
