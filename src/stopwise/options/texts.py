"""Turn the text of a flag into its option's value.

Each function takes the flag's spelling first.
"""

from collections.abc import Callable
from typing import TypeVar

from .._utils.checks import show
from .._utils.errors import InputError

T = TypeVar("T")


def by_name(flag: str, texts: list[str]) -> float | dict[str, float]:
    return _by_name(flag, texts, float, "a number", "NUMBER")


def bounds(flag: str, texts: list[str]) -> tuple[float, float] | dict[str, tuple[float, float]]:
    def ends(text: str) -> tuple[float, float]:
        low, high = text.split(",")
        return float(low.strip() or "-inf"), float(high.strip() or "inf")

    return _by_name(flag, texts, ends, "two numbers such as 0,1", "LOW,HIGH")


def _by_name(
    flag: str, texts: list[str], read: Callable[[str], T], what: str, word: str
) -> T | dict[str, T]:
    """One value, or a mapping from NAME=VALUE."""
    found: dict[str | None, T] = {}
    for text in texts:
        name, named, value = text.rpartition("=")
        if (key := name if named else None) in found:
            raise InputError(f"{flag} is given twice; give one, or NAME={word} for each output")
        try:
            found[key] = read(value)
        except ValueError:
            raise InputError(f"{flag} must be {what} or NAME={word}; got {show(text)}") from None
    if None in found and len(found) > 1:
        raise InputError(f"give {flag} once for all outputs, or as NAME={word} for each")
    return found.get(None, {str(key): x for key, x in found.items()})


def is_percentage(text: object) -> bool:
    return isinstance(text, str) and text.rstrip().endswith("%")


def number_or_percentage(flag: str, text: str) -> float:
    try:
        return float(text.rstrip().removesuffix("%")) / (100 if is_percentage(text) else 1)
    except ValueError:
        raise InputError(f"{flag} must be a number, such as 0.05 or 5%; got {show(text)}") from None


def number_or_word(flag: str, text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def statistic(
    flag: str,
    quantile: list[float] | None,
    shortfall: list[float] | None,
    variance: bool | None,
    sd: bool | None,
    with_mean: bool | None,
) -> object:
    from ..stats import estimands

    asked: list[object] = []
    if with_mean:
        asked.append(estimands.Mean())
    if variance:
        asked.append(estimands.Variance())
    if sd:
        asked.append(estimands.StandardDeviation())
    asked += map(estimands.Quantile, quantile or ())
    asked += map(estimands.ExpectedShortfall, shortfall or ())
    return asked if len(asked) > 1 else asked[0]
