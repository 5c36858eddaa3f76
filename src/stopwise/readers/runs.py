"""The runs in some files, by group, in a form that can be gone through more than once."""

import contextlib
import functools
import math
import os
import shutil
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from .._utils.batch import Indices
from .._utils.checks import listing
from .._utils.errors import InputError
from .._utils.files import identity
from ..results.fields import Read
from .choices import Choices, groups_of
from .formats import detection
from .formats.frames import Frame
from .picking.account import ReadCounts, require_same_units
from .picking.clock import Clock, Stretch
from .picking.columns import MARKED, Columns, Rows
from .picking.labels import Respelled
from .picking.names import plain
from .picking.observations import RowFilter, is_warm

MOST_GROUPS = 1000
Labels = tuple[str, ...]
Input = str | os.PathLike[str] | Frame


@dataclass(frozen=True)
class Run:
    title: str
    rows: Callable[[], Iterator[Rows]]
    n: int
    marked: int
    """Rows before these that its file marks as warm-up."""
    order: list[int]
    """Where each of the first file's columns stands among its own."""

    def after(self, cut: int) -> Iterator[Rows]:
        for rows in self.rows():
            rows, cut = rows[cut:], max(cut - len(rows), 0)
            if len(rows):
                yield rows


Key = tuple[tuple[int, ...], tuple[int, ...]]
"""The codes of a group's labels, and of a run's."""


@dataclass
class _Strand:
    """The rows of one file that have one group and one run label."""

    clock: Clock | None
    account: ReadCounts = field(default_factory=ReadCounts)
    pieces: list[tuple[int, int]] = field(default_factory=list)
    warm: Counter[int] = field(default_factory=Counter)
    """How many rows that were flagged as warm-up stood before each of its rows."""


class FileReader:
    """One pass over one file."""

    def __init__(self, path: Path | Frame, title: str, options: Choices) -> None:
        self.path, self.title, self.options, self.sieve = path, title, options, RowFilter()

    def __iter__(self) -> Iterator[Rows]:
        """The valid rows, with any that are flagged as warm-up."""
        last = -math.inf
        for raw in detection.read(self.path, self.options, self.title):
            self.sieve.note(rows := self.sieve.valid(raw))
            if (times := rows.side("time")) is not None and not rows.sides("run", "by", "cluster"):
                if (np.diff(times, prepend=last) < 0).any():
                    self._name_the_line()
                last = times[-1] if len(times) else last
            if len(rows):
                yield rows
        if not self.sieve.n:
            columns, why = self.sieve.columns, ""
            if columns and columns.passed_over:
                why = f" that fit --where; other rows have {listing(columns.passed_over)}"
            elif self.sieve.warmup:
                why = " after the warm-up that it marks"
            raise InputError(f"{self.title} has no values{why}")

    def _name_the_line(self) -> None:
        """The time goes back. Only a slow reading knows its lines, and raises at that one."""
        for _ in detection.read(self.path, self.options | Choices(in_order=True), self.title):
            pass


def clock_of(rows: Rows, independent: bool) -> Clock | None:
    """No row is dropped for what a column with no name shows, or if all are independent."""
    sides = (side for side, _ in rows.sides("clock"))
    return next((Clock(side.name, not independent and side.name != "1") for side in sides), None)


