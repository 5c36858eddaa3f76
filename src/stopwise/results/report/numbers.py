"""Numbers with the digits that they deserve."""

import math

from ..._utils.checks import figure
from ..estimate import Estimate


def percent(level: float) -> str:
    return f"{level * 100:.{max(4, 2 - math.floor(math.log10(1 - level)))}g}%"


def how_they_hold(level: float, joint: bool) -> str:
    """Whether several intervals have their level together, as a sentence."""
    if joint:
        return f"The intervals have {percent(level)} confidence all together"
    return f"Each interval has {percent(level)} confidence by itself"


def rounded(value: float, width: float) -> str:
    """A value with the digits that an interval of this width supports."""
    if not (value and math.isfinite(value) and 0 < width < math.inf):
        return figure(value, 7)
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(width)) + 3
    if width >= 1e-4 and abs(value) < 1e15:
        return f"{value:z.{max(2 - math.floor(math.log10(width)), 0)}f}"
    return f"{value:.{min(max(digits, 2), 17)}g}"


def formatted(value: float, number_format: str) -> str:
    """A value in a format such as ".2f". A 0 needs no power of ten."""
    return "0" if value == 0 and number_format.endswith("e") else f"{value:z{number_format}}"


def two_digits(value: float) -> str:
    """A value with two significant digits, even if the second is 0."""
    return figure(value, 2) if value >= 9.95 else f"{value:#.2g}"


def one_end(low: float, high: float) -> str:
    """An interval that is open on one side. Empty if it is open on both."""
    if math.isfinite(low):
        return f"{figure(low, 4)} or more"
    return f"{figure(high, 4)} or less" if math.isfinite(high) else ""


def width_in_words(width: float, digits: int = 3) -> str:
    return figure(width, digits) if math.isfinite(width) else "infinite"


def effective_if_fewer(one: Estimate) -> str:
    """Its effective samples, if autocorrelation makes them plainly fewer than its n."""
    effective = one.effective_samples
    return roughly(effective) if effective and effective < 0.9 * (one.clusters or one.n) else ""


def duration(seconds: float) -> str:
    for unit, size in (("years", 31_557_600), ("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{roughly(seconds / size)} {unit}"
    return f"{roughly(seconds)} s" if seconds >= 0.1 else "under 0.1 s"


def time_left(seconds: float) -> str:
    return f"about {duration(seconds)} left".replace("about under", "under")


def roughly(value: float) -> str:
    value = float(f"{value:.2g}")
    return f"{value:,.0f}" if 10 <= value < 1e12 else f"{value:.2g}"
