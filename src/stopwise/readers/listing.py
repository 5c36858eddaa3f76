"""The tables and columns that are found in a file, with their first values."""

import contextlib
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from .._utils.checks import figure
from .._utils.errors import InputError
from .choices import Choices
from .formats import detection, excel, text
from .layout import logs
from .opening import chunks
from .picking.columns import Listed
from .picking.labels import label_of
from .runs import Files

FIRST, MOST_TABLES, MOST_READ = 3, 50, 40
"""Values shown of a column; tables listed; and columns whose values take a reading of their own."""
MOST_ALIKE = 10


@dataclass(frozen=True)
class ListedColumn:
    number: int
    name: str
    numeric: bool
    first: list[str]
    alike: int
    """Further columns that differ from it by an index alone, and are not listed."""


@dataclass(frozen=True)
class ListedTable:
    option: str
    """What picks it, if the file has several."""
    place: str
    columns: list[ListedColumn]


def tables(path: str, options: Choices) -> list[ListedTable]:
    with contextlib.ExitStack() as stack:
        source = Files([path], options, stack)
        file, title = source.paths[0], source.titles[0]
        assert isinstance(file, Path)
        found, errors = [], []
        for option, place, own in list(_choices(file, options)) or [("", "", options)]:
            try:
                found.append(ListedTable(option, place, _columns(file, own, title)))
            except InputError as error:
                errors.append(error)
    if not found:
        raise errors[0]
    return found


def _choices(file: Path, options: Choices) -> Iterator[tuple[str, str, Choices]]:
    if options["table"] or options["sheet"] or options["match"]:
        return
    # The plain reading reports these.
    with contextlib.suppress(InputError, OSError, *detection.DAMAGE):
        reader = detection.reader_of(file, options | Choices(table=1))
        if reader is excel.read and len(titles := excel.titles(file)) > 1:
            for k, name in enumerate(titles[:MOST_TABLES], 1):
                yield f"--sheet {k}", name, options | Choices(sheet=k)
        if reader is text.read:
            for k, span in enumerate(
                logs.tables(chunks(file, options["encoding"]), MOST_TABLES), 1
            ):
                yield (
                    f"--table {k}",
                    f"lines {span.first} to {span.last}",
                    options | Choices(table=k),
                )


def _columns(file: Path, options: Choices, title: str) -> list[ListedColumn]:
    try:
        next(detection.read(file, options | Choices(listing=True), title))
    except Listed as listed:
        names, numeric, sample = listed.args
    found, numeric, reads = [], set(numeric), itertools.count()
    shapes = [re.sub(r"\[\d+\](?=[.\[])", "[]", name) for name in names]
    counts = Counter(shapes)
    for i, (name, shape) in enumerate(zip(names, shapes, strict=True)):
        if not counts[shape]:
            continue
        alike = counts.pop(shape) - 1 if shape != name and counts[shape] > MOST_ALIKE else 0
        first = [label_of(cells[i]) for cells in sample[:FIRST]]
        if not first and i in numeric and next(reads) < MOST_READ:
            with contextlib.suppress(InputError, StopIteration):
                rows = next(detection.read(file, options | Choices(columns=(i + 1,)), title))
                first = [figure(x, 7) for x in rows.values[0, :FIRST]]
        found.append(ListedColumn(i + 1, name, i in numeric, first, alike))
    return found