class Files:
    """Values wait in a temporary file, which stays in memory while it is small."""

    def __init__(
        self, paths: Sequence[Input], options: Choices, stack: contextlib.ExitStack
    ) -> None:
        self.files = [_name_of(path, place, len(paths)) for place, path in enumerate(paths)]
        self.titles = list(map(_title_of, paths, self.files))
        self.paths = [x if isinstance(x, Frame) else _rereadable(x, stack) for x in paths]
        on_disk = [path for path in self.paths if not isinstance(path, Frame)]
        if len(set(map(identity, on_disk))) < len(on_disk):
            raise InputError("a file is named twice, which would count its values twice")
        self.options, self.skipped, self.warnings = options, 0, dict[str, str]()
        self.names: tuple[str, ...] = ()
        self.by: tuple[str, ...] = ()
        self.reads: dict[Labels, list[list[Read]]] = {}
        """What was read, by group, file and column."""
        self._spool = stack.enter_context(tempfile.SpooledTemporaryFile(2**26))  # noqa: SIM115

    def close(self, reading: FileReader, clocks: Iterable[Clock | None], independent: bool) -> None:
        """Take note of what a finished reading found."""
        sieve, present = reading.sieve, [clock for clock in clocks if clock]
        found = sieve.findings(independent, next(iter(present), None))
        for clock in present:
            found |= clock.findings(mended=True)
        if self.options["part"] or self.options["cluster"] is not None:
            found.pop("several_runs", None)
        where = f"in {reading.title}, " if len(self.paths) > 1 else ""
        self.warnings = {code: where + text for code, text in found.items()} | self.warnings
        self.skipped += sieve.skipped
        assert sieve.columns
        self.names = self.names or sieve.columns.labels

    def order(self, labels: tuple[str, ...], title: str) -> list[int]:
        """Where each of the first file's columns stands among these."""
        ours, theirs = ([plain(x) for x in names] for names in (self.names, labels))
        wanted, places = self.options["columns"], list(range(len(labels)))
        if all(str(x).isdigit() and str(x) not in self.names for x in wanted) or ours == theirs:
            return places
        if sorted(ours) == sorted(theirs) and len(set(ours)) == len(ours):
            return [theirs.index(name) for name in ours]
        if "*" not in wanted and len(wanted) == len(ours) == len(theirs):
            return places
        raise InputError(
            f"{self.titles[0]} gives the columns {listing(self.names)}, and {title} gives "
            f"{listing(labels)}. Name those to pool with --column, or give their numbers"
        )

    def groups(self, independent: bool) -> dict[Labels, list[Run]]:
        """The runs of each group, by its labels.

        Without --by there is one group, with no labels.
        """
        groups: dict[Labels, list[Run]] = {}
        for path, title, file in zip(self.paths, self.titles, self.files, strict=True):
            try:
                reading = FileReader(path, title, self.options)
                strands = self._spooled(reading, independent)
            except Respelled:
                reading = FileReader(path, title, self.options | Choices(exact=True))
                strands = self._spooled(reading, independent)
            self.close(reading, (strand.clock for strand in strands.values()), independent)
            for labels, runs, account in self._runs(reading, strands):
                groups.setdefault(labels, []).extend(runs)
                reads = account.reads(file, reading.sieve)
                order = self.order(tuple(x.column for x in reads), title)
                self.reads.setdefault(labels, []).append([reads[k] for k in order])
                require_same_units(self.reads[labels][0], self.reads[labels][-1])
        return groups

    def _runs(
        self, reading: FileReader, strands: dict[Key, _Strand]
    ) -> Iterator[tuple[Labels, list[Run], ReadCounts]]:
        columns, title = reading.sieve.columns, reading.title
        assert columns
        by, run = ([x for x in columns.sides if x.role == role] for role in ("by", "run"))
        self.by, order = self.by or tuple(x.name for x in by), self.order(columns.labels, title)
        found: dict[Labels, tuple[list[Run], ReadCounts]] = {}
        unplaced = columns.left_out[MARKED]  # Rows that stood before all the others.
        for (group, member), strand in strands.items():
            labels = tuple(list(x.codes or ())[code] for x, code in zip(by, group, strict=True))
            name = title
            if member:
                name = f"{run[0].name} {list(run[0].codes or ())[member[0]]}"
                if len(self.paths) > 1:
                    name += f" of {title}"
            strand.warm[0], unplaced = strand.warm[0] + unplaced, 0
            if strand.pieces:
                runs, account = found.setdefault(labels, ([], ReadCounts()))
                runs += self._split(strand, columns, name, order, account)
        return ((labels, *both) for labels, both in found.items())

    def _spooled(self, reading: FileReader, independent: bool) -> dict[Key, _Strand]:
        strands: dict[Key, _Strand] = {}
        groups: set[tuple[int, ...]] = set()
        for chunk in reading:
            for group, some in _parted(chunk, "by"):
                groups.add(group)
                if len(groups) > MOST_GROUPS:
                    raise InputError(
                        f"--by {listing(groups_of(self.options))} makes over {MOST_GROUPS:,} "
                        "groups; choose a column that has fewer values"
                    )
                for run, rows in _parted(some, "run"):
                    if (group, run) not in strands:
                        strands[group, run] = _Strand(clock_of(rows, independent))
                    self._add(strands[group, run], rows)
        return strands

    def _add(self, strand: _Strand, rows: Rows) -> None:
        if (warm := is_warm(rows)).any():
            strand.warm.update((strand.account.n + np.cumsum(~warm)[warm]).tolist())
            rows = rows[~warm]
        if not len(rows):
            return
        if strand.clock:
            strand.clock.note(rows.sides("clock")[0][1])
        strand.account.note(rows)
        strand.pieces.append((self._spool.seek(0, os.SEEK_END), len(rows)))
        try:
            self._spool.write(rows.data.tobytes())
        except OSError as error:
            raise InputError(
                f"cannot write to the temporary folder ({error.strerror}); free some space, or set "
                "TMPDIR"
            ) from None

    def _split(
        self, strand: _Strand, columns: Columns, name: str, order: list[int], account: ReadCounts
    ) -> Iterator[Run]:
        ends, clock, part = (
            np.cumsum([n for _, n in strand.pieces]),
            strand.clock,
            self.options["part"],
        )
        runs = clock.runs() if clock else [[Stretch(0, strand.account.n)]]
        if part and part > len(runs):
            raise InputError(f"there is no part {part}; a step column marks {len(runs)} in {name}")
        account.dropped["summary"] += strand.account.n - runs[-1][-1].end
        for number, stretches in enumerate(runs, 1):
            start, end, before = stretches[0].start, stretches[-1].end, account.n
            if part and number != part:
                account.dropped["other_part"] += end - start
                continue
            rows = functools.partial(self._replay, strand, ends, columns, stretches)
            for some in rows():
                account.note(some)
            account.dropped["restart"] += end - start - (n := account.n - before)
            marked = sum(count for place, count in strand.warm.items() if start <= place < end)
            title = f"run {number} of {name}" if len(runs) > 1 else name
            yield Run(title, rows, n, marked, order)

    def _replay(
        self, strand: _Strand, ends: Indices, columns: Columns, stretches: list[Stretch]
    ) -> Iterator[Rows]:
        width = len(columns.skip)
        for stretch in stretches:
            for i in range(np.searchsorted(ends, stretch.start, "right"), len(ends)):
                offset, length = strand.pieces[i]
                first = max(stretch.start - (ends[i] - length), 0)
                last = min(stretch.end - (ends[i] - length), length)
                if last <= 0:
                    break
                data = np.empty((width, last - first))
                for k, column in enumerate(data):
                    self._spool.seek(offset + 8 * (k * length + first))
                    self._spool.readinto(column.data)
                rows, steps = Rows(columns, data), Rows(columns, data).side("clock")
                yield rows if steps is None else rows[~(steps >= stretch.until)]


