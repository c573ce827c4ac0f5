"""
Trials within mice
==================

Seven mice heard two cues about fifty times each, and one was followed by a reward
(Jeong et al. 2022). The 690 trials are not independent, so the mice are the subjects.
"""

from skfanova import FunctionalANOVA
from skfanova.datasets import load_photometry

mice = load_photometry(as_frame=True)
labels = {"xlabel": "Time from the cue (s)", "ylabel": "Dopamine signal"}

# Does the response depend on the cue? Each mouse's trials are averaged.
cue = FunctionalANOVA(correction="cluster").fit(
    mice.data, mice.target, subjects=mice.subjects
)
cue.plot(**labels)
print(cue.summary())

# %%
# Does the response to the rewarded cue change over the session? Each mouse gets a
# slope of its own, and the plot shows its fitted curves early and late.
rows = mice.target == "rewarded"
drift = FunctionalANOVA(formula="I(trial)", correction="cluster").fit(
    mice.data[rows], {"trial": mice.trial[rows]}, subjects=mice.subjects[rows]
)
drift.plot(**labels)
drift.report()
