"""The checks of single options. Each takes the option's name and the user's value."""

import contextlib
import math
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from .._utils.checks import choice, count, level, number, show
from .._utils.errors import InputError

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}

_COMPARISON = re.compile(r"([^=]+?)([<>]=?)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*")

Column = str | int


def one_of(*words: str) -> Callable[[str, Any], str]:
    return lambda name, value: choice(name, value, words)


def as_flag(check: Callable[[str, Any], object]) -> Callable[[str, Any], object]:
    """Messages about files name the flags, in Python too."""
    return lambda name, value: check(f"--{name}", value)


def truth(name: str, value: Any) -> bool:
    return bool(value)


def truth_or_unset(name: str, value: Any) -> bool | None:
    return None if value is None else bool(value)


def positive(name: str, value: Any) -> float:
    return number(name, value, above=0)


def not_negative(name: str, value: Any) -> float:
    return 0.0 if value == 0 else positive(name, value)


def confidence_level(name: str, value: Any) -> float:
    return level(value)


def numbers(name: str, value: Any, above: float = -math.inf) -> float | dict[str, float]:
    """One for all outputs, or a mapping with one for each."""
    if isinstance(value, Mapping):
        return {str(key): number(f"{name} of {show(key)}", x, above) for key, x in value.items()}
    return number(name, value, above)


def widths(name: str, value: Any) -> float | dict[str, float]:
    return numbers(name, value, above=0)


def controls(name: str, value: Any) -> object:
    if not isinstance(value, Mapping):
        raise InputError(
            "controls gives each control's known mean by its name, as in {'z': 0} or --control "
            f"z=0; got {show(value)}"
        )
    return numbers("the known mean", value)


def bounds(name: str, value: Any) -> tuple[float, float] | dict[str, tuple[float, float]]:
    if isinstance(value, Mapping):
        return {str(key): _ends(f"bounds of {show(key)}", x) for key, x in value.items()}
    return _ends(name, value)


def _ends(name: str, value: Any) -> tuple[float, float]:
    """The low and the high bound. The user gives None for an end that is not known."""
    with contextlib.suppress(TypeError, ValueError):
        low, high = (
            side if x is None or x == side else number(name, x, -1e140, 1e140)
            for x, side in zip(value, (-math.inf, math.inf), strict=True)
        )
        if low < high:
            return low, high
    raise InputError(
        f"{name} must be two numbers, the lower first, as in (0, 1) or (0, math.inf); got "
        f"{show(value)}"
    )


def names(name: str, value: Any) -> tuple[str, ...]:
    return tuple(map(str, [value] if isinstance(value, str) else value))


def warmup(name: str, value: Any) -> int | str:
    """A count, "auto", or a share such as "25%"."""
    if isinstance(value, str) and value.strip().endswith("%"):
        if not re.fullmatch(r"\d{1,2}(\.\d*)? ?%", value.strip()):
            raise InputError(
                f"a warmup's percentage must be from 0% to below 100%; got {show(value)}"
            )
        return value.strip()
    try:
        return value if isinstance(value, str) and value == "auto" else count(name, value, least=0)
    except InputError as error:
        raise InputError(f"{error}. It may also be 'auto'") from None


def assumption(name: str, value: Any) -> str:
    from ..stats.assumptions import statement_of

    return str(statement_of(value) or value)


def statistic(name: str, value: Any) -> object:
    from ..stats.estimands.base import statistics_of

    statistics_of(value)
    return value


def scaling(name: str, value: Any) -> object:
    from ..scalings.names import scaling_of

    return scaling_of(value)


def seed(name: str, value: Any) -> int:
    from ..sources.seeds import seed_of

    return seed_of(value)


def progress(name: str, value: Any) -> object:
    if not (callable(value) or value is True or value in (None, False)):
        raise InputError(f"progress must be True or a function; got {show(value)}")
    return value


def workers(name: str, value: Any) -> int:
    return -1 if value == -1 else count("workers (or -1 for all cores)", value)


def executor(name: str, value: Any) -> object:
    if not hasattr(value, "submit"):
        raise InputError(
            f"executor must be a concurrent.futures one or a Dask Client; got {show(value)}"
        )
    return value


def columns(name: str, value: Any) -> tuple[Column, ...]:
    return (value,) if isinstance(value, str | int) else tuple(() if value is None else value)


class Comparison(NamedTuple):
    sign: str
    number: float


def conditions(name: str, value: Any) -> tuple[tuple[Column, object], ...]:
    """Pairs of a column and a value, from a mapping or from texts NAME=VALUE or NAME>NUMBER."""
    if isinstance(value, Mapping):
        several = list | tuple | set
        return tuple(
            (k, x) for k, v in value.items() for x in (v if isinstance(v, several) else [v])
        )
    pairs = []
    for one in [value] if isinstance(value, str) else value or ():
        if isinstance(one, str) and (found := _COMPARISON.fullmatch(one)):
            one = (found[1].strip(), Comparison(found[2], float(found[3])))
        if not (isinstance(one, tuple) or (isinstance(one, str) and "=" in one)):
            raise InputError(
                f"--where takes NAME=VALUE, or NAME>NUMBER with >, >=, < or <=; got {show(one)}"
            )
        column, wanted = one.split("=", 1) if isinstance(one, str) else one
        pairs.append((column, wanted))
    return tuple(pairs)


def delimiter(name: str, value: Any) -> str:
    found = _DELIMITERS.get(value, value)
    if len(found) != 1 or not found.isascii() or found in '"\r\n':
        raise InputError(f"--delimiter must be one character, tab or space; got {show(value)}")
    return found


def encoding(name: str, value: Any) -> str:
    try:
        "".encode(value)
    except LookupError:
        raise InputError(
            f"--encoding {show(value)} is unknown; try utf-8, utf-16 or cp1252"
        ) from None
    return value
