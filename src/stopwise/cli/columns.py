"""The command that shows what a file holds."""

import dataclasses
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .._utils.checks import printable
from ..options.reading import LayoutOptions
from .flags import Flags, with_flags
from .output import deliver
from .words import only_file

if TYPE_CHECKING:
    from ..readers.listing import ListedTable


@dataclasses.dataclass
class Listing:
    tables: list["ListedTable"]

    def to_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    def __str__(self) -> str:
        from ..results.report.outline import aligned

        lines = []
        for table in self.tables:
            if table.option:
                lines.append(f"{table.option}: {_cell(table.place)}")
            rows = [
                [
                    str(x.number),
                    f"{_cell(x.name)} and {x.alike:,} like it" if x.alike else _cell(x.name),
                    "numbers" if x.numeric else "text",
                    _cell(", ".join(x.first)),
                ]
                for x in table.columns
            ]
            lines += aligned([["", "column", "holds", "first values"], *rows])
        return "\n".join(lines)


def _cell(text: str) -> str:
    text = printable(text).replace("\n", "\\n")
    return text if len(text) <= 70 else text[:67] + "..."


@with_flags(LayoutOptions, outputs=["as_json"])
def columns(
    file: Annotated[str, typer.Argument(help="A file, or - for standard input.")],
    flags: Flags,
) -> None:
    """List the tables and columns that are found in a file, with their first values."""

    def work() -> Listing:
        from ..readers.choices import choices_of
        from ..readers.listing import tables

        return Listing(
            tables(
                only_file(file), choices_of({**flags.options(LayoutOptions), "skip_invalid": True})
            )
        )

    deliver(work, flags.output, needs_width=False)
