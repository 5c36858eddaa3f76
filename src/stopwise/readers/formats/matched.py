"""Any text at all: each line that matches the user's pattern is a row, and each group a column."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from ..._utils.checks import show
from ..._utils.errors import InputError
from ..choices import Choices
from ..layout.records import Record, RecordTable
from ..opening import UNENDED, chunks
from ..picking.columns import CUT, Columns, Rows

UNMATCHED = "unmatched"


def records(first: int, text: str, options: Choices) -> Iterator[Record]:
    """Groups with no name count only if none has one, and are then called by their number."""
    pattern = re.compile(options["match"] or "")
    for number, line in enumerate(text.replace(UNENDED, "\n").split("\n")[:-1], first):
        if found := pattern.search(line):
            cells = found.groupdict() or {str(k): x for k, x in enumerate(found.groups(), 1)}
            yield f"line {number}", cells


def no_match(options: Choices) -> InputError:
    pattern = re.compile(options["match"] or "").pattern
    return InputError(
        f"no line matches {show(pattern)}; mend --match, and keep it in single quotes"
    )


class Matched:
    def __init__(self, line: int, text: str, options: Choices) -> None:
        if not (sample := list(itertools.islice(records(line, text, options), 1000))):
            raise no_match(options)
        self.options, self.table = options, RecordTable(sample, options, mixed=True)

    @property
    def columns(self) -> Columns:
        return self.table.columns

    def convert(self, line: int, text: str, last: bool = False) -> Rows:
        found = list(records(line, text, self.options))
        rows, lines = self.table.rows(found), text.count("\n")
        self.columns.left_out[UNMATCHED] += lines - len(found)
        if text.endswith(UNENDED) and found and found[-1][0] == f"line {line + lines - 1}":
            self.columns.notes[CUT] = (
                f"{found[-1][0]} has no ending. It was read; remove it if it was cut short"
            )
        return rows


def read(path: Path, options: Choices) -> Iterator[Rows]:
    table = None
    for line, text in chunks(path, options["encoding"]):
        if table is None and any(records(line, text, options)):
            table = Matched(line, text, options)
            table.columns.left_out[UNMATCHED] += line - 1
        if table:
            yield table.convert(line, text)
    if table is None:
        raise no_match(options)
