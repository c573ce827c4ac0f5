"""
How much higher, and how much later?
====================================

Is the peak force of the vastus medialis higher in people with knee pain, and does it
come later? The data are those of Besier et al. (2009).
"""

import numpy as np

from skfanova import FunctionalANOVA
from skfanova.datasets import load_vastus_force, make_curves

force, group = load_vastus_force(return_X_y=True, as_frame=True)
test = FunctionalANOVA(random_state=0).fit(force, group)
found = test.measure(["peak", "peak_time"], window=(0, 50))
display = found.plot(xlabel="Time (%)", ylabel="Force (kN)")
print(found.summary())

# %%
# In a simulated ERP study, rare tones evoke a wave that common ones do not. Does it
# begin later in patients? That compares the onsets of two difference waves.
ms = np.arange(0, 600, 5)
subject, rare = np.divmod(np.arange(80), 2)
patient = subject >= 20
noise = make_curves(group_sizes=(80,), n_points=120, random_state=0)[0]
erp = noise + 5 * rare[:, None] * np.exp(
    -((ms - 300 - 30 * patient[:, None]) ** 2) / 5000
)
table = {
    "tone": np.where(rare, "rare", "common"),
    "group": np.where(patient, "patient", "control"),
}
test = FunctionalANOVA(grid=ms, random_state=0).fit(erp, table, subjects=subject)
onsets = test.measure(
    "onset", (150, 450), "tone", of="differences", control="common", by="group"
)
display = onsets.plot(xlabel="Time (ms)", ylabel="Rare - common (µV)")
onsets.to_frame()
