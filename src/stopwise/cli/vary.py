"""The values of --vary."""

import itertools
import re

from .._utils.checks import show
from .._utils.errors import InputError

_QUOTED = re.compile(r"""\s*("[^"]*"|'[^']*')\s*(?:,|$)""")


def axes_of(texts: list[str]) -> dict[str, list[str]]:
    """Each parameter's values as they were typed, with any quotes."""
    axes: dict[str, list[str]] = {}
    for text in texts:
        name, _, rest = (part.strip() for part in text.partition("="))
        values = _split(rest)
        if not name or not all(values) or len(set(values)) < len(values):
            raise InputError(
                f"--vary needs a name and distinct values, as in servers=2,3,4; got {show(text)}"
            )
        if name in axes:
            raise InputError(f"--vary names {show(name)} twice; list its values in one place")
        axes[name] = values
    return axes


def grid_of(texts: list[str]) -> list[list[str]]:
    """The points, as words NAME=VALUE."""
    words = ([f"{name}={x}" for x in values] for name, values in axes_of(texts).items())
    return list(map(list, itertools.product(*words)))


def unquoted(value: str) -> str:
    return value[1:-1] if _QUOTED.fullmatch(value) and value[-1] != "," else value


def _split(text: str) -> list[str]:
    """At commas, but for those in a value that is all in quotes or in brackets."""
    values = []
    while True:
        quoted = _QUOTED.match(text)
        start = quoted.end(1) if quoted else _bracketed(text)
        rest, comma, after = text[start:].partition(",")
        values.append((text[:start] + rest).strip())
        if not comma:
            return values
        text = after


def _bracketed(text: str) -> int:
    """Where the bracket that opens this text closes, or 0."""
    depth = 0
    for place, letter in enumerate(text if text.lstrip().startswith(tuple("([{")) else ""):
        depth += (letter in "([{") - (letter in ")]}")
        if not depth and letter in ")]}":
            return place + 1
    return 0
