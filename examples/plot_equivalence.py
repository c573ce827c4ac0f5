"""
Are they the same?
==================

Up to what age are boys and girls of the same height, to within 5 cm?
"""

from skfanova import FunctionalANOVA
from skfanova.datasets import load_growth

X, sex = load_growth(return_X_y=True, as_frame=True)
same = FunctionalANOVA(random_state=0).fit(X, sex).equivalence(5)
display = same.plot(xlabel="Age (years)", ylabel="Difference in height (cm)")

# %%
# Equivalence is shown where the whole band lies between the margins. Where the band
# crosses one, the data show neither that the difference is small nor that it is large.
print(same)
