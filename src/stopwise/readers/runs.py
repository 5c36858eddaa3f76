"""The runs in some files, by group, in a form that can be gone through more than once."""

import contextlib
import functools
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import listing, show
from .._errors import InputError
from . import files
from .clock import Clock, Stretch
from .columns import Columns, Rows
from .options import Options
from .sieve import Sieve

MOST_GROUPS = 1000


@dataclass(frozen=True)
class Run:
    title: str
    rows: Callable[[], Iterator[Rows]]
    n: int
    marked: int
    """Rows before these that its file marks as warm-up."""

    def after(self, cut: int) -> Iterator[Rows]:
        for rows in self.rows():
            rows, cut = rows[cut:], max(cut - len(rows), 0)
            if len(rows):
                yield rows


@dataclass
class _Strand:
    """The rows of one file that have one group and one run label."""

    clock: Clock | None
    pieces: list[tuple[int, int]] = field(default_factory=list)


class Reading:
    """One pass over one file."""

    def __init__(self, path: Path, title: str, options: Options) -> None:
        self.path, self.title, self.options, self.sieve = path, title, options, Sieve()

    def __iter__(self) -> Iterator[Rows]:
        for raw in files.read(self.path, self.options, self.title):
            if len(rows := self.sieve.sift(raw)):
                yield rows
        if not self.sieve.n:
            columns, why = self.sieve.columns, ""
            if columns and columns.passed_over:
                why = f" that fit --where; other rows have {listing(columns.passed_over)}"
            elif self.sieve.warmup:
                why = " after the warm-up that it marks"
            raise InputError(f"{self.title} has no values{why}")


def clock_of(rows: Rows) -> Clock | None:
    return next((Clock(side.name) for side, _ in rows.sides("clock")), None)


class Files:
    """Values wait in a temporary file, which stays in memory while it is small."""

    def __init__(self, paths: list[Any], options: Options, stack: contextlib.ExitStack) -> None:
        self.titles = ["standard input" if p == "-" else repr(os.fspath(p)) for p in paths]
        self.paths = [_rereadable(path, stack) for path in paths]
        if len({os.path.realpath(path) for path in self.paths}) < len(paths):
            raise InputError("a file is named twice, which would count its values twice")
        self.options, self.skipped, self.warnings = options, 0, dict[str, str]()
        self.names: tuple[str, ...] = ()
        self._spool = stack.enter_context(tempfile.SpooledTemporaryFile(2**26))  # noqa: SIM115

    def close(self, reading: Reading, clocks: Iterable[Clock | None], independent: bool) -> None:
        """Take note of what a finished reading found."""
        sieve, present = reading.sieve, [clock for clock in clocks if clock]
        found = sieve.findings(independent, next(iter(present), None))
        for clock in present:
            found |= clock.findings(mended=True)
        where = f"in {reading.title}, " * (len(self.paths) > 1)
        self.warnings = {code: where + text for code, text in found.items()} | self.warnings
        self.skipped += sieve.skipped
        assert sieve.columns
        self.names = self.names or sieve.columns.labels

    def groups(self, independent: bool) -> dict[str | None, list[Run]]:
        """By label, or under None without --by."""
        groups: dict[str | None, list[Run]] = {}
        for path, title in zip(self.paths, self.titles, strict=True):
            reading = Reading(path, title, self.options)
            strands = self._spooled(reading)
            self.close(reading, (strand.clock for strand in strands.values()), independent)
            columns = reading.sieve.columns
            assert columns
            labels = {side.role: (side.name, list(side.codes or ())) for side in columns.sides}
            found: list[Any] = []
            for (group, run), strand in strands.items():
                name = title if run is None else f"{labels['run'][0]} {labels['run'][1][run]}"
                name += f" of {title}" * (run is not None and len(self.paths) > 1)
                label = None if group is None else labels["by"][1][group]
                found += [(label, *one) for one in self._split(strand, columns, name)]
            marked, spare = divmod(reading.sieve.warmup, len(found))
            for k, (label, name, rows, n) in enumerate(found):
                groups.setdefault(label, []).append(Run(name, rows, n, marked + (k < spare)))
        return groups

    def _spooled(self, reading: Reading) -> dict[tuple[int | None, int | None], _Strand]:
        strands: dict[tuple[int | None, int | None], _Strand] = {}
        for chunk in reading:
            for group, some in _parted(chunk, "by"):
                if (group or 0) >= MOST_GROUPS:
                    raise InputError(
                        f"--by {show(self.options.by)} makes over {MOST_GROUPS:,} groups; choose a "
                        "column that has fewer values"
                    )
                for run, rows in _parted(some, "run"):
                    strand = strands.setdefault((group, run), _Strand(clock_of(rows)))
                    if strand.clock:
                        strand.clock.note(rows.sides("clock")[0][1])
                    strand.pieces.append((self._spool.seek(0, os.SEEK_END), len(rows)))
                    try:
                        self._spool.write(rows.data.tobytes())
                    except OSError as error:
                        raise InputError(
                            f"cannot write to the temporary folder ({error.strerror}); free some "
                            "space, or set TMPDIR"
                        ) from None
        return strands

    def _split(self, strand: _Strand, columns: Columns, name: str) -> Iterator[tuple[Any, ...]]:
        ends = np.cumsum([length for _, length in strand.pieces])
        runs = strand.clock.runs() if strand.clock else [[Stretch(0, int(ends[-1]))]]
        for number, stretches in enumerate(runs, 1):
            rows = functools.partial(self._replay, strand, ends, columns, stretches)
            n = (
                sum(map(len, rows()))
                if len(stretches) > 1
                else stretches[0].end - stretches[0].start
            )
            yield f"run {number} of {name}" if len(runs) > 1 else name, rows, n

    def _replay(
        self, strand: _Strand, ends: Any, columns: Columns, stretches: list[Stretch]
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


def _parted(rows: Rows, role: str) -> Iterator[tuple[int | None, Rows]]:
    codes = rows.side(role)
    if codes is None:
        yield None, rows
        return
    order = np.argsort(codes, kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
    for part in sorted(parts, key=lambda part: part[0]):
        yield int(codes[part[0]]), rows[part]


def _rereadable(path: Any, stack: contextlib.ExitStack) -> Path:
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
