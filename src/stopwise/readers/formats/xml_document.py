"""XML whose elements are records. It streams, expands no entities and fetches nothing."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from xml.parsers import expat

from ..._utils.errors import InputError
from ..choices import BATCH, MAX_DEPTH, MAX_LINE, Choices
from ..layout.records import Record, RecordTable
from ..opening import CHUNK, open_binary, open_text
from ..picking.columns import Rows

_Element = tuple[str, str, dict[str, str], set[str]]
"""Where it stands, its tag, its attributes with its ancestors', and the names of its own."""


def _elements(path: Path, encoding: str | None) -> Iterator[_Element]:
    parser, found = expat.ParserCreate("utf-8"), []
    above: list[dict[str, str]] = [{}]

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(above) > MAX_DEPTH:
            raise InputError(f"the XML is nested deeper than the limit of {MAX_DEPTH} levels")
        own = {key: x for key, x in attributes.items() if not key.startswith(("xmlns", "xsi:"))}
        above.append(above[-1] | {"element": tag} | own)
        found.append((f"line {parser.CurrentLineNumber}", tag, above[-1], set(own)))

    def refuse(*declaration: object) -> None:
        raise InputError("the XML declares an entity, which is never expanded; write it out")

    parser.StartElementHandler, parser.EndElementHandler = start, lambda tag: above.pop()
    parser.EntityDeclHandler = refuse
    fed = 0
    with open_text(path, encoding) as file:
        while True:
            text = file.read(CHUNK)
            data = (text if fed else text.lstrip()).encode()
            try:
                parser.Parse(data, not text)
            except expat.ExpatError as error:
                raise InputError(
                    f"this XML is not valid, or is cut short ({error}); mend it"
                ) from None
            fed += len(data)
            if fed - parser.CurrentByteIndex > 2 * MAX_LINE:
                raise InputError(f"an XML tag is longer than the limit of {MAX_LINE:,} characters")
            yield from found
            found.clear()
            if not text:
                return


def _declared(path: Path) -> str | None:
    with open_binary(path) as file:
        found = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w.:-]+)""", file.read(200))
    # A declaration that can be read as ASCII is not in UTF-16 or UTF-32, whatever it says.
    if not found or re.match(rb"(?i)utf", found[1]):
        return None
    try:
        "".encode(name := found[1].decode())
    except LookupError:
        raise InputError(f"its declared encoding {name!r} is unknown; give --encoding") from None
    return name


def read(path: Path, options: Choices) -> Iterator[Rows]:
    elements = _elements(path, options["encoding"] or _declared(path))
    sample = list(itertools.islice(elements, 5000))
    if not any(own for *_, own in sample):
        raise InputError("this XML has no attributes, which are what stopwise reads; export as CSV")
    table = RecordTable(
        [(where, cells) for where, _, cells, own in sample if own], options, mixed=True
    )
    wanted = {table.keys[i] for i in table.columns.chosen}

    def holds(cells: dict[str, str], own: set[str]) -> bool:
        """Whether an element has all the wanted fields.

        Only its own attributes count, or each child would repeat its parent's value.
        """
        return bool(own & wanted) and wanted <= cells.keys()

    def records() -> Iterator[Record]:
        tags = {tag for _, tag, cells, own in sample if holds(cells, own)}
        for where, tag, cells, own in itertools.chain(sample, elements):
            if holds(cells, own):
                tags.add(tag)
                yield where, cells
            elif tag in tags:  # It is a row like the others, with an empty cell.
                yield where, cells | dict.fromkeys(wanted - own)

    rows = records()
    while some := list(itertools.islice(rows, BATCH)):
        yield table.rows(some)
