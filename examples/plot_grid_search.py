"""
Tuning a test: GridSearchTest and GridSearchCV
==============================================

How many basis functions should the forces of a thigh muscle be reduced to? Trying
several and reporting the smallest p-value overstates the evidence. There are two sound
ways to choose.
"""

import pandas as pd
from sklearn.model_selection import GridSearchCV, StratifiedKFold, train_test_split
from sklearn.pipeline import Pipeline

from skfanova import FourierProjector, FunctionalANOVA, GridSearchTest
from skfanova.datasets import load_growth, load_vastus_force

test = FunctionalANOVA(statistic="fmax", n_resamples=999, random_state=0)
pipeline = Pipeline([("basis", FourierProjector()), ("test", test)])
grid = {"basis__n_basis": [1, 3, 5, 9, 15]}

# %%
# With one data set: pay for the search
# -------------------------------------
# :class:`~skfanova.GridSearchTest` repeats the search in every resample, so its
# p-value can be published.
X, group = load_vastus_force(return_X_y=True, as_frame=True)
search = GridSearchTest(pipeline, grid, n_resamples=4999).fit(X, group)
print(search.best_params_, f"p = {search.pvalue_}")
display = search.plot("search")
pd.DataFrame(search.results_).drop(columns="params")

# %%
# With pilot data: tune there, test on the study
# ----------------------------------------------
# We split the children of the growth study in two. A test's ``score`` is -log10 p on
# the held-out curves, and ``StratifiedKFold`` keeps every group in every fold.
X, sex = load_growth(return_X_y=True, as_frame=True)
pilot, study, pilot_sex, study_sex = train_test_split(
    X, sex, test_size=0.5, stratify=sex, random_state=0
)
tuned = GridSearchCV(pipeline, grid, cv=StratifiedKFold(2), refit=False)
tuned.fit(pilot, pilot_sex)
chosen = pipeline.set_params(**tuned.best_params_).fit(study, study_sex)[-1]
print(tuned.best_params_, f"p = {chosen.pvalue_}")
