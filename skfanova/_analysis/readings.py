"""One measure of one estimated curve, in the data and in the resamples (M1 to M3)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np

from .._input.window import Window
from .._resampling.runner import Plan
from .._resampling.schemes import Gaussian
from .._results.measurement import Doubt
from .._statistics.measures.denoising import UNDERSMOOTHING, denoised
from .._statistics.measures.doubts import Shape, doubt_of
from .._statistics.measures.kinds import Measure, Nature, time_of_peak
from .._utils.typing import Array

_CLEAR = 4.0  # standard errors by which a curve must be above 0 to have a peak there


@dataclass(frozen=True, eq=False)
class Track:
    """One channel of an estimated ``curve`` in a window, in the units of the data.

    Its error has the (n, p) ``influences`` of some ``units``, and about ``df`` degrees
    of freedom at a point. ``penalty`` is that of its denoising.
    """

    window: Window
    curve: Array
    units: Array
    influences: Array
    df: float
    penalty: float = 0.0

    @cached_property
    def base(self) -> Array:
        """The denoised curve, which stands for the true one in the resamples."""
        return denoised(self.curve[None], self.window.x, self.penalty)[0]

    @cached_property
    def smooth(self) -> Array:
        """The curve off which times are read."""
        return self._lightly_denoised(self.curve[None])[0]

    @cached_property
    def smooth_influences(self) -> Array:
        return self._lightly_denoised(self.influences)

    def _lightly_denoised(self, values: Array) -> Array:
        return denoised(values, self.window.x, self.penalty / UNDERSMOOTHING)

    def cut_for(self, measure: Measure) -> Self:
        """Cut a whole cycle opposite the peak, or for an onset at its lowest point."""
        if not (self.window.closed and measure.sign):
            return self
        first = int((measure.sign * self.smooth).argmax()) + len(self.curve) // 2
        if measure.nature is Nature.ONSET:
            first = int((self.sign_for(measure) * self.smooth).argmin())
        first %= len(self.curve)
        return replace(
            self,
            window=self.window.starting_at(first),
            curve=np.roll(self.curve, -first),
            influences=np.roll(self.influences, -first, axis=1),
        )

    def sign_for(self, measure: Measure) -> int:
        """An onset is that of the trough, if the curve only falls below 0."""
        if measure.nature is not Nature.ONSET:
            return measure.sign
        errors = np.sqrt((self.smooth_influences**2).sum(axis=0))
        rises = (
            self.smooth > _CLEAR * errors
        ).any() or self.smooth.max() >= -self.smooth.min()
        return 1 if rises else -1


class Readout(NamedTuple):
    """A measure's ``estimate``, and resampled ``steps`` to plausible true values.

    ``parts`` has each unit's linear part in those. With a ``doubt`` about a time, all
    its ``reach`` is plausible. ``place`` is that of the peak or trough concerned, and
    ``sign`` says which it is.
    """

    estimate: float
    steps: Array
    parts: Array
    df: float
    reach: tuple[float, float] = (-np.inf, np.inf)
    doubt: Doubt | None = None
    place: float = np.nan
    sign: int = 0


class _Reader(NamedTuple):
    """A measure of a track, with the ``sign`` of what it looks for."""

    measure: Measure
    track: Track
    sign: int

    def value(self, curves: Array) -> Array:
        turned = self.measure.nature is Nature.ONSET and self.sign < 0
        return self.measure.read(-curves if turned else curves, self.track.window)

    @property
    def estimate(self) -> float:
        curve = self.track.smooth if self.measure.is_time else self.track.curve
        return float(self.value(curve[None])[0])

    @property
    def base(self) -> float:
        """Its value on the denoised curve, which stands for the true one."""
        return float(self.value(self.track.base[None])[0])

    def resampled(self, errors: "_Errors") -> Array:
        """Return the (3, batch) change of the value, a time, and the error's height."""
        measure, track = self.measure, self.track
        found = np.zeros((3, len(errors.numbers)))
        if measure.nature is Nature.SUM:
            found[0] = errors.numbers @ self.value(track.influences)
            return found
        curves = errors.smooth_curves if measure.is_time else errors.rough_curves
        found[1] = found[0] = self.value(curves)
        found[0] -= self.base
        if measure.nature is Nature.ONSET:
            found[2] = errors.extremes[self.sign < 0]
        elif self.sign:
            found[2] = errors.extremes[0] + errors.extremes[1]
            if not measure.is_time:
                found[1] = time_of_peak(self.sign * errors.smooth_curves, track.window)
        return found


