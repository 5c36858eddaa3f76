"""Records written as `name = value` pairs, on one line or over several."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from .. import numbers
from ..choices import Choices
from ..layout.records import Record, RecordTable
from ..layout.table import has_names
from ..opening import UNENDED, chunks
from ..picking.columns import Columns, Rows

_NAME = r"[^\W\d][\w./-]{0,99}(?:\([^\s()=]{1,30}\)|\[[^\s\[\]=]{1,30}\])?"
_PAIR = re.compile(rf"(?<![^\s,;|(\[])({_NAME})[ \t]*=[ \t]*(\"[^\"]*\"|[^\s,;|)\]=]+)")


def _pairs(line: str) -> list[tuple[str, str]]:
    found = _PAIR.findall(line) if "=" in line and not line.lstrip().startswith(("#", "@")) else []
    return [(name, value.strip('"')) for name, value in found]


def are_in(text: str, options: Choices) -> bool:
    """Whether the wanted values are in pairs, more often than under a header that names them."""
    if options["table"] is not None or options["delimiter"] or "=" not in text:
        return False
    lines = text.split("\n", 20_000)[:-1]
    counts = Counter(name for line in lines for name, x in _pairs(line) if numbers.is_number(x))
    repeated = [name for name, count in counts.items() if count > 1]
    if not (has_names(repeated, options) or (repeated and options["columns"] in ((), ("*",)))):
        return False
    named, width, rows = has_names(repeated, options), 0, 0
    for line in lines:
        fields = re.split(r"[,;\t]" if re.search(r"[,;\t]", line) else " +", line.strip("# "))
        if named and "=" not in line and has_names(fields, options):
            width = len(fields)
        elif len(fields) == width or not named:
            rows += any(map(numbers.is_number, fields)) and (
                named or not _pairs(fields[0] + " " + " ".join(fields[1:3]))
            )
    return max(counts.values()) > rows


class Pairs:
    """A record ends where one of its names comes again."""

    def __init__(self, line: int, text: str, options: Choices) -> None:
        self._open: dict[str, str] = {}
        self._began = line
        sample = list(self._records(line, text[: text.rfind("\n", 0, 2**20) + 1], last=True))
        self.table = RecordTable(sample, options, mixed=True)

    @property
    def columns(self) -> Columns:
        return self.table.columns

    def _records(self, first: int, text: str, last: bool) -> Iterator[Record]:
        for number, line in enumerate(text.split("\n"), first):
            pairs = _pairs(line)
            for k, (name, value) in enumerate(pairs):
                # A line that repeats a name starts the next record as a whole.
                if name in self._open or (not k and any(x in self._open for x, _ in pairs)):
                    yield f"line {self._began}", self._open
                    self._open = {}
                self._began = self._began if self._open else number
                self._open[name] = value
        if last and self._open:
            yield f"line {self._began}", self._open
            self._open = {}

    def convert(self, line: int, text: str, last: bool = False) -> Rows:
        before = dict(self._open), self._began
        try:
            return self.table.rows(self._records(line, text, last or text.endswith(UNENDED)))
        except BaseException:  # The stream reader tries the same lines again, in halves.
            self._open, self._began = before
            raise


def read(path: Path, options: Choices) -> Iterator[Rows]:
    table = None
    for line, text in chunks(path, options["encoding"]):
        table = table or Pairs(line, text, options)
        yield table.convert(line, text)
    if table:
        yield table.convert(0, "", last=True)
