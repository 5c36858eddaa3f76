"""Tables inside free text, as in the log of a molecular dynamics run."""

import itertools
import logging
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from .._errors import InputError
from . import numbers
from .options import Options
from .rows import is_text

Chunks = Iterator[tuple[int, str]]
_LOOK_AHEAD = 20_000
"""Lines searched for further tables when none was chosen."""


@dataclass
class Span:
    """A line of names, and the last row of numbers that belongs to it."""

    names: list[str]
    first: int
    last: int
    spaced: bool
    text_follows: bool = False


def _spans(lines: Iterable[tuple[int, str]], enough: int) -> list[Span]:
    spans: list[Span] = []
    above: Span | None = None
    for number, line in lines:
        fields = re.split(r"[\s,;]+", line.strip())
        if not fields[0] or fields[0][0] in "#@":
            continue
        starts_row = numbers.parse(fields[0], ".") is not None
        if above and len(fields) == len(above.names) > 1 and all(map(numbers.is_number, fields)):
            spans.append(above)
        if len(spans) > enough:
            break
        if spans:
            span = spans[-1]
            fits = len(fields) == len(span.names)
            # A broken row belongs to the table, so that it is refused and not passed over.
            adjoining = starts_row or (fits and not (is_text(fields[0]) and is_text(fields[-1])))
            if (fits and starts_row) or (adjoining and not span.text_follows):
                span.last, span.text_follows = number, False
            else:
                span.text_follows = True
        above = None
        if all(map(is_text, fields)):
            above = Span(fields, number, number, not re.search("[,;]", line))
    return spans


def _numbered(pieces: Chunks) -> Iterator[tuple[int, str]]:
    for line, text in pieces:
        yield from enumerate(text.split("\n")[:-1], line)


def narrow(open_chunks: Callable[[], Chunks], options: Options) -> Chunks:
    """The chunks of the chosen table, or of the whole file if it is one table."""
    chosen = options.table
    if chosen is None:
        spans = _spans(
            itertools.islice(_numbered(itertools.islice(open_chunks(), 2)), _LOOK_AHEAD), 100
        )
        alike = all(span.names == spans[0].names for span in spans)
        if len(spans) > 1 and not (alike and options.skip_invalid):
            raise _choose(spans)
        if len(spans) != 1 or not (spans[0].spaced and spans[0].text_follows):
            return open_chunks()
    spans = _spans(_numbered(open_chunks()), chosen or 100)
    if chosen is None and len(spans) > 1:
        raise _choose(spans)
    if chosen == 1 and not spans:
        return open_chunks()
    if len(spans) < (chosen or 1):
        raise InputError(f"there is no table {chosen}; the file has {max(len(spans), 1)}")
    span = spans[(chosen or 1) - 1]
    if chosen is None:
        note = "stopwise: the table is on lines %d to %d; the text after it was not read"
        logging.getLogger("stopwise").warning(note, span.first, span.last)
    return _within(open_chunks(), span)


def _choose(spans: list[Span]) -> InputError:
    lines = ", ".join(str(span.first) for span in spans[:20])
    return InputError(
        f"there are {len(spans)} tables, with headers on lines {lines}. Choose one with --table, "
        "counting from 1. If they are one table with its header repeated, give --skip-invalid"
    )


def _within(pieces: Chunks, span: Span) -> Chunks:
    for line, text in pieces:
        begin = max(span.first - line, 0)
        if kept := text.split("\n")[:-1][begin : max(span.last + 1 - line, 0)]:
            yield line + begin, "\n".join(kept) + "\n"
        if line > span.last:
            return
