"""
An unbalanced two-way design
============================

Simulated curves of patients and controls of both sexes, in cells of unequal size. The
patients have a bump in the middle, and the men are higher throughout.
"""

import numpy as np
import pandas as pd

from skfanova import FactorialTest
from skfanova.datasets import make_curves

X, code = make_curves(group_sizes=(18, 27), n_points=101, effect=2.0, random_state=0)
sex = np.repeat(["female", "male", "female", "male"], [12, 6, 9, 18])
design = pd.DataFrame({"group": np.array(["control", "patient"])[code], "sex": sex})
X[sex == "male"] += 0.8

test = FactorialTest(formula="group * sex", term="group", random_state=0).fit(X, design)
test.table_

# %%
# Where does the group matter, and by how much? The difference is that between marginal
# means, in which both sexes count equally.
test.plot()
_ = test.confidence_bands("differences", "group", control="control").plot()
