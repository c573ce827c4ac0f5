"""Warnings for arrays that can be tested, but seem not to be what the user means."""

from typing import Any

import numpy as np

from .._utils.messages import warn
from .._utils.typing import Array

_TURNS = {"360": 360.0, "2 * np.pi": 2 * np.pi}


def warn_of_wrapping(curves: Array) -> None:
    """Warn of angles that jump by a turn, along a curve or from one to the next."""
    channels = curves.swapaxes(0, 1) if curves.ndim == 3 else curves[None]
    lows = np.fmin.reduce(channels, axis=(1, 2))
    highs = np.fmax.reduce(channels, axis=(1, 2))
    for period, turn in _TURNS.items():
        low, high = lows / turn, highs / turn
        within = (low > -0.08) & (high < 1.08) | (low > -0.58) & (high < 0.58)
        for channel in np.flatnonzero(within & (high > low + 0.85)):
            if _wraps(channels[channel], turn):
                where, X = "X", "X[:]"
                if curves.ndim == 3:
                    where, X = f"Channel {channel} of X", f"X[:, {channel}]"
                warn(
                    f"{where} jumps by about a full turn ({turn:.3g}), as angles do "
                    "that wrap around, and differences across the jump are wrong. "
                    f"{_unwrapping(channels[channel], X, period)}. If these are no "
                    "angles, change their unit."
                )
                return


def _unwrapping(angles: Array, X: str, period: str) -> str:
    if not np.isnan(angles).any():
        code = f"np.unwrap(np.unwrap({X}, period={period}), period={period}, axis=0)"
        return f"Unwrap angles first: {X} = {code}"
    turn = _TURNS[period]
    centre = np.angle(np.nanmean(np.exp(2j * np.pi * angles / turn))) / (2 * np.pi)
    seam = f"{(centre + 0.5) * turn:.3g}"
    return (
        "As np.unwrap would spread the gaps, apply it to each curve's observed points, "
        f"or if the angles span less than a turn move the jump: {X} = ({X} - {seam}) % "
        f"({period}) + {seam}"
    )


def warn_of_channels_last(curves: Array, dims: Any) -> None:
    """Warn of a 3-D array without a grid whose points seem to run along axis 1."""
    if curves.ndim != 3 or not 8 <= curves.shape[1] > curves.shape[2]:
        return
    _, n_channels, n_points = curves.shape
    across, along = (_roughness(curves[:20], axis) for axis in (1, 2))
    lopsided = n_points <= 12 and n_channels >= 3 * n_points
    if across < along / 2 or (lopsided and not along < across / 2):
        order = (0, 2, 1) if dims is None else (dims[0], dims[2], dims[1])
        warn(
            f"X, of shape {curves.shape}, is read as {n_channels} channels of "
            f"{n_points} points, but looks like (n_curves, n_points, n_channels). If "
            f"so, pass X.transpose{order}; if not, pass grid= to say so."
        )


def _wraps(curves: Array, turn: float) -> bool:
    if turn < 7 and not (curves % 1 > 0).any():
        return False  # counts or ratings
    for axis in (1, 0):
        steps = np.abs(np.diff(curves, axis=axis)) / turn
        # Noise of this size has many more steps of half a turn than of a whole one.
        halves = ((steps > 0.3) & (steps < 0.7)).sum()
        if (steps > 0.85).sum() > 4 * halves + (2 if steps.size < 100 else 0):
            return True
    return False


def _roughness(curves: Array, axis: int) -> float:
    steps = np.abs(np.diff(curves - curves[0], axis=axis))
    steps = steps[~np.isnan(steps)]
    return float(steps.mean()) if steps.size else np.inf
