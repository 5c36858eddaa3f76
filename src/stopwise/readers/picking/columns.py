"""Which columns of a table are read, whatever its format: the values, and those beside them."""

import datetime
import itertools
import logging
import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._utils.batch import Array, Batch, Indices, Mask
from ..._utils.checks import listing, show
from ..._utils.errors import InputError
from ...stats.diagnostics import clustering
from .. import numbers
from ..choices import ROLES, Choices, bad_cell, bad_value, conditions_of, groups_of
from .labels import Condition, label_of, shortest
from .names import bare, labels, pick

MOST_LABELS = 100_000
"""Distinct values in a column that tells groups or runs apart."""
FEW_LABELS = 50
"""A column with more distinct values than this is not taken for the name of a quantity."""

UNWANTED, MARKED, EMPTY, CUT, OTHER = "where", "marked_warmup", "empty", "cut_short", "other_kind"
"""Causes for which a row is left out."""

RUNS = re.compile(
    r"\.?(run|chain|rep(lication|licate)?|seed|fork|trial)([ _]?(id|no|number|index))?"
)
_CLOCK = re.compile(r"(time|global|n)?[ _]?step|time|ts|t|\.?iter(ation)?|frame|tick|cycle")
_KIND = re.compile(r"(vector|metric|sensor|channel|series|variable|param|scenario)([ _]?id)?|1")
_WEIGHT = re.compile(r"(log|sample|importance)?[ _]?(weights?|wt)|multiplicity|frequency")
_WARM = re.compile(r"(is[ _]?)?(warm[ _-]?up|burn[ _-]?in|tune|tuning)")


class Listed(Exception):
    """Ends a reading that only looks for columns: their names, the numeric ones and a sample."""


@dataclass(frozen=True)
class SideColumn:
    role: str
    """An option, such as by or weight. Or what it was taken for: clock, label, unit or warm."""
    index: int
    name: str
    codes: dict[str, int] | None = None
    """The number that stands for each label, or None if the column holds numbers."""

    @property
    def is_full(self) -> bool:
        """Whether a column that was only guessed at has too many labels to take more."""
        most = {"label": FEW_LABELS, "warm": FEW_LABELS, "unit": clustering.MOST_LABELS}
        return len(self.codes or ()) > most.get(self.role, math.inf)

    def code(self, cell: Any) -> float:
        assert self.codes is not None
        text = label_of(cell)
        if text not in self.codes:
            if self.is_full:
                return -1
            if self.role in ("cluster", "pair_by") and text in ("", "nan"):
                raise InputError(
                    f"a row has no label in the column {show(self.name)}; give it one, or remove it"
                )
            if len(self.codes) >= MOST_LABELS:
                raise InputError(
                    f"the column {show(self.name)} has over {MOST_LABELS:,} distinct values; "
                    f"choose another for --{self.role.replace('_', '-')}"
                )
            self.codes[text] = len(self.codes)
        return self.codes[text]


