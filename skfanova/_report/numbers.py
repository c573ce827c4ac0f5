"""Numbers, with the digits that they have."""

import math

from .._results.effects import Size
from .._results.findings import Verdict
from .._utils.messages import p_text

AT_FLOOR = "no resample was as extreme"
_ROUNDING = 1e-9  # an interval this narrow, relative to its estimate, is a point
_PLAIN = 1e-4, 1e7  # sizes outside this range get an exponent


def p_clause(verdict: Verdict, alpha: float) -> str:
    text = f"p = {p_text(verdict.pvalue, alpha)}"
    return f"{text}; {AT_FLOOR}" if verdict.at_floor else text


def amount(value: float) -> str:
    """Give three digits."""
    return _rounded(value, abs(value))


def estimate_and_ends(size: Size) -> tuple[str, str, str]:
    """Round all three at one place, and no end to the value of no effect.

    The estimate gets three digits, or more if the interval's half width would not show.
    """
    _, estimate, low, high, null = size
    widths = [abs(end - estimate) for end in (low, high) if math.isfinite(end)]
    # A probability can lie at the very end of its interval.
    width = min((w for w in widths if w > _ROUNDING * max(widths)), default=0.0)
    scale = max(abs(estimate), width)
    if width > _ROUNDING * scale:
        scale = min(scale, 10 * width)
    texts = [_rounded(value, scale) for value in (estimate, low, high)]
    for at, end in ((1, low), (2, high)):
        if end != null and float(texts[at].replace("∞", "inf")) == null:
            texts[at] = f"{null + float(f'{end - null:.1g}'):.10g}"
    return texts[0], texts[1], texts[2]


def size_cell(size: Size, significant: bool | None = None) -> str:
    """Write an estimate for a table, with its interval if that agrees with the p."""
    estimate, low, high = estimate_and_ends(size)
    return f"{estimate} [{low}, {high}]" if agrees(size, significant) else estimate


def size_clause(size: Size, level: str, significant: bool) -> str:
    """Write the same for a sentence."""
    estimate, low, high = estimate_and_ends(size)
    text = f"{size.label} = {estimate}"
    return f"{text} ({level} CI {low} to {high})" if agrees(size, significant) else text


def agrees(size: Size, significant: bool | None) -> bool:
    return significant is None or size.is_clear == significant


def _rounded(value: float, scale: float) -> str:
    """Round at the third digit of the scale."""
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if not (scale and math.isfinite(scale) and value):
        return f"{value + 0.0:g}"
    last = math.floor(math.log10(scale)) - 2
    if _PLAIN[0] <= scale < _PLAIN[1]:
        return f"{round(value, -last) + 0.0:.{max(-last, 0)}f}"
    digits = math.floor(math.log10(abs(value))) - last + 1
    return f"{value:.{min(max(digits, 1), 15)}g}"
