"""Which columns of a table are read, whatever its format: the values, and those beside them."""

import datetime
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import show
from .._errors import InputError
from ..batch import Array, Batch
from . import numbers
from .names import bare, labels, pick
from .options import Options, bad_cell

MOST_LABELS = 100_000
"""Distinct values in a column that tells groups or runs apart."""
FEW_LABELS = 50
"""A column with more distinct values than this is not taken for the name of a quantity."""

RUNS = re.compile(
    r"\.?(run|chain|rep(lication|licate)?|seed|fork|trial)([ _]?(id|no|number|index))?"
)
_CLOCK = re.compile(r"(time|global)?[ _]?step|time|ts|t|\.?iter(ation)?|frame|tick|cycle")
_KIND = re.compile(r"(vector|metric|sensor|channel|series|variable|param|scenario)([ _]?id)?|1")
_WEIGHT = re.compile(r"(log|sample|importance)?[ _]?(weights?|wt)|multiplicity|frequency")
_WARM = re.compile(r"(is[ _]?)?(warm[ _-]?up|burn[ _-]?in|tune|tuning)")


@dataclass(frozen=True)
class Side:
    role: str
    """An option: where, by, run, weight or time. Or what it was taken for: clock, label or warm."""
    index: int
    name: str
    codes: dict[str, int] | None = None
    """The number that stands for each label, or None if the column holds numbers."""

    def code(self, cell: Any) -> float:
        assert self.codes is not None
        text = label_of(cell)
        if text not in self.codes:
            if self.role in ("label", "warm") and len(self.codes) > FEW_LABELS:
                return -1
            if len(self.codes) >= MOST_LABELS:
                raise InputError(
                    f"the column {show(self.name)} has over {MOST_LABELS:,} distinct values; "
                    f"choose another for --{self.role}"
                )
            self.codes[text] = len(self.codes)
        return self.codes[text]


@dataclass(frozen=True)
class Rows:
    """Consecutive rows, with NaN in those that the user asked to skip."""

    columns: "Columns"
    data: Array
    """By column, the values and then the sides, and by row."""

    def __len__(self) -> int:
        return self.data.shape[1]

    def __getitem__(self, chosen: Any) -> "Rows":
        return Rows(self.columns, self.data[:, chosen])

    @property
    def values(self) -> Array:
        return self.data[: len(self.columns.chosen)]

    @property
    def batch(self) -> Batch:
        names = self.columns.labels
        return Batch(names if len(names) > 1 else None, self.values[:, None, :])

    def sides(self, *roles: str) -> list[tuple[Side, Array]]:
        rows = zip(self.columns.sides, self.data[len(self.columns.chosen) :], strict=True)
        return [(side, data) for side, data in rows if side.role in roles]

    def side(self, role: str) -> Array | None:
        return next((data for _, data in self.sides(role)), None)