@dataclass(frozen=True)
class Rows:
    """Consecutive rows, with NaN in those that the user asked to skip."""

    columns: "Columns"
    data: Array
    """The numbers by column and row. The columns of values come before the side columns."""

    def __len__(self) -> int:
        return self.data.shape[1]

    def __getitem__(self, chosen: slice | Mask | Indices) -> "Rows":
        return Rows(self.columns, self.data[:, chosen])

    @property
    def values(self) -> Array:
        return self.data[: len(self.columns.chosen)]

    @property
    def batch(self) -> Batch:
        names = self.columns.labels
        return Batch(names if len(names) > 1 else None, self.values[:, None, :])

    def sides(self, *roles: str) -> list[tuple[SideColumn, Array]]:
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
        options: Choices,
        guessed: Sequence[int] | None = None,
    ) -> None:
        """Choose the columns.

        Only the `guessed` ones, or all, are looked at without being asked for.
        """
        self.names, self.options = list(names), options
        if options["listing"]:
            raise Listed(self.names, list(numeric), sample)
        self.notes: dict[str, str] = {}
        self.left_out: Counter[str] = Counter()
        """Rows that never become `Rows`, by cause."""
        self.places: list[str] = []
        """Where the first and the last row stand."""
        self.sides: list[SideColumn] = []
        self._time = -math.inf
        self.units: dict[int, str] = {}
        """The unit of each column that is read as numbers, once that is known."""
        roles = [(role, options[role]) for role in ROLES]
        groups = range(1, len(names) + 1) if options["as_labels"] else groups_of(options)
        for role, wanted in (*(("by", x) for x in groups), *roles):
            if wanted is not None:
                index, codes = self._one(wanted, role), role in ("by", "run", "cluster", "pair_by")
                self.sides.append(SideColumn(role, index, names[index], {} if codes else None))
        if len({side.index for side in self.sides if side.role == "by"}) < len(groups):
            raise InputError("--by names a column twice; name each once")
        values: dict[int, list[Any]] = {}
        for wanted, value in conditions_of(options):
            values.setdefault(self._one(wanted, "where"), []).append(value)
        self.conditions = {
            i: Condition(names[i], some, (cells[i] for cells in sample), options["exact"])
            for i, some in values.items()
        }
        for i, condition in self.conditions.items():
            if condition.comparisons:
                if i not in numeric:
                    raise InputError(f"--where compares numbers, and {show(names[i])} has none")
                cells = [(k + 1, numbers.split_unit(row[i])[0]) for k, row in enumerate(sample)]
                condition.decimal = (
                    options["decimal"] or numbers.decimal_mark(cells, [], None) or "."
                )
        self.passed_over: dict[str, None] = {}
        self.asked = {*self.conditions, *(side.index for side in self.sides)}
        controls = [self._one(name, "control") for name in options["controls"]]
        others = [i for i in numeric if i not in self.asked and i not in controls]
        others = [i for i in others if not _are_labels(sample, i)] or others
        self.chosen = [] if options["as_labels"] else pick(names, options["columns"], others)
        self.chosen += [i for i in controls if i not in self.chosen]
        self._ends = [k for k, i in enumerate(self.chosen) if i not in controls]
        """The places of the values from which --minus is taken."""
        self.labels = labels(names, self.chosen)
        taken = self.asked | set(self.chosen)
        # A column that is only cut to a range, as by 'step>=20', still shows runs and clusters.
        ranged = {i for i, condition in self.conditions.items() if condition.comparisons}
        spoken_for = (taken - ranged) | {*self.chosen, *(side.index for side in self.sides)}
        candidates = range(len(names)) if guessed is None else guessed
        free = [i for i in candidates if i not in spoken_for]
        sample = [cells for cells in sample if self._fits(cells)] or sample
        self.units |= {i: "" for i in taken if _are_mostly_plain(sample, i)}
        if self.chosen and not options["columns"]:
            self._refuse_a_clock(self.chosen[0], sample)
        self._guess(free, set(numeric), sample)

    def _refuse_a_clock(self, index: int, sample: Sequence[Any]) -> None:
        """The only numeric column may count the rows, beside values in a form of their own."""
        named, moves = _CLOCK.fullmatch(bare(self.names[index])), _moves(sample, index)
        steady = len(moves) >= 4 and np.ptp(moves) <= 1e-6 * moves[0]
        rises = len(moves) >= (2 if steady else 8) and np.mean(moves >= 0) > 0.95 and moves.any()
        if rises and (named or (steady and len(self.names) > 1)):
            raise InputError(
                f"the only column of numbers, {show(self.names[index])}, looks like steps or "
                "times. If it holds the values, name it with --column; the columns are "
                + listing(self.names)
            )

    def passed(self, first: str, last: str | None = None) -> None:
        """Note that the rows in these places have been gone through."""
        self.places[:] = [self.places[0] if self.places else first, last or first]

    def _one(self, wanted: str | int, role: str) -> int:
        found = pick(self.names, [wanted], [])
        if len(found) > 1:
            flag = role.replace("_", "-")
            raise InputError(f"--{flag} takes one column, but {show(wanted)} names {len(found)}")
        return found[0]

    def _guess(self, free: list[int], numeric: set[int], sample: Sequence[Any]) -> None:
        """The columns that may show the values not to be one plain run of one quantity."""
        roles, kinds = {side.role for side in self.sides}, []
        few = min(FEW_LABELS, len(sample) / 2)
        for i in free[:1000]:
            name, short = self.names[i], bare(self.names[i])
            if _WARM.fullmatch(short) or short in ("phase", "stage"):
                self.sides.append(SideColumn("warm", i, name, {}))
            if i in numeric and _WEIGHT.fullmatch(short) and not roles & {"weight", "time", "per"}:
                self.notes["weights_ignored"] = (
                    f"the column {show(name)} looks like weights, and was not used. For the "
                    f"weighted mean, give --weight {show(name)}"
                )
            elif i in numeric and not roles & {"clock", "step"} and _is_clock(name, i, sample):
                self.sides.append(SideColumn("clock", i, name))
                roles.add("clock")
            elif sample and len(counts := Counter(label_of(x[i]) for x in sample)) <= few:
                named = i not in numeric or _KIND.fullmatch(short) or RUNS.fullmatch(short)
                if named or _is_a_setting(counts, [x[i] for x in sample]):
                    kinds.append((len(counts) == 1, not named, i))
        self.sides += [SideColumn("label", i, self.names[i], {}) for *_, i in sorted(kinds)[:4]]
        if self.options["independent"] and "cluster" not in roles:
            units = (i for i in free[:100] if _is_a_unit(self.names[i], i in numeric, i, sample))
            self.sides += [
                SideColumn("unit", i, self.names[i], {}) for i in itertools.islice(units, 3)
            ]

    @property
    def used(self) -> list[int]:
        return sorted({*self.chosen, *self.conditions, *(side.index for side in self.sides)})

    def keeps(self, cells: Any) -> bool:
        if not (fits := self._fits(cells)):
            self.left_out[UNWANTED] += 1
        return fits

    def is_of_another_kind(self, cells: Sequence[Any]) -> bool:
        """Whether --where leaves out this row, which has another number of cells than the table.

        Such a row is counted. One that has the wanted label in another place is a broken one.
        """
        labels = set(map(label_of, cells))
        for index, condition in self.conditions.items():
            if condition.values and index < len(cells) and not any(map(condition.may_be, labels)):
                self.left_out[UNWANTED] += 1
                return True
        return False

    def _fits(self, cells: Any) -> bool:
        return all(self._accepts(index, cells[index]) for index in self.conditions)

    def _accepts(self, index: int, cell: Any) -> bool:
        accepted = self.conditions[index].accepts(text := label_of(cell))
        if not accepted and len(self.passed_over) < 20:
            self.passed_over[text] = None
        return accepted

    def beside(self, cells: Any, where: str, number: Callable[[int], float | None]) -> list[float]:
        """The sides of a row. `number(index)` reads one of its cells."""
        found = []
        for side in self.sides:
            cell = cells[side.index]
            value = number(side.index) if side.codes is None else side.code(cell)
            if value is None and side.role in ("time", "minus"):
                value = seconds_of(cell, self.options, where, side.name)
            if value is None:
                optional = side.role == "clock"
                value = math.nan if optional else bad_cell(self.options, where, side.name, cell)
            if side.role == "time" and self.options["in_order"] and not math.isnan(value):
                self._require_later(value, where)
            found.append(value)
        return found

    def _require_later(self, time: float, where: str) -> None:
        if time < self._time:
            runs = (show(name) for name in self.names if RUNS.fullmatch(bare(name)))
            raise InputError(
                f"{where}: the time goes back from {self._time:.12g} to {time:.12g}. If another "
                f"run starts there, tell the runs apart with --run {next(runs, 'NAME')}. If it is "
                "all one run, put its rows in order"
            )
        self._time = time

    def record(self, cells: Any, where: str) -> list[float] | None:
        """A row of typed cells, such as JSON gives. None if a condition leaves it out."""
        self.passed(where)
        if not self.keeps(cells):
            return None
        values = [self._number(cells[i], where, i) for i in self.chosen]
        mark = self.options["decimal"] or "."
        return values + self.beside(
            cells, where, lambda i: numbers.parse(self._side_cell(cells, i, where), mark)
        )

    def _side_cell(self, cells: Any, index: int, where: str) -> Any:
        guessed = index not in self.asked  # A clock is never worth an error.
        return cells[index] if guessed else self.without_unit(cells[index], index, where)

    def _number(self, cell: Any, where: str, index: int) -> float:
        """A number, a boolean, or a number in quotes."""
        cell, name = self.without_unit(cell, index, where), self.names[index]
        value = numbers.parse(cell, self.options["decimal"] or ".")
        if value is None and (value := numbers.truth(cell)) is None:
            return self.not_a_number(cell, where, name)
        if (
            isinstance(cell, str)
            and not self.options["decimal"]
            and "," in cell
            and "." not in cell
        ):
            raise numbers.unclear_mark(where, cell)
        return value

    @property
    def skip(self) -> list[float]:
        return [math.nan] * (len(self.chosen) + len(self.sides))

    def rows(self, rows: Sequence[list[float] | None]) -> Rows:
        kept = [row for row in rows if row is not None]
        return self._less(Rows(self, np.array(kept, dtype=float).reshape(-1, len(self.skip)).T))

    def without_unit(self, cell: Any, index: int, where: str) -> Any:
        """A column may have one unit throughout. Skipping the rows in another would bias it.

        Among plain numbers, a cell with a unit is a bad cell like any other.
        """
        if self.units.get(index) == "":
            return cell
        number, unit = numbers.split_unit(cell)
        if unit != self.units.get(index) and numbers.is_number(number):
            name = show(self.names[index])
            if index in self.units:
                raise InputError(
                    f"{where}: {show(cell)} in column {name} has another unit than the rows above, "
                    f"which have {show(self.units[index])}. Write them all in one unit"
                )
            self.units[index] = unit
            if unit:
                logging.getLogger("stopwise").warning("stopwise: column %s is in %r", name, unit)
        return number

    def _less(self, rows: Rows) -> Rows:
        if (start := rows.side("minus")) is not None:
            (side,) = (x.index for x in self.sides if x.role == "minus")
            taken = [side, *(self.chosen[k] for k in self._ends)] if len(rows) else []
            numbers.require_one_unit(
                (f"column {show(self.names[i])}", self.units.get(i, "")) for i in taken
            )
            rows.values[self._ends] -= start
        return rows

    def not_a_number(self, cell: Any, where: str, name: str) -> float:
        """The value of a cell that is no plain number.

        A date is a value only if another is subtracted from it.
        """
        if self.options["minus"] is None:
            return bad_value(self.options, where, name, cell)
        return seconds_of(cell, self.options, where, name)

    def from_arrays(
        self,
        numbers_of: Callable[[int], Array],
        labels_of: Callable[[int], tuple[Sequence[Any], Indices]],
    ) -> Rows:
        """Rows from whole columns.

        `labels_of(index)` gives the distinct cells, and each row's place.
        """
        kept: slice | Mask = slice(None)
        for index in self.conditions:
            distinct, places = labels_of(index)
            accepted = np.array([self._accepts(index, cell) for cell in distinct], bool)[places]
            kept = accepted if isinstance(kept, slice) else kept & accepted
        if not isinstance(kept, slice):
            self.left_out[UNWANTED] += int(np.count_nonzero(~kept))
        data = [numbers_of(index)[kept] for index in self.chosen]
        self.units = dict.fromkeys(self.chosen, "") | self.units
        for side in self.sides:
            if side.codes is None:
                data.append(numbers_of(side.index)[kept])
            elif side.role == "unit" and side.is_full:
                data.append(np.full(len(data[0]), -1.0))
            else:
                distinct, places = labels_of(side.index)
                codes, places = np.zeros(len(distinct)), places[kept]
                for place in places[np.sort(np.unique(places, return_index=True)[1])]:
                    codes[place] = side.code(distinct[place])
                data.append(codes[places])
        return self._less(Rows(self, np.array(data, dtype=float)))


