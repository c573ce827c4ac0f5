"""
Smooth, then test
=================

A test can end a Pipeline. Here the temperatures are reduced to a few Fourier
coefficients first.
"""

from sklearn.pipeline import make_pipeline

from skfanova import FPCA, FourierProjector, ManovaTest
from skfanova.datasets import load_canadian_weather

X, region = load_canadian_weather(return_X_y=True, as_frame=True)

pipeline = make_pipeline(FourierProjector(max_basis=21), ManovaTest(random_state=0))
projector, test = pipeline.fit(X, region)
print(f"K = {projector.n_basis_}, Wilks {test.statistic_:.4f}, p = {test.pvalue_}")

# %%
# Each curve votes for the number of basis functions that minimises its BIC.
projector.plot()
_ = projector.plot_curves(X, rows=[0, 25, 34])

# %%
# After a projector, ``envelope_`` is over the coefficients, and ``curve_envelope_``,
# which is the main plot, over the days.
test.plot(xlabel="Day of the year")
_ = test.plot("coefficients")

# %%
# Principal components are a basis that is fitted to the curves.
_ = FPCA(n_components=3).fit(X).plot()
