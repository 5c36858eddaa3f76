"""XML whose elements are records. It streams, expands no entities and fetches nothing."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.parsers import expat

from .._errors import InputError
from .columns import Rows
from .opening import CHUNK, open_text
from .options import BATCH, MAX_DEPTH, MAX_LINE, Options
from .records import Record, Records

_Element = tuple[str, dict[str, str], set[str]]
"""Where it stands, its attributes with those of its ancestors, and the names of its own."""


def _elements(path: Path, encoding: str | None) -> Iterator[_Element]:
    parser, found = expat.ParserCreate("utf-8"), []
    above: list[dict[str, str]] = [{}]

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(above) > MAX_DEPTH:
            raise InputError(f"the XML is nested deeper than the limit of {MAX_DEPTH} levels")
        own = {key: x for key, x in attributes.items() if not key.startswith(("xmlns", "xsi:"))}
        above.append(above[-1] | {"element": tag} | own)
        if own:
            found.append((f"line {parser.CurrentLineNumber}", above[-1], set(own)))

    def refuse(*declaration: Any) -> None:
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


def read(path: Path, options: Options) -> Iterator[Rows]:
    elements = _elements(path, options.encoding)
    sample = list(itertools.islice(elements, 5000))
    if not sample:
        raise InputError("this XML has no attributes, which are what stopwise reads; export as CSV")
    table = Records([(where, cells) for where, cells, _ in sample], options, mixed=True)
    wanted = {table.keys[i] for i in table.columns.chosen}
    # An element counts only for its own attributes, or each child would repeat its parent's value.
    records: Iterator[Record] = (
        (where, cells)
        for where, cells, own in itertools.chain(sample, elements)
        if own & wanted and (len(wanted) == 1 or wanted <= cells.keys())
    )
    while some := list(itertools.islice(records, BATCH)):
        yield table.rows(some)