def marks_warmup(side: SideColumn) -> list[int]:
    """The codes of a column that say that a row is warm-up."""
    flag = _WARM.fullmatch(bare(side.name))
    codes = side.codes or {}
    if flag and set(map(shortest, codes)) - {"true", "false", "1", "0", "yes", "no"}:
        return []
    return [
        c
        for text, c in codes.items()
        if _WARM.fullmatch(text.lower()) or (flag and shortest(text) in ("true", "1", "yes"))
    ]


def seconds_of(cell: Any, options: Choices, where: str, name: str) -> float:
    """A date and time, as seconds since 1970."""
    try:
        given = isinstance(cell, datetime.datetime)
        date = cell if given else datetime.datetime.fromisoformat(cell.strip())
    except (AttributeError, TypeError, ValueError):
        if numbers.is_missing(cell):
            return bad_cell(options, where, name, cell)
        if not options["skip_invalid"]:
            raise InputError(
                f"{where}: {show(cell)} in column {show(name)} is not a number or an ISO date. "
                "Write it year first, as in 2024-03-01 or 2024-03-01T09:30:00: other orders of "
                "day and month are never guessed"
            ) from None
        return math.nan
    return (date if date.tzinfo else date.replace(tzinfo=datetime.UTC)).timestamp()


def _are_labels(sample: Sequence[Any], index: int) -> bool:
    """Whether a column has a few settings such as 64kB, and not measurements with a unit."""
    if not sample or not numbers.split_unit(_cell(sample[-1], index))[1]:
        return False
    return len({_cell(cells, index) for cells in sample}) <= len(sample) / 4


