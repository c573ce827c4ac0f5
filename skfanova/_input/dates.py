"""Dates, durations and periods as the points of a grid.

They are held as datetime64 or timedelta64, or as objects where NumPy has no type for
them: periods, and dates with a time zone.
"""

import datetime as dt
import re
from typing import Any

import numpy as np

from .._utils.typing import Array

_ISO = re.compile(r"\d{4}-\d\d(-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[-+][\d:]+)?)?)?")
_CLOCK = re.compile(r"(?:(-?\d+) days?,? \+?)?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_DAYS = re.compile(r"(-?\d+) days")
_DAY = np.timedelta64(1, "D")


def as_time(item: Any) -> Any:
    """Return a date, a duration or a period; None for anything else."""
    if isinstance(item, str):
        return _parse(item.strip())
    if isinstance(item, np.datetime64 | np.timedelta64) or _is_period(item):
        return item
    if isinstance(item, dt.time):
        return _parse(item.replace(tzinfo=None).isoformat())
    if isinstance(item, dt.timedelta):
        return np.timedelta64(item)
    if isinstance(item, dt.date) and item == item:  # NaT is a date too
        return item if getattr(item, "tzinfo", None) else np.datetime64(item)
    return None


def as_times(items: Any) -> Array | None:
    """Return a copy of a sequence of one kind of time; None for anything else."""
    values = np.asarray(items)
    if values.dtype.kind in "OUT" and values.ndim == 1 and len(values):
        if as_time(values[0]) is None:
            return None
        times = [as_time(item) for item in values.tolist()]
        if len({(isinstance(t, dt.date) or type(t)) for t in times}) > 1:
            return None
        values = np.array(times)
        if values.dtype == object:
            return values
    return coarsest(values) if values.dtype.kind in "mM" else None


def past_midnight(times: Array) -> Array:
    """Let times of day that go once round the clock run on into the next day."""
    if times.dtype.kind != "m" or times.min() < 0 * _DAY or times.max() >= _DAY:
        return times
    later = (
        times + np.append(0, np.diff(times) < -_DAY.astype("m8[h]") / 2).cumsum() * _DAY
    )
    once = (np.diff(later) > 0 * _DAY).all() and later[-1] - later[0] <= _DAY
    return later if once else times


def unpacked(numbers: Array) -> Array:
    """Read 20200131, 202012 or 0945 as times, if their steps show that they are."""
    if len(numbers) < 4 or (numbers % 1).any() or not 0 <= numbers.min() < 1e8:
        return numbers
    high, low = np.divmod(numbers.astype(np.int64), 100)
    if np.ptp(high) == 0 or np.ptp(np.diff(numbers)) == 0:
        return numbers
    if high.max() <= 24 and low.max() < 60:
        minutes = 60 * high + low
        steps = np.diff(minutes)
        even = np.ptp(steps) == 0 and len(steps) > 4
        return minutes.astype("m8[m]") if even else numbers
    daily = high.min() > 9999
    years, months = np.divmod(high, 100) if daily else (high, low)
    if not ((years >= 1800) & (years < 2200) & (months >= 1) & (months <= 12)).all():
        return numbers
    starts = ((years - 1970) * 12 + months - 1).astype("M8[M]")
    days = starts + (low - 1) * _DAY
    if not daily:
        return starts
    return days if (days.astype("M8[M]") == starts).all() else numbers


def elapsed(times: Array, start: Any) -> Array:
    """Return the seconds since ``start``; periods, months and years are counted."""
    if _is_period(start):
        return np.array([time.ordinal - start.ordinal for time in times], dtype=float)
    if times.dtype == object:
        # Python subtracts the clock readings of one zone, blind to summer time.
        return np.array([time.timestamp() - start.timestamp() for time in times])
    spans = times - start
    calendar = np.datetime_data(spans.dtype)[0] in ("Y", "M")
    return spans / np.timedelta64(1, "M" if calendar else "s")


def instants(times: Array) -> Array:
    """Return datetime64 or timedelta64: the start of a period, or the local time."""
    if times.dtype == object:
        period = _is_period(times[0])
        local = [t.start_time if period else t.replace(tzinfo=None) for t in times]
        return np.array(local, dtype="M8[us]")
    return times.astype(np.result_type(times.dtype, f"{times.dtype.kind}8[us]"))


def between(times: Array, places: Array) -> Array:
    """Return the times at fractional places in a sequence of two or more."""
    zoned = times.dtype == object and not _is_period(times[0])
    known = instants(
        np.array([t.astimezone(dt.UTC) for t in times]) if zoned else times
    )
    before = np.clip(places.astype(int), 0, len(times) - 2)
    steps, shares = known[before + 1] - known[before], places - before
    ticks = (steps.astype(np.int64) * shares).round().astype(np.int64)
    found = known[before] + ticks.astype(steps.dtype)
    if not zoned:
        return coarsest(found)
    zone = times[0].tzinfo
    return np.array([t.replace(tzinfo=dt.UTC).astimezone(zone) for t in found.tolist()])


def unit_of(durations: Array) -> tuple[str, np.timedelta64]:
    """Return the unit in which some durations read best."""
    longest = np.abs(instants(durations)).max()
    for name, code in (("days", "D"), ("h", "h"), ("min", "m"), ("s", "s")):
        if longest >= 3 * (unit := np.timedelta64(1, code)):  # type: ignore[call-overload]
            return name, unit
    return "ms", np.timedelta64(1, "ms")


def show_time(time: Any, times: Array) -> str:
    """Write one of some times as a person would."""
    if not isinstance(time, np.timedelta64):
        return str(time).replace("T", " ")
    name, unit = unit_of(times)
    number = instants(np.array([time]))[0] / unit
    if name in ("s", "ms") or not (instants(times) / unit % 1).any():
        return f"{number:.9g} {name}"
    sign = "-" if number < 0 else ""
    return sign + str(abs(time.astype("m8[us]").item()))


def show_roughly(time: Any, step: np.timedelta64) -> str:
    """Write a time in the largest unit that is no longer than a ``step``."""
    value = instants(np.array([time]))
    units = (np.timedelta64(1, code) for code in ("D", "h", "m", "s", "ms"))
    unit = next((one for one in units if one <= abs(step)), np.timedelta64(1, "us"))
    code = np.datetime_data(unit.dtype)[0]
    rounded = coarsest(
        (value + unit.astype("m8[us]") // 2).astype(f"{value.dtype.kind}8[{code}]")
    )
    return show_time(
        rounded[0], np.append(rounded, 3 * unit) if value.dtype.kind == "m" else rounded
    )


def _is_period(item: Any) -> bool:
    return hasattr(item, "ordinal") and hasattr(item, "start_time")


def _parse(text: str) -> Any:
    if clock := _CLOCK.fullmatch(text) or _DAYS.fullmatch(text):
        parts = zip(clock.groups(), (86400, 3600, 60, 1), strict=False)
        seconds = sum(float(count or 0) * size for count, size in parts)
        return np.timedelta64(round(seconds * 1e6), "us")
    if not (date := _ISO.fullmatch(text)):
        return None
    try:
        return dt.datetime.fromisoformat(text) if date[5] else np.datetime64(text)
    except ValueError:
        return None


def coarsest(times: Array) -> Array:
    """Use the largest unit that loses nothing, so that a day prints as a day."""
    if np.datetime_data(times.dtype)[0] not in ("Y", "M"):
        for unit in ("D", "m", "s", "ms", "us"):
            rounded = times.astype(f"{times.dtype.kind}8[{unit}]")
            if (rounded == times).all():
                return rounded
    return times.copy()
