"""
Tuning a test: GridSearchCV and GridSearchTest
==============================================

How many basis functions, and how many projections? Trying several and reporting the
smallest p-value overstates the evidence. There are two sound ways to choose.
"""

import pandas as pd
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.pipeline import Pipeline

from skfanova import FourierProjector, GridSearchTest, RandomProjectionTest
from skfanova.datasets import make_curves

test = RandomProjectionTest(n_resamples=999, random_state=0)
pipeline = Pipeline([("basis", FourierProjector()), ("test", test)])
grid = {"basis__n_basis": [1, 5, 11, 21], "test__n_projections": [10, 30]}

# %%
# With pilot data: tune there, test on the study
# ----------------------------------------------
# A test's ``score`` is -log10 p on the held-out curves. ``StratifiedKFold`` keeps every
# group in every fold.
pilot = make_curves(group_sizes=(30, 30, 30), effect=2.0, random_state=1)
study = make_curves(group_sizes=(12, 12, 12), effect=2.0, random_state=2)

tuned = GridSearchCV(pipeline, grid, cv=StratifiedKFold(3), refit=False).fit(*pilot)
chosen = pipeline.set_params(**tuned.best_params_).fit(*study)[-1]
print(tuned.best_params_, f"p = {chosen.pvalue_}")
_ = chosen.plot("projections")

# %%
# With one data set: pay for the search
# -------------------------------------
# :class:`~skfanova.GridSearchTest` repeats the search in every permutation, so its
# p-value can be published.
search = GridSearchTest(pipeline, grid, n_resamples=4999).fit(*study)
print(search.best_params_, f"p = {search.pvalue_}")
search.plot("search")
pd.DataFrame(search.results_).drop(columns="params")
