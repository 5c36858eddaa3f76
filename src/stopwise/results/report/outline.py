"""What a report says, in order. It is drawn as text here, and as HTML in `html`."""

import textwrap
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from ..._utils.checks import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Cells(NamedTuple):
    rows: list[list[str]]
    """The header, and then the rows."""
    narrow: Callable[[], list[list[list[str]]]] | None = None
    """A function that gives the same cells as several tables that fit a terminal."""


class Facts(NamedTuple):
    rows: list[tuple[str, str]]
    """A label and a text for each fact."""
    name: str | None = None


class Picture(NamedTuple):
    figure: "Figure | None"
    about: str


class Fold(NamedTuple):
    """What stays closed on a page until it is asked for."""

    title: str
    blocks: "Sequence[Block]"


class Heading(NamedTuple):
    text: str


Block = Cells | Facts | Picture | Fold | Heading | str


class Outline(NamedTuple):
    verdict: str
    is_fine: bool
    blocks: Sequence[Block]
    origin: str
    """The version, the method and the seed."""


def as_text(outline: Outline) -> str:
    lines = [outline.verdict]
    for block in outline.blocks:
        if isinstance(block, Cells):
            tables = block.narrow() if block.narrow else [block.rows]
            lines.append("\n\n".join("\n".join(aligned(rows)) for rows in tables))
        elif isinstance(block, Facts):
            if block.name is not None:
                lines.append(
                    f"column {block.name}" if block.name.isdigit() else one_line(block.name)
                )
            lines += labelled(block.rows)
        elif isinstance(block, Heading):
            lines.append(f"{block.text}:")
        elif isinstance(block, str):
            lines.append(f"  {block}")
    return printable("\n".join([*lines, outline.origin]))


def one_line(text: str) -> str:
    return text.replace("\n", "\\n")


def without_empty_columns(rows: list[list[str]]) -> list[list[str]]:
    """A header and its rows, without the columns in which every row is empty."""
    filled = [k for k in range(len(rows[0])) if any(row[k] for row in rows[1:])]
    return [[row[k] for k in filled] for row in rows]


def from_records(records: Sequence[dict[str, str]]) -> list[list[str]]:
    """A header and a row for each record. Columns that would be empty are left out."""
    return without_empty_columns([list(records[0]), *(list(one.values()) for one in records)])


def aligned(rows: list[list[str]]) -> list[str]:
    cells = [list(map(printable, row)) for row in rows]
    sizes = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, sizes)).rstrip() for row in cells]


def labelled(rows: list[tuple[str, str]]) -> list[str]:
    lines = []
    for label, text in rows:
        lead = f"  {label:<15} "
        for line in text.splitlines():
            lines += textwrap.wrap(
                line, 100, initial_indent=lead, subsequent_indent=" " * 18, break_on_hyphens=False
            )
            lead = " " * 18
    return lines
