"""Validation of arguments."""

import datetime
import math
import numbers
import re
from collections.abc import Iterable
from typing import Any

from .errors import InputError

_CONTROL = re.compile(
    "[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def printable(text: str) -> str:
    """Spell out control characters, so that a user's text cannot drive a terminal."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def show(value: Any) -> str:
    """A short, safe spelling of a value for a message."""
    text = repr(value.item() if getattr(value, "shape", None) == () else value)
    return text if len(text) <= 80 else text[:77] + "..."


def listing(names: Iterable[object], limit: int = 40) -> str:
    shown = [show(name) for name in names]
    more = f" and {len(shown) - limit} more" if len(shown) > limit else ""
    return ", ".join(shown[:limit]) + more


def _is_real(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def in_seconds(value: Any) -> Any:
    """A duration as a number of seconds. Anything else is left as it is."""
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if getattr(getattr(value, "dtype", None), "kind", None) != "m":
        return value
    import numpy as np

    if np.datetime_data(value.dtype)[0] in ("generic", "Y", "M"):
        raise InputError(f"the duration {show(value)} has no fixed length; give it in days or less")
    return value / np.timedelta64(1, "s")


def number(name: str, value: Any, above: float = -math.inf, below: float = math.inf) -> float:
    """A finite number strictly between the bounds."""
    value = in_seconds(value)
    if _is_real(value) and above < value < below:
        return float(value)
    bounds = [
        f"{word} {x:g}" for word, x in (("above", above), ("below", below)) if math.isfinite(x)
    ]
    wanted = f"a finite number {' and '.join(bounds)}".strip()
    raise InputError(f"{name} must be {wanted}; got {show(value)}")


def count(name: str, value: Any, least: int = 1) -> int:
    """A whole number. Floats such as 1e6 are accepted."""
    if _is_real(value) and least <= value < math.inf and value == math.floor(value):
        return math.floor(value)
    raise InputError(f"{name} must be a whole number of at least {least}; got {show(value)}")


def level(value: Any) -> float:
    try:
        return number("confidence_level", value, 0, 1)
    except InputError as error:
        raise InputError(f"{error}. For 95%, write 0.95") from None


def choice(name: str, value: Any, options: Iterable[str]) -> str:
    options = list(options)
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} must be one of {listing(options)}; got {show(value)}")
    return value


def figure(value: float, digits: int) -> str:
    """A number with so many significant digits.

    Whole units are never rounded: 11500, not 1.15e+04.
    """
    text = f"{value:.{digits}g}"
    return f"{value:.0f}" if "e+" in text and abs(value) < 1e15 else text


EXAMPLE = r"--match 'loss: (?P<loss>\S+)'"


def pattern(name: str, value: Any) -> re.Pattern[str]:
    try:
        found = re.compile(value)
    except (re.error, TypeError, OverflowError, RecursionError) as error:
        raise InputError(f"--match {show(value)} is not a regular expression ({error})") from None
    if not found.groups or not isinstance(found.pattern, str):
        raise InputError(f"--match needs text with a group round each value, as in {EXAMPLE}")
    return found


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in "1 step" and "1,200 steps"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
