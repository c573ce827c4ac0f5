"""
Group × time, with unequal groups and several trials
====================================================

Nine treated subjects and ten controls do three trials before and three after. In these
simulated curves only the treated change.
"""

from itertools import product

import numpy as np
import pandas as pd

from skfanova import FactorialTest
from skfanova.datasets import make_curves

rows = pd.DataFrame(
    product(range(19), ["before", "after"], range(3)), columns=["id", "time", "trial"]
)
rows["group"] = np.where(rows["id"] < 9, "treated", "control")
rows["time"] = pd.Categorical(rows["time"], ["before", "after"])

changed = ((rows["group"] == "treated") & (rows["time"] == "after")).to_numpy()
bump = 1.6 * np.exp(-(((np.arange(101) - 60) / 12) ** 2))
subjects = make_curves(group_sizes=(19,), n_points=101, random_state=0)[0]
trials = make_curves(group_sizes=(len(rows),), n_points=101, random_state=1)[0]
X = subjects[rows["id"]] + trials + np.outer(changed, bump)

# %%
# The ids tell which factor varies within subjects. Trials are averaged, so there are 19
# independent units and not 114.
test = FactorialTest(statistic="fmax", random_state=0)
test.fit(X, rows[["group", "time"]], subjects=rows["id"]).summary()

# %%
# The interaction, and then the change within each group:
test.plot(xlabel="Cycle (%)")
_ = test.posthoc("time", control="before", by="group").plot(xlabel="Cycle (%)")
