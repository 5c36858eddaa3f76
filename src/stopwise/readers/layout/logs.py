"""Tables inside free text, as in the log of a molecular dynamics run."""

import bisect
import itertools
import logging
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from ..._utils.checks import listing
from ..._utils.errors import InputError
from .. import numbers
from ..choices import Choices
from .table import has_names, is_text

Chunks = Iterator[tuple[int, str]]
MOST_TABLES = 100_000
_TAGGED = re.compile(r"^([A-Z]+:)(.*)\n(?=\s*([A-Z]+:)(.*)\n)", re.MULTILINE)
_NO_ROW = re.compile(r"\n(?![ \t]*-?\d+(?:\.\d+)?(?:[eE][-+]?\d\d?)?(?:[\s,;]|$))")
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
        if spans and fields == spans[-1].names and not spans[-1].text_follows:
            continue  # The header again, with nothing between: the table goes on.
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


def tables(pieces: Chunks, most: int) -> list[Span]:
    """The first tables that have a header, unless the file is just one."""
    found = _spans(_numbered(pieces), most)[:most]
    return found if len(found) > 1 or (found and found[0].text_follows) else []


def _numbered(pieces: Chunks) -> Iterator[tuple[int, str]]:
    for line, text in pieces:
        yield from enumerate(text.split("\n")[:-1], line)


def narrow(open_chunks: Callable[[], Chunks], options: Choices) -> Chunks:
    """The chunks of the chosen tables, or of the whole file if it is one table."""
    chosen = options["table"]
    if chosen is None:
        opening = list(itertools.islice(open_chunks(), 2))
        head = "\n".join("".join(x for _, x in opening).split("\n", _LOOK_AHEAD)[:-1])
        if not _NO_ROW.search(head):
            return open_chunks()
        spans = _spans(itertools.islice(_numbered(iter(opening)), _LOOK_AHEAD), 1)
        if len(spans) < 2 and not (spans and spans[0].spaced and spans[0].text_follows):
            return open_chunks()
    spans = _spans(_numbered(open_chunks()), chosen or MOST_TABLES)
    if chosen == 1 and not spans:
        return open_chunks()
    if len(spans) < (chosen or 1):
        raise InputError(f"there is no table {chosen}; the file has {max(len(spans), 1)}")
    if chosen:
        return _within(open_chunks(), spans[chosen - 1 : chosen])
    fitting = [span for span in spans if has_names(span.names, options)] or spans
    alike = all(span.names == fitting[0].names for span in fitting)
    if len(spans) > MOST_TABLES or (len(fitting) > 1 and not (alike and options["skip_invalid"])):
        raise _choose(spans, alike)
    note = "stopwise: the table is on lines %d to %d; the text outside it was not read"
    logging.getLogger("stopwise").warning(note, fitting[0].first, fitting[-1].last)
    return _within(open_chunks(), fitting)


def _choose(spans: list[Span], alike: bool) -> InputError:
    number = f"over {MOST_TABLES:,}" if len(spans) > MOST_TABLES else len(spans)
    joinable = alike and len(spans) <= MOST_TABLES
    text = (
        f"there are {number} tables, with headers on lines {listing((x.first for x in spans), 20)}"
        ". Choose one with --table, counting from 1"
    )
    if joinable:
        text += ". If they are parts of one run, --skip-invalid reads them all"
    return InputError(text)


def _within(pieces: Chunks, spans: list[Span]) -> Chunks:
    """Lines between the spans are blanked, so that the others keep their numbers."""
    firsts = [span.first for span in spans]

    def inside(number: int) -> bool:
        return number <= spans[bisect.bisect(firsts, number) - 1].last

    for line, text in pieces:
        begin = max(firsts[0] - line, 0)
        kept = text.split("\n")[:-1][begin : max(spans[-1].last + 1 - line, 0)]
        if len(spans) > 1:
            kept = [x if inside(number) else "" for number, x in enumerate(kept, line + begin)]
        if kept:
            yield line + begin, "\n".join(kept) + "\n"
        if line > spans[-1].last:
            return


def tags(text: str, options: Choices) -> tuple[str, ...]:
    """The words that start a table's header and its rows, as ETITLE: and ENERGY: do."""
    for found in _TAGGED.finditer(text) if ":" in text else ():
        names, cells = found[2].split(), found[4].split()
        fits = len(names) == len(cells) > 1 and all(map(numbers.is_number, cells))
        if (
            fits
            and all(map(is_text, names))
            and (has_names(names, options) or not options["columns"])
        ):
            return found[1], found[3]
    return ()