class Columns:
    """`sample` has the cells of some first rows. `notes` gathers warnings about the file."""

    def __init__(
        self,
        names: Sequence[str],
        numeric: Sequence[int],
        sample: Sequence[Any],
        options: Options,
        guessed: Sequence[int] | None = None,
    ) -> None:
        """Only the `guessed` columns, or all, are looked at without being asked for."""
        self.names, self.options = list(names), options
        self.notes: dict[str, str] = {}
        self.marked_warmup = self.left_out = 0
        self.sides: list[Side] = []
        for role in ("by", "run", "weight", "time"):
            if (wanted := getattr(options, role)) is not None:
                index = self._one(wanted, role)
                self.sides.append(
                    Side(role, index, names[index], {} if role in ("by", "run") else None)
                )
        self.conditions: dict[int, set[str]] = {}
        for wanted, value in options.where:
            self.conditions.setdefault(self._one(wanted, "where"), set()).add(label_of(value))
        self.passed_over: dict[str, None] = {}
        self.asked = {*self.conditions, *(side.index for side in self.sides)}
        self.chosen = pick(names, options.columns, [i for i in numeric if i not in self.asked])
        self.labels = labels(names, self.chosen)
        taken = self.asked | set(self.chosen)
        free = [i for i in (range(len(names)) if guessed is None else guessed) if i not in taken]
        self._guess(free, set(numeric), [cells for cells in sample if self.keeps(cells)] or sample)

    def _one(self, wanted: str | int, role: str) -> int:
        found = pick(self.names, [wanted], [])
        if len(found) > 1:
            raise InputError(f"--{role} takes one column, but {show(wanted)} names {len(found)}")
        return found[0]

    def _guess(self, free: list[int], numeric: set[int], sample: Sequence[Any]) -> None:
        """The columns that may show the values not to be one plain run of one quantity."""
        roles, kinds = {side.role for side in self.sides}, []
        for i in free[:1000]:
            name, short = self.names[i], bare(self.names[i])
            if _WARM.fullmatch(short) or short in ("phase", "stage"):
                self.sides.append(Side("warm", i, name, {}))
            if i in numeric and _WEIGHT.fullmatch(short) and not roles & {"weight", "time"}:
                self.notes["weights_ignored"] = (
                    f"the column {show(name)} looks like weights, and was not used. For the "
                    f"weighted mean, give --weight {show(name)}"
                )
            elif i in numeric and _CLOCK.fullmatch(short) and "clock" not in roles:
                self.sides.append(Side("clock", i, name))
                roles.add("clock")
            elif sample and (i not in numeric or _KIND.fullmatch(short) or RUNS.fullmatch(short)):
                distinct = len({label_of(cells[i]) for cells in sample})
                if distinct <= min(FEW_LABELS, len(sample) / 2):
                    kinds.append((distinct == 1, i))
        self.sides += [Side("label", i, self.names[i], {}) for _, i in sorted(kinds)[:4]]

    @property
    def used(self) -> list[int]:
        return sorted({*self.chosen, *self.conditions, *(side.index for side in self.sides)})

    def keeps(self, cells: Any) -> bool:
        return all(self.accepts(index, cells[index]) for index in self.conditions)

    def accepts(self, index: int, cell: Any) -> bool:
        text = label_of(cell)
        if text not in self.conditions[index] and len(self.passed_over) < 20:
            self.passed_over[text] = None
        return text in self.conditions[index]

    def beside(self, cells: Any, where: str, number: Callable[[int], float | None]) -> list[float]:
        """The sides of a row. `number(index)` reads one of its cells."""
        found = []
        for side in self.sides:
            cell = cells[side.index]
            value = number(side.index) if side.codes is None else side.code(cell)
            if value is None and side.role == "time":
                value = _date(cell)
            if value is None:
                optional = side.role == "clock"
                value = math.nan if optional else bad_cell(self.options, where, side.name, cell)
            found.append(value)
        return found

    def record(self, cells: Any, where: str) -> list[float] | None:
        """A row of typed cells, such as JSON gives. None if a condition leaves it out."""
        if not self.keeps(cells):
            return None
        values = [self._number(cells[i], where, self.names[i]) for i in self.chosen]
        mark = self.options.decimal or "."
        return values + self.beside(cells, where, lambda i: numbers.parse(cells[i], mark))

    def _number(self, cell: Any, where: str, name: str) -> float:
        """A number, a boolean, or a number in quotes."""
        value = numbers.parse(cell, self.options.decimal or ".")
        if value is None:
            return bad_cell(self.options, where, name, cell)
        if isinstance(cell, str) and not self.options.decimal and "," in cell and "." not in cell:
            raise numbers.unclear_mark(where, cell)
        return value

    @property
    def skip(self) -> list[float]:
        return [math.nan] * (len(self.chosen) + len(self.sides))

    def rows(self, rows: Sequence[list[float] | None]) -> Rows:
        kept = [row for row in rows if row is not None]
        return Rows(self, np.array(kept, dtype=float).reshape(-1, len(self.skip)).T)

    def from_arrays(
        self, numbers_of: Callable[[int], Any], labels_of: Callable[[int], Any]
    ) -> Rows:
        """From whole columns. `labels_of(index)` gives the distinct cells, and each row's place."""
        kept: Any = slice(None)
        for index in self.conditions:
            distinct, places = labels_of(index)
            accepted = np.array([self.accepts(index, cell) for cell in distinct], bool)[places]
            kept = accepted if isinstance(kept, slice) else kept & accepted
        data = [numbers_of(index)[kept] for index in self.chosen]
        for side in self.sides:
            if side.codes is None:
                data.append(numbers_of(side.index)[kept])
            else:
                distinct, places = labels_of(side.index)
                codes, places = np.zeros(len(distinct)), places[kept]
                for place in places[np.sort(np.unique(places, return_index=True)[1])]:
                    codes[place] = side.code(distinct[place])
                data.append(codes[places])
        return Rows(self, np.array(data, dtype=float))


def label_of(cell: Any) -> str:
    """One spelling for cells that mean the same, such as 2 and 2.0, or true and True."""
    text = (
        "" if cell is None else cell.decode(errors="replace") if type(cell) is bytes else str(cell)
    )
    text = text.strip()
    if text.lower() in ("true", "false"):
        return text.lower()
    return text.rstrip("0").removesuffix(".") if re.fullmatch(r"-?\d+\.\d*0", text) else text


def marks_warmup(side: Side) -> list[int]:
    """The codes of a column that say that a row is warm-up."""
    flag = _WARM.fullmatch(bare(side.name))
    codes = side.codes or {}
    if flag and set(codes) - {"true", "false", "1", "0", "yes", "no"}:
        return []
    return [
        c
        for text, c in codes.items()
        if _WARM.fullmatch(text.lower()) or (flag and text in ("true", "1", "yes"))
    ]


def _date(cell: Any) -> float | None:
    try:
        date = (
            cell if isinstance(cell, datetime.datetime) else datetime.datetime.fromisoformat(cell)
        )
    except (TypeError, ValueError):
        return None
    return (date if date.tzinfo else date.replace(tzinfo=datetime.UTC)).timestamp()
