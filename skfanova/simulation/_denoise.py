"""Removal of the wiggles that noise alone gives an estimated curve."""

from itertools import pairwise

import numpy as np
from scipy import fft

from .._utils.typing import Array


def denoise(curves: Array, errors: Array, margin: float) -> Array:
    """Shrink each octave of (k, n_points) curves by its share of noise.

    The rows of ``errors`` are together as large as the error of all the curves. The
    noise is taken ``margin`` standard errors larger than they say.
    """
    spectrum, noise = (fft.dct(one, norm="ortho") for one in (curves, errors))
    n_points = curves.shape[1]
    edges = [0, *(2 ** np.arange(int(n_points - 1).bit_length())).tolist(), n_points]
    for octave, (low, high) in enumerate(pairwise(edges)):
        part, chance = spectrum[:, low:high], (noise[:, low:high] ** 2).sum()
        chance *= 1 + margin * (2 / (high - low)) ** 0.5
        kept = 1 - chance / max((part**2).sum(), 1e-300)
        # If nothing stands out, the slowest waves are the safest guess.
        part *= max(kept, 0.1 / 2**octave)
    return fft.idct(spectrum, norm="ortho")
