"""
Repeated measures
=================

Seven mice heard a cue that was followed by a reward, and one that was not (Jeong et
al. 2022). We compare three conditions: the unrewarded cue, and the rewarded one early
and late in the session. Each mouse's trials of a condition are averaged.
"""

import numpy as np

from skfanova import FunctionalANOVA
from skfanova.datasets import load_photometry

mice = load_photometry(as_frame=True)
early = mice.trial <= np.nanmedian(mice.trial)
half = np.where(early, "rewarded, early", "rewarded, late")
condition = np.where(mice.target == "rewarded", half, "unrewarded")

test = FunctionalANOVA(random_state=0)
test.fit(mice.data, {"cue": condition}, subjects=mice.subjects)
display = test.plot(xlabel="Time from the cue (s)", ylabel="Dopamine signal")
test.summary()

# %%
# The conditions differ, but seven mice are too few to say which two do: a pair is
# judged by its own differences, and these vary much from mouse to mouse.
pairs = test.posthoc()
display = pairs.plot(xlabel="Time from the cue (s)", ylabel="Difference in signal")
pairs
