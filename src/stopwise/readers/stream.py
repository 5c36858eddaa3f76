"""Values as they arrive from a pipe, a program or a growing file."""

import codecs
import dataclasses
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass

from .._errors import InputError
from ..batch import NOTHING, Batch
from ..sources.base import Cursor, Source
from ..sources.seeds import Seeds
from . import numbers
from .arrivals import Bytes
from .files import valid_rows
from .json_lines import JsonLines
from .opening import CHUNK, Lines, encoding_of
from .options import Options
from .text import TextTable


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


def _shows_layout(text: str) -> bool:
    """Whether rows have begun, after any banner."""
    lines = [line for line in text[-CHUNK:].split("\n") if line.strip() and line[0] not in "#@"]
    if not lines:
        return False
    last = lines[-1]
    if len(lines) >= 30 or last.startswith("{"):
        return True
    if all(map(numbers.is_number, re.split(r"[\s,;]+", last.strip()))):
        return True
    shapes = [re.sub(r"[^,;\t]", "", line) for line in lines[-3:]]
    return len(shapes) == 3 and bool(shapes[0]) and len(set(shapes)) == 1


@dataclass(frozen=True, kw_only=True, repr=False)
class Stream(Source):
    """A source that can be read once."""

    arrivals: Bytes
    options: Options
    cursors: list["_StreamCursor"] = dataclasses.field(default_factory=list)

    def open(self, seeds: Seeds) -> Cursor:
        if self.cursors:
            raise InputError(
                "a stream is a single run, so it takes neither sectioning nor algorithm1"
            )
        self.cursors.append(_StreamCursor(self))
        return self.cursors[0]

    @property
    def skipped(self) -> int:
        return sum(cursor.skipped for cursor in self.cursors)


class _StreamCursor(Cursor):
    divisible = False

    def __init__(self, source: Stream) -> None:
        super().__init__()
        self.source, self.batches, self.skipped = source, self._batches(), 0

    def _batches(self) -> Iterator[Batch]:
        options = self.source.options
        table: TextTable | JsonLines | None = None
        held = ""
        for line, text in _lines(self.source.arrivals, options.encoding):
            if table is None:
                held += text
                if text and _shows_layout(held):
                    table, line, text = _table(held, options), 1, held
            if table is None or not text:
                yield NOTHING
            else:
                yield from _up_to_error(table, line, text)
        if table is None and held.strip():
            yield from _up_to_error(_table(held, options), 1, held)

    def produce(self, want: int, most: int) -> Batch | None:
        try:
            raw = next(self.batches, None)
        except UnicodeError as error:
            raise InputError(
                f"the input is not in this encoding ({error}); give --encoding"
            ) from None
        if raw is None:
            return None
        batch = valid_rows(raw)
        self.skipped += len(raw) - len(batch)
        return batch if len(batch.data) > 1 else Batch(None, batch.data)

    def close(self) -> None:
        self.source.arrivals.close()


def _table(text: str, options: Options) -> TextTable | JsonLines:
    if re.search(r'^\s*\{\s*"', text[:CHUNK], re.MULTILINE):
        return JsonLines(1, text, options)
    if options.decimal is None and not re.search(
        r"\d,\d", text
    ):  # Programs write no 1.234 for 1234.
        options = dataclasses.replace(options, decimal=".")
    return TextTable(1, text, options)


def _up_to_error(table: TextTable | JsonLines, line: int, text: str) -> Iterator[Batch]:
    """The lines before a bad one still count, and may reach the width, however they arrived."""
    try:
        batches: Iterator[Batch] = iter([table.convert(line, text)])
    except InputError:
        middle = text.find("\n", len(text) // 2, -1) + 1 or text.rfind("\n", 0, -1) + 1
        if not middle:
            raise
        yield from _up_to_error(table, line, text[:middle])
        batches = _up_to_error(table, line + text.count("\n", 0, middle), text[middle:])
    yield from batches
