"""
Is this one normal?
===================

A band learnt from the growth of 51 girls holds the whole curve of a new girl with
probability at least 95 %. We try it on three more girls and on three boys.
"""

from skfanova import NormativeBand
from skfanova.datasets import load_growth

X, sex = load_growth(return_X_y=True, as_frame=True)
girls, boys = X[sex == "girl"], X[sex == "boy"]
band = NormativeBand().fit(girls[3:])

new = X.loc[[*girls.index[:3], *boys.index[:3]]]
envelope = band.envelope(new)
display = envelope.plot(xlabel="Age (years)", ylabel="Height (cm)")

# %%
# The first boy outgrows the band. The others stay inside, which says that they are not
# unusual for a girl: groups that differ clearly in their means can overlap widely.
print(envelope.regions())
