"""Values as they arrive from a pipe, a program or a growing file."""

import codecs
import dataclasses
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from .._utils.batch import NOTHING, Batch
from .._utils.errors import InputError
from ..results.amend import amend, with_reads, within_unit
from ..results.result import ResultOrResults, results_of
from ..sources.base import Cursor, Source
from ..sources.intake import Intake
from ..sources.seeds import Seeds
from . import numbers
from .arrivals import Bytes
from .choices import Choices
from .formats import matched, pairs
from .formats.detection import MATCH_HINT, is_free_text
from .formats.json_lines import JsonLines
from .formats.text import TextTable
from .opening import CHUNK, Lines, encoding_of
from .picking.account import ReadCounts
from .picking.clock import Clock
from .picking.columns import Rows
from .picking.observations import RowFilter
from .runs import clock_of

_END: Any = object()
Reader = TextTable | JsonLines | pairs.Pairs | matched.Matched


def _lines(arrivals: Bytes, encoding: str | None) -> Iterator[tuple[int, str]]:
    lines, head, decoder = Lines(), b"", None
    for data in arrivals:
        if decoder is None:
            head += data
            if len(head) >= 4 or b"\n" in head:
                name, errors = encoding_of(head[:1024], encoding)
                inner = codecs.getincrementaldecoder(name)(errors)
                decoder, data = io.IncrementalNewlineDecoder(inner, translate=True), head
        yield lines.add(decoder.decode(data) if decoder else "")
    yield lines.add(decoder.decode(b"", final=True) if decoder else head.decode("latin-1"))
    yield lines.finish()


def _shows_layout(text: str, options: Choices) -> bool:
    """Whether rows have begun, after any banner."""
    if options["match"]:
        return any(matched.records(1, text[-2 * CHUNK :], options))
    lines = [line for line in text[-CHUNK:].split("\n") if line.strip() and line[0] not in "#@"]
    if not lines:
        return False
    last = lines[-1]
    if last.startswith("{"):
        return True
    # A long banner may come before the header, or a small table before the one that is wanted.
    named = [
        str(x) for x in options["columns"] if not str(x).isdigit() and x != "*" and str(x).isascii()
    ]
    awaited = any(x.strip().lower() not in text.lower() for x in named)
    if len(lines) >= (500 if awaited else 30):
        return True
    if awaited:
        return False
    if all(map(numbers.is_number, re.split(r"[\s,;]+", last.strip()))):
        return True
    shapes = [re.sub(r"[^,;\t]", "", line) for line in lines[-3:]]
    return len(shapes) == 3 and bool(shapes[0]) and len(set(shapes)) == 1


@dataclass(frozen=True, kw_only=True, repr=False)
class Stream(Source):
    """A source that can be read once."""

    arrivals: Bytes
    options: Choices
    cursors: list["_StreamCursor"] = dataclasses.field(default_factory=list)

    def open(self, seeds: Seeds) -> Cursor:
        if self.cursors:
            raise InputError(
                "a stream is a single run, so it takes neither sectioning nor algorithm1"
            )
        self.cursors.append(_StreamCursor(self))
        return self.cursors[0]

    def amended(self, result: ResultOrResults) -> ResultOrResults:
        """The result with what the reading found."""
        cursor, first = self.cursors[0], results_of(result)[0]
        sieve, clock = cursor.sieve, cursor.clock
        found = sieve.findings(self.independent, clock) | (clock.findings(False) if clock else {})
        warmup, total = first.warmup + sieve.warmup, first.n_total + sieve.warmup
        result = amend(
            result, found, seed=None, skipped=sieve.skipped, warmup=warmup, n_total=total
        )
        result = with_reads(result, [cursor.account.reads(self.label, sieve)])
        return within_unit(result, cursor.intake.binary) if self.is_ratio else result


class _StreamCursor(Cursor):
    divisible = False

    def __init__(self, source: Stream) -> None:
        super().__init__()
        self.source, self.batches = source, self._batches()
        self.sieve, self.intake, self.account = RowFilter(), Intake(), ReadCounts()
        self.opening = ""
        self.clock: Clock | None = None

    def _batches(self) -> Iterator[Rows | None]:
        options = self.source.options
        table: Reader | None = None
        held = ""
        for line, text in _lines(self.source.arrivals, options["encoding"]):
            if table is None:
                self.opening = held = held + text
                if text and _shows_layout(held, options):
                    table, line, text = _table(held, options), 1, held
            if table is None or not text:
                yield None
            else:
                yield from _up_to_error(table, line, text)
        if table is None and held.strip():
            yield from _up_to_error(table := _table(held, options), 1, held)
        if table is not None:
            yield table.convert(0, "", last=True)

    def produce(self, want: int, most: int) -> Batch | None:
        try:
            raw = next(self.batches, _END)
        except InputError as error:
            free = not self.source.options["match"] and is_free_text(self.opening)
            raise InputError(f"{error}{MATCH_HINT * free}") from None
        except UnicodeError as error:
            raise InputError(
                f"the input is not in this encoding ({error}); give --encoding"
            ) from None
        if raw is _END:
            return None
        if raw is None or not len(rows := self.sieve.sift(raw)):
            return NOTHING
        self.clock = self.clock or clock_of(rows, self.source.independent)
        self.account.note(rows)
        if self.clock:
            self.clock.note(rows.sides("clock")[0][1])
        return self.intake.batch(rows.batch, self.made, *map(rows.side, ("weight", "time", "per")))

    def close(self) -> None:
        self.source.arrivals.close()


def _table(text: str, options: Choices) -> Reader:
    if options["match"]:
        return matched.Matched(1, text, options)
    if re.search(r'^\s*\{\s*"', text[:CHUNK], re.MULTILINE):
        return JsonLines(1, text, options)
    if pairs.are_in(text, options):
        return pairs.Pairs(1, text, options)
    if options["decimal"] is None and not re.search(
        r"\d,\d", text
    ):  # Programs write no 1.234 for 1234.
        options = options | Choices(decimal=".")
    return TextTable(1, text, options)


def _up_to_error(reader: Reader, line: int, text: str) -> Iterator[Rows]:
    """The rows before the first bad line, and then its error.

    Those rows may be enough to stop the run, so a text with an error is tried again in halves.
    """
    try:
        batches: Iterator[Rows] = iter([_all_or_nothing(reader, line, text)])
    except InputError:
        middle = _start_of_a_middle_line(text)
        if not middle:
            raise
        yield from _up_to_error(reader, line, text[:middle])
        batches = _up_to_error(reader, line + text.count("\n", 0, middle), text[middle:])
    yield from batches


def _all_or_nothing(reader: Reader, line: int, text: str) -> Rows:
    """The rows of a text. After an error, the reader is as if it had not seen the text."""
    left_out = reader.columns.left_out.copy()
    last_line = reader.table.last_line if isinstance(reader, TextTable) else 0
    try:
        return reader.convert(line, text)
    except InputError:
        reader.columns.left_out = left_out
        if isinstance(reader, TextTable):
            reader.table.last_line = last_line
        raise


def _start_of_a_middle_line(text: str) -> int:
    """Where to cut a text in two. 0 if it is one line."""
    end_of_line = text.find("\n", len(text) // 2, -1)
    if end_of_line < 0:
        end_of_line = text.rfind("\n", 0, -1)
    return end_of_line + 1
