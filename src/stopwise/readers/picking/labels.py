"""Cells as labels. A label is text, so version 1.10 is not version 1.1."""

import operator
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..._utils.checks import show
from ..._utils.errors import InputError
from ...options.checks import Comparison
from .. import numbers

_SIGNS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Respelled(InputError):
    """A condition was taken by its number, and then its very spelling came too."""


def label_of(cell: Any) -> str:
    """Text stays as written. A typed number has its shortest spelling in its own precision."""
    if isinstance(cell, float | np.floating):
        return str(cell).removesuffix(".0")
    text = cell.decode(errors="replace") if isinstance(cell, bytes) else cell
    text = "" if cell is None else str(text).strip()
    return text.lower() if text.lower() in ("true", "false") else text


def shortest(label: str) -> str:
    """A label without the zeros that end a decimal."""
    return label.rstrip("0").removesuffix(".") if re.fullmatch(r"-?\d+\.\d*0", label) else label


def keys_of(labels: list[str]) -> list[str]:
    """A whole number that a program wrote as 2.0 is called 2, unless that names another group."""
    whole = (re.sub(r"^(-?\d+)\.0$", r"\1", label) for label in labels)
    return [x if x not in labels else label for x, label in zip(whole, labels, strict=True)]


class Condition:
    """The values that a column must have. One that it never spells so is taken by its number."""

    def __init__(self, name: str, values: list[Any], seen: Iterable[Any], exact: bool) -> None:
        self.comparisons = [x for x in values if isinstance(x, Comparison)]
        self.decimal = "."
        labels = (label_of(x) for x in values if not isinstance(x, Comparison))
        self.name, self.values = name, set(labels)
        unseen = () if exact else self.values - set(map(label_of, seen))
        self.numbers = set(map(shortest, unseen))
        self._taken: dict[str, str] = {}
        self._units: dict[str, str] = {}

    def may_be(self, label: str) -> bool:
        """Whether this is one of the wanted values, in any spelling."""
        return label in self.values or shortest(label) in self.numbers

    def accepts(self, label: str) -> bool:
        if self.comparisons:
            number, unit = numbers.split_unit(label)
            if (value := numbers.parse(number, self.decimal)) is None:
                return False
            self._units.setdefault(unit, f"{show(label)} in column {show(self.name)}")
            numbers.require_one_unit((place, x) for x, place in self._units.items())
            fits = all(_SIGNS[sign](value, limit) for sign, limit in self.comparisons)
            if not (fits and self.values):
                return fits
        if (number := shortest(label)) not in self.numbers:
            return label in self.values
        other = self._taken.setdefault(number, label)
        if other != label and {other, label} & self.values:
            raise Respelled(
                f"the column {show(self.name)} holds both {show(other)} and {show(label)}, and "
                "rows with the first were taken for the second. Filter the rows beforehand"
            )
        return True
