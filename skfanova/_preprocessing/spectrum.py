"""Power spectra of curves."""

from typing import Any

import numpy as np
from scipy import fft

from .._input.dates import instants, unit_of
from .._input.domain import Domain
from .._input.line import Axis, Line
from .._utils.params import check_flag
from .._utils.typing import Array
from .base import CurveToCurveTransformer


class PowerSpectrum(CurveToCurveTransformer):
    """Replace each curve by the squared modulus of its discrete Fourier transform.

    The spectrum does not change when a periodic curve is shifted in time, so it
    compares curves that are not aligned (Zhang, Cheng, Wu and Zhou, 2019). Only the
    positive frequencies are kept: the curve's mean has no effect.

    Parameters
    ----------
    cumulative : bool, default=False
        Return the sum of the power up to each frequency.
    grid : array-like of shape (n_points,), default=None
        Where the curves are observed, which must be evenly spaced. By default what
        X says, else 0, 1, 2, ... Dates and durations give Hz, or for long curves cycles
        an hour or a day.

    Attributes
    ----------
    output_grid_ : ndarray of shape (n_points // 2,)
        The frequencies, in cycles per unit of the grid; for times, see ``grid``.
    {input_attributes}

    Examples
    --------
    >>> import numpy as np
    >>> from skfanova import PowerSpectrum
    >>> seconds = np.arange(128) / 128
    >>> spectrum = PowerSpectrum(grid=seconds)
    >>> power = spectrum.fit_transform([np.sin(2 * np.pi * 10 * seconds)])
    >>> print(spectrum.output_grid_[power.argmax()], "Hz")
    10.0 Hz
    """

    def __init__(self, *, cumulative: bool = False, grid: Any = None) -> None:
        self.cumulative = cumulative
        self.grid = grid

    def _fit(self, curves: Array) -> None:
        check_flag("cumulative", self.cumulative)
        n_points, self._cumulative = curves.shape[-1], self.cumulative
        if n_points < 2:
            raise ValueError("A spectrum needs at least 2 points; X has 1 feature(s).")
        points = self._grid.rising
        even, step = np.linspace(points[0], points[-1], n_points, retstep=True)
        # The slack admits an even grid whose values were rounded for a file's header.
        if np.abs(points - even).max() > 0.1 * step:
            gaps = np.diff(points)
            raise ValueError(
                f"A spectrum needs an even grid, but the steps range from "
                f"{gaps.min():g} to {gaps.max():g}. Bring the curves to one with "
                "CurveResampler or a smoother's output_grid."
            )
        in_steps = self._grid.axis.counts
        axis = Axis("Frequency (cycles a step)" if in_steps else "Frequency")
        if self._grid.times is not None:
            spans = np.abs(instants(self._grid.times) - instants(self._grid.times)[0])
            name, unit = unit_of(spans)
            if name in ("ms", "s", "min"):
                name, unit = "s", np.timedelta64(1, "s")
            step = spans[-1] / unit / (n_points - 1)
            per = {"s": "Hz", "h": "cycles an hour", "days": "cycles a day"}[name]
            axis = Axis(f"Frequency ({per})")
        self._notes = (("spectrum", f"over {axis.title[0].lower()}{axis.title[1:]}"),)
        frequencies = np.arange(1, n_points // 2 + 1) / (n_points * step)
        line = Line(frequencies, axis=axis)
        self._set_output(Domain((line,), adjacency=self._domain.adjacency))

    def _transform(self, curves: Array) -> Array:
        # An offset would leak its rounding error into the other frequencies.
        amplitudes = fft.rfft(curves - curves[..., :1])[..., 1:]
        power = amplitudes.real**2 + amplitudes.imag**2
        return power.cumsum(axis=-1) if self._cumulative else power
