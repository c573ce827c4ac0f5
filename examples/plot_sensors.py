"""
Sensors × time
==============

Twenty simulated subjects see two kinds of stimulus while 36 sensors record. One kind
evokes a wave 300 ms later, at the sensors in one corner. Clusters spread over time and
over neighbouring sensors.
"""

import numpy as np
from scipy import ndimage, spatial

from skfanova import FunctionalANOVA, Grid

rng = np.random.default_rng(0)
ms = np.arange(-100, 600, 10)
places = np.indices((6, 6)).reshape(2, -1).T
names = [f"{'ABCDEF'[row]}{column + 1}" for row, column in places]
distances = spatial.distance_matrix(places, places)

subject, rare = np.divmod(np.arange(40), 2)
noise = ndimage.gaussian_filter(rng.normal(size=(40, 6, 6, len(ms))), (0, 0.7, 0.7, 2))
wave = np.outer(distances[0] < 3.2, np.exp(-(((ms - 300) / 90) ** 4)))
X = 10 * noise.reshape(40, 36, -1) + 2.5 * np.multiply.outer(rare, wave)

test = FunctionalANOVA(
    grid=Grid(ms, names="Time (ms)", adjacency=distances < 1.1),
    correction="cluster",
    channel_names=names,
    n_resamples=1999,
    random_state=0,
)
test.fit(X, {"stimulus": np.where(rare, "rare", "common")}, subjects=subject)
display = test.plot(ylabel="Mean (µV)")

# %%
# The outlined pieces are one cluster, joined by neighbours that the map cannot put side
# by side. Its p-value says that the stimuli differ somewhere in it, and
# ``true_discoveries`` how much of it, at least, is real.
cluster = test.clusters_[0]
print(f"p = {cluster.pvalue}: {cluster.start:g} to {cluster.end:g} ms")
print("at", *cluster.channels)
print(f"at least {test.true_discoveries(cluster) / cluster.mask.sum():.0%} differs")
