"""
Test and retest
===============

Fifteen people are measured on two days, three times each. They differ more towards the
end of the curve, so the ICC rises there, although the error stays the same.
"""

import numpy as np

from skfanova import CurveReliability
from skfanova.datasets import make_curves


def curves(n, seed):
    return make_curves(group_sizes=(n,), random_state=seed)[0]


person, day, _ = np.indices((15, 2, 3)).reshape(3, -1)
X = np.linspace(1, 4, 50) * curves(15, 1)[person]
X += 0.5 * curves(30, 2)[2 * person + day] + curves(90, 3)

found = CurveReliability(random_state=0).fit(X, day, subjects=person)
display = found.plot()
found.summary()

# %%
# A new person's two trials, on different days, differ by no more than this.
display = found.limits_of_agreement().plot()
