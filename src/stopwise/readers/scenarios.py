"""A table of scenarios, with a row for each."""

import contextlib

from .._utils.errors import InputError
from .choices import Choices, choices_of
from .runs import FileReader, Files


def rows_of(path: str) -> list[dict[str, str]]:
    """Every cell as text, by the name of its column."""
    options = choices_of({"header": True}) | Choices(as_labels=True)
    found: list[dict[str, str]] = []
    with contextlib.ExitStack() as stack:
        files = Files([path], options, stack)
        for rows in FileReader(files.paths[0], files.titles[0], options):
            columns = {
                side.name: [labels[int(code)] for code in codes]
                for side, codes in rows.sides("by")
                for labels in [list(side.codes or ())]
            }
            if len(columns) < len(rows.sides("by")):
                raise InputError(f"two columns of {files.titles[0]} have one name; rename one")
            found += [
                dict(zip(columns, x, strict=True)) for x in zip(*columns.values(), strict=True)
            ]
    return found
