"""
Comparing heartbeats (simulated ECG)
====================================

Zhang, Cheng, Wu and Zhou (2019, section 4) reduce a resting ECG to one average beat a
patient, and compare the groups' beats and spectra. Their data are not public, so **the
signals here are simulated**, and say nothing about real hearts: the second group is
given a slightly wider QRS complex, which moves power to lower frequencies.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.signal import find_peaks
from scipy.spatial.transform import Rotation

from skfanova import FmaxTest, GPFTest, PowerSpectrum

RATE = 500  # samples a second
rng = np.random.default_rng(0)


def simulate(qrs_width):
    """Return 20 seconds of a three-axis signal, with its own heart rate and axis."""
    time = np.arange(20 * RATE) / RATE
    beats = np.cumsum(rng.normal(rng.uniform(0.8, 0.9), 0.02, size=26))
    waves = [  # the delay, width and direction of P, R, S and T
        (-0.16, 0.025, [0.10, 0.05, 0.0]),
        (0.0, qrs_width, [1.0, 0.0, 0.0]),
        (0.03, qrs_width, [-0.2, 0.25, 0.1]),
        (0.28, 0.05, rng.normal([0.25, 0.0, 0.1], 0.04)),
    ]
    signal = sum(
        np.outer(
            axis, np.exp(-(((time - beats[:, None] - delay) / width) ** 2) / 2).sum(0)
        )
        for delay, width, axis in waves
    )
    breathing = 1 + 0.1 * np.sin(2 * np.pi * 0.25 * time)
    turn = Rotation.from_rotvec(rng.normal(0, 0.5, size=3)).as_matrix()
    return turn @ signal * breathing + rng.normal(0, 0.01, size=signal.shape)


# %%
# From a signal to one curve
# --------------------------
def adaptive_waveform(signal):
    """Average the beats, each from one R peak to the next, seen along its R axis."""
    size = np.linalg.norm(signal, axis=0)
    peaks, _ = find_peaks(size, height=0.6 * size.max(), distance=0.4 * RATE)
    spline = CubicSpline(np.arange(signal.shape[1]), signal, axis=1)
    beats = spline(np.linspace(peaks[:-1], peaks[1:], 500, endpoint=False).T)
    leads = np.einsum("ab,abt->bt", beats[:, :, 0], beats)
    return (leads / np.linalg.norm(leads, axis=1, keepdims=True)).mean(axis=0)


group = np.repeat(["narrow QRS", "wide QRS"], 25)
widths = rng.normal(np.where(group == "wide QRS", 0.0112, 0.010), 0.001)
waveforms = np.array([adaptive_waveform(simulate(width)) for width in widths])

# %%
# Three views, two tests
# ----------------------
views = {
    "Waveform": (waveforms, "Sample"),
    "Spectrum": (PowerSpectrum().fit_transform(waveforms)[:, :60], "Harmonic"),
    "Cumulative spectrum": (
        PowerSpectrum(cumulative=True).fit_transform(waveforms)[:, :60],
        "Harmonic",
    ),
}
figure, axes = plt.subplots(2, 3, figsize=(11, 6), layout="constrained")
pvalues = {}
for (name, (X, unit)), (top, bottom) in zip(views.items(), axes.T, strict=True):
    grid = np.arange(1, X.shape[1] + 1)
    fmax = FmaxTest(grid=grid, random_state=0).fit(X, group)
    gpf = GPFTest(grid=grid, random_state=0).fit(X, group)
    pvalues[name] = {"Fmax": fmax.pvalue_, "GPF": gpf.pvalue_}
    fmax.plot("curves", ax=top, xlabel=unit, ylabel=name)
    fmax.plot(ax=bottom, xlabel=unit)
key = axes[1, 1].get_legend()  # one legend a row is enough
names = [text.get_text() for text in key.get_texts()]
figure.legend(key.legend_handles, names, loc="outside lower center", ncols=5)
for ax in axes.flat[1:]:
    ax.get_legend().remove()
figure.suptitle("Simulated ECG")
pd.DataFrame(pvalues)
