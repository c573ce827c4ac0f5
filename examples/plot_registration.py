"""
Is it timing or size?
=====================

The force of a thigh muscle in 15 controls and in 26 people with knee pain (Besier and
others 2009). The raw curves show no region where the groups differ.
"""

from sklearn.pipeline import make_pipeline

from skfanova import ElasticRegistration, FunctionalANOVA
from skfanova.datasets import load_vastus_force

X, group = load_vastus_force(return_X_y=True, as_frame=True)
test = FunctionalANOVA(statistic="fmax", random_state=0)
display = test.fit(X, group).plot(xlabel="Time (steps)", ylabel="Force (kN)")

# %%
# Registration splits each curve into its size and its timing, which are tested as two
# channels under one error rate. With knee pain, the force rises and peaks later.
test.set_params(channel_names=["size", "timing"])
make_pipeline(ElasticRegistration(output="both"), test).fit(X, group)
units = ["Aligned force (kN)", "Displacement (steps)"]
display = test.plot(xlabel="Time (steps)", ylabel=units)
print(test.summary())
