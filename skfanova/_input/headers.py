"""The numbers or times that the names of a table's columns hold."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._utils.messages import listing, quote
from .._utils.typing import Array
from .dates import as_time, as_times, past_midnight, unpacked
from .line import COEFFICIENTS, POSITIONS, Axis

_NUMBER = re.compile(r"\s*[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?\s*")
_DIGITS = re.compile(r"[-+]?\d+([.,]\d+)?")
_LOCAL_DATE = re.compile(r"(?<![\d.])\d\d?([./-])\d\d?\1(19|20)?\d\d$")
_LABEL = re.compile(
    r"(?i)unnamed: \d+|index|level_\d|(\w+[ _.])?id|subj(ect)?|participant|patient|"
    r"group|condition|class|label|target|trial|session|sex"
)
_LONGEST_NAME = 120
_SAMPLE = 400
# The prefixes with which libraries number columns that have no names.
_COUNTERS = dict.fromkeys(["x", "column_", "pca"], POSITIONS) | dict.fromkeys(
    ["fpca", *(f"{a}projector" for a in ("fourier", "bspline", "legendre", "random"))],
    COEFFICIENTS,
)
_AS_POINTS = (
    "Such columns are treated as points of the curves, at the positions 0, 1, 2, ...; "
    "drop them if they hold labels or ids, or else pass grid=."
)


class Reading(NamedTuple):
    """The ``values`` of the names, if all have one, and any ``doubt`` about them.

    ``sort`` is code that would put the columns in order.
    """

    values: Array | None = None
    axis: Axis = POSITIONS
    doubt: str | None = None
    sort: str = "X.sort_index(axis='columns')"


class _Pattern(NamedTuple):
    """The text around a number; R writes a minus sign as a ``dot``."""

    prefix: str
    suffix: str
    dot: bool = False

    def read(self, texts: Sequence[str]) -> Array:
        """Return each text's number, or NaN."""
        numbers = np.full(len(texts), np.nan)
        for at, text in enumerate(texts):
            if text.startswith(self.prefix) and text.endswith(self.suffix):
                inner = text[len(self.prefix) : len(text) - len(self.suffix)]
                inner = re.sub(r"^\.", "-", inner) if self.dot else inner
                if _NUMBER.fullmatch(inner):
                    numbers[at] = float(inner)
        return numbers

    def merit(self, texts: Sequence[str]) -> tuple[Any, ...]:
        """Rank the ways to read names such as t-1, t-2 or photometry.1."""
        numbers = self.read(texts)
        steps = np.diff(numbers[~np.isnan(numbers)])
        rises, falls = (steps > 0).all(), (steps < 0).all()
        splits = re.search(r"\d\.$", self.prefix) or re.match(r"\.\d", self.suffix)
        order = (rises, falls, np.mean(steps > 0) > 0.5 if len(steps) else False)
        return len(steps), *order, not splits, not self.dot, len(self.prefix)

    @property
    def sort(self) -> str:
        if not self.prefix and not self.suffix:
            return "X[sorted(X.columns, key=float)]"
        name = "name.strip().replace('X.', 'X-')" if self.dot else "name.strip()"
        part = f"{len(self.prefix) or ''}:{-len(self.suffix) or ''}"
        return f"X[sorted(X.columns, key=lambda name: float({name}[{part}]))]"


def read_names(names: Any) -> Reading:
    """Read numbers, numbers under a shared prefix and suffix, or times."""
    typed = np.asarray(names) if hasattr(names, "dtype") else np.empty(0, object)
    if typed.dtype.kind in "iuf" and np.isfinite(typed).all():
        return Reading(unpacked(typed), Axis(), sort=_Pattern("", "").sort)
    names = (
        typed if typed.dtype.kind in "mM" else np.fromiter(names, object, len(names))
    )
    if (times := as_times(names)) is not None and (times == times).all():
        of_day = names.dtype == object and not hasattr(names[0], "days")
        found = Reading(past_midnight(times) if of_day else times, Axis())
        if isinstance(names[0], str) and re.fullmatch(r"[\d:.]+", names[0]):
            key = "lambda name: [float(n) for n in name.split(':')]"
            return found._replace(sort=f"X[sorted(X.columns, key={key})]")
        return found
    texts = [str(name).strip().replace("−", "-") for name in names]
    if all(map(_LOCAL_DATE.search, texts)) and len(texts) > 1:
        return Reading(doubt=_unreadable(names))
    pattern = _Pattern("", "")
    numbers = pattern.read(texts)
    if np.isnan(numbers).any():
        pattern = _best_pattern(texts)
        numbers = pattern.read(texts)
    if np.isnan(numbers).any():
        return Reading(doubt=_misfits(names, texts, pattern, ~np.isnan(numbers)))
    unit = pattern.suffix.strip(" _()[]")
    axis = Axis(f"Grid ({unit})") if unit else Axis()
    if not unit and np.array_equal(numbers, np.arange(len(numbers))):
        axis = _COUNTERS.get(pattern.prefix, axis)
    return Reading(
        unpacked(numbers), axis, _renamed_repeats(texts, pattern), pattern.sort
    )