@dataclass(frozen=True, eq=False)
class _Errors:
    """A batch of a track's errors, from the (batch, n) ``numbers`` of its units."""

    track: Track
    numbers: Array

    @cached_property
    def smooth(self) -> Array:
        return self.numbers @ self.track.smooth_influences

    @cached_property
    def extremes(self) -> tuple[Array, Array]:
        return self.smooth.max(axis=1), -self.smooth.min(axis=1)

    @cached_property
    def smooth_curves(self) -> Array:
        return self.track.base + self.smooth

    @cached_property
    def rough_curves(self) -> Array:
        if not self.track.penalty:
            return self.smooth_curves
        return self.track.base + self.numbers @ self.track.influences


def read_tracks(
    asked: Sequence[tuple[Measure, Track]], n_units: int, plan: Plan
) -> tuple[list[Readout], Array]:
    """Read each measure off its track; also give a spare normal number a resample."""
    cuts = ((one, track.cut_for(one)) for one, track in asked)
    readers = [_Reader(one, track, track.sign_for(one)) for one, track in cuts]
    width = n_units + 6 * max(len(track.curve) for _, track in asked)
    resampler = plan.resampler(Gaussian((n_units + 1,)))
    batches = resampler.batches(partial(_batch, readers), width)
    values, normal, products = [], [], np.zeros((len(readers), n_units))
    for own, number, product in batches:
        values.append(own)
        normal.append(number)
        products += product
    each = zip(readers, np.concatenate(values, axis=-1), products, strict=True)
    return [_reading(*one) for one in each], np.concatenate(normal)


def _batch(readers: list[_Reader], draws: Array) -> tuple[Array, Array, Array]:
    found, errors = [], None
    for reader in readers:
        if errors is None or errors.track is not reader.track:
            errors = _Errors(reader.track, draws[:, reader.track.units])
        found.append(reader.resampled(errors))
    changes = np.array(found)[:, 0]
    changes -= changes.mean(axis=1, keepdims=True)
    return np.array(found), draws[:, -1].copy(), changes @ draws[:, :-1]


def _reading(reader: _Reader, resampled: Array, products: Array) -> Readout:
    (measure, track, sign), (changes, times, heights) = reader, resampled
    parts, x = np.zeros(len(products)), track.window.x
    if measure.nature is Nature.SUM:
        parts[track.units] = reader.value(track.influences)
        return Readout(reader.estimate, changes, parts, track.df)
    parts[track.units] = products[track.units] / len(changes)
    # A height is taken back by its error, and so by its bias. A time could be any of
    # the resampled ones.
    steps = changes if measure.is_time else -changes
    reading = Readout(reader.estimate, steps, parts, track.df, sign=sign)
    if not sign:
        return reading
    centred = track.smooth_influences - track.smooth_influences.mean(axis=1)[:, None]
    spread = float(np.sqrt((centred**2).sum(axis=0).mean()))
    shape = Shape(track.window, sign * track.base, spread, heights)
    doubt, low, high = doubt_of(measure, shape, times) or (None, x[0], x[-1])
    if measure.is_time:
        return reading._replace(reach=(low, high), doubt=doubt, place=reading.estimate)
    return reading._replace(doubt=doubt, place=x[(sign * track.curve).argmax()])