def _parted(rows: Rows, role: str) -> Iterator[tuple[tuple[int, ...], Rows]]:
    if not (sides := rows.sides(role)):
        yield (), rows
        return
    codes = np.array([data for _, data in sides], int)
    order = np.lexsort(codes)
    parts = np.split(order, np.flatnonzero(np.diff(codes[:, order]).any(axis=0)) + 1)
    for part in sorted(parts, key=lambda part: part[0]):
        yield tuple(codes[:, part[0]].tolist()), rows[part]


def _name_of(path: Input, place: int, count: int) -> str:
    if not isinstance(path, Frame):
        return os.fspath(path)
    return "the data frame" if count == 1 else f"data frame {place + 1}"


def _title_of(path: Input, name: str) -> str:
    """What messages call an input."""
    if isinstance(path, Frame):
        return name
    return "standard input" if path == "-" else repr(name)


def _rereadable(path: str | os.PathLike[str], stack: contextlib.ExitStack) -> Path:
    """A pipe is copied to a temporary file."""
    if path != "-" and not Path(path).is_fifo():
        return Path(path)
    copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "input"
    with (
        copy.open("wb") as file,
        open(0 if path == "-" else path, "rb", closefd=path != "-") as pipe,
    ):
        shutil.copyfileobj(pipe, file)
    return copy