def _best_pattern(texts: list[str]) -> _Pattern:
    # Both ends are in the sample, as that is where the numbers gain digits or signs.
    step = 1 + len(texts) // _SAMPLE
    rows = {*range(0, len(texts), step), *range(min(12, len(texts))), len(texts) - 1}
    sample = [texts[row] for row in sorted(rows)]
    probes = {sample[round(at)] for at in np.linspace(0, len(sample) - 1, 7)}
    patterns = {_Pattern("", ""), _Pattern("X", "", dot=True)}
    patterns.update(pattern for text in probes for pattern in _patterns_of(text))
    return max(sorted(patterns), key=lambda pattern: pattern.merit(sample))


def _patterns_of(text: str) -> Iterator[_Pattern]:
    runs = list(re.finditer(r"[0-9]+", text[:_LONGEST_NAME]))
    for at, first in enumerate(runs):
        for last in runs[at : at + 3]:
            for start in {first.start(), max(first.start() - 1, 0)}:
                inner = text[start : last.end()]
                if _NUMBER.fullmatch(inner) and not inner[0].isspace():
                    yield _Pattern(text[:start], text[last.end() :])


def _misfits(
    names: Array, texts: list[str], pattern: _Pattern, fits: Array
) -> str | None:
    """Say why names that are partly numbers give no grid."""
    dotted = [text.replace(",", ".") for text in texts]
    if dotted != texts and not np.isnan(_best_pattern(dotted).read(dotted)).any():
        doubt = (
            f"Column {quote(next(n for n in names if ',' in str(n)))} of X seems to be "
            "named with a decimal comma, so the names cannot serve as the grid. Pass "
            "grid=, or rename the columns: X.columns = X.columns.str.replace(',', '.')."
        )
        if all(re.search(r",\d{3}(?!\d)", text) for text in texts if "," in text):
            doubt += " If the comma marks thousands, replace it by '' instead."
        return doubt
    kind = "named by numbers"
    if pattern.prefix or pattern.suffix:
        kind = f"named like {quote(names[fits.argmax()])}"
    if (dated := np.array([as_time(n) is not None for n in names])).sum() >= fits.sum():
        kind, fits = "named by times", dated
    shapes = [_DIGITS.sub("0", text) for text in texts]
    others = Counter(shape for shape, fit in zip(shapes, fits, strict=True) if not fit)
    series = [shape for shape, n in others.items() if n > 1 and "0" in shape]
    first = next((at for at, s in enumerate(shapes) if s in series and not fits[at]), 0)
    if series and fits.sum() > 1 and not _LABEL.fullmatch(texts[first]):
        lone = [n for n, s in zip(names, shapes, strict=True) if s in others]
        lone = [n for n in lone if _DIGITS.sub("0", str(n).strip()) not in series]
        return (
            f"The column names of X follow more than one pattern, as "
            f"{quote(names[fits.argmax()])} and {quote(names[first])} do, so they are "
            "treated as one curve, at the positions 0, 1, 2, ... If they are channels, "
            "stack those with np.stack([...], axis=1); if they are dates, convert them "
            "with pandas.to_datetime; else pass grid=."
        ) + (f" Drop {listing(lone)} if they hold labels or ids." if lone else "")
    if fits.sum() >= min(3, len(fits) // 2 + 1) and len(set(shapes)) > 1:
        most = "Most" if fits.mean() > 0.5 else "Some"
        odd = listing(names[~fits])
        return f"{most} columns of X are {kind}, but not {odd}. {_AS_POINTS}"
    if labels := label_like(names):
        return f"X has the column(s) {listing(labels)}. {_AS_POINTS}"
    if len(texts) > 2 and all("0" in shape for shape in shapes):
        return _unreadable(names)
    return None


def label_like(names: Any) -> list[Any]:
    """Return the names that are usual for labels and ids."""
    return [n for n in names if isinstance(n, str) and _LABEL.fullmatch(n.strip())]


def _unreadable(names: Array) -> str:
    return (
        f"The column names of X, such as {listing(names[:2])}, hold numbers but no "
        "grid that can be read, so the positions 0, 1, 2, ... are used. Pass "
        "grid=, or rename the columns; for dates, with pandas.to_datetime and its "
        "format=."
    )


def _renamed_repeats(texts: list[str], pattern: _Pattern) -> str | None:
    """Notice the 5.1 that pandas makes of a second column named 5."""
    present = set(texts)
    copies = [text for text in texts if text.endswith(".1") and text[:-2] in present]
    if not copies:
        return None
    rest = np.unique(pattern.read(list(present.difference(copies))).round())
    whole = len(rest) + len(copies) == len(texts)
    if not (whole and len(rest) > 2 and np.ptp(np.diff(rest)) == 0):
        return None
    return (
        f"X has the column(s) {listing(copies, 3)}, which is how pandas renames a "
        "repeated name in a file. Drop the repeats; if they are another channel, stack "
        "the channels with np.stack([...], axis=1); if they are points, pass grid=."
    )