def _are_mostly_plain(sample: Sequence[Any], index: int) -> bool:
    cells = (_cell(cells, index) for cells in sample[:20])
    units = [numbers.split_unit(cell)[1] for cell in cells if numbers.is_number(cell)]
    return units.count("") > len(units) / 2


def _cell(cells: Any, index: int) -> Any:
    return cells.get(index) if isinstance(cells, dict) else cells[index]


def _moves(sample: Sequence[Any], index: int) -> Array:
    values = (numbers.parse(cells[index], ".") for cells in sample[:200])
    return np.diff([x for x in values if x is not None])


def _is_clock(name: str, index: int, sample: Sequence[Any]) -> bool:
    """Whether a column is a clock: by its name, or as a first column of even steps with none."""
    if (index, name) != (0, "1"):
        return bool(_CLOCK.fullmatch(bare(name)))
    moves = _moves(sample, index)[:20]
    return len(moves) >= 8 and moves[0] > 0 and np.ptp(moves) <= 1e-6 * moves[0]


def _is_a_unit(name: str, numeric: bool, index: int, sample: Sequence[Any]) -> bool:
    """Whether its labels may be those of clusters: by its name, or as text that repeats."""
    if clustering.UNIT.fullmatch(bare(name)) or RUNS.fullmatch(bare(name)):
        return True
    return not numeric and 1 < len({label_of(x[index]) for x in sample}) <= 0.6 * len(sample)


def _is_a_setting(counts: Counter[str], cells: list[Any]) -> bool:
    """Numbers that were set, unlike outcomes, come equally often or in one stretch each."""
    stretches = 1 + sum(a != b for a, b in itertools.pairwise(cells))
    return stretches == len(counts) or max(counts.values()) <= 1.1 * min(counts.values()) + 1
