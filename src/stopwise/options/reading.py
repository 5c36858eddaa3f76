"""The options for reading files and streams."""

import re
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, TypedDict

from .._utils.checks import count, pattern
from . import checks
from .checks import Column
from .declaration import READING, Flag, Option
from .groups import Clustering, Counting, DataOptions, Pairing, RunOptions, WarmupOfData

_COLUMN, _CHARACTER, _NUMBER = (
    Flag(READING),
    Flag(READING, str, "CHARACTER"),
    Flag(READING, int, "N"),
)


class LayoutOptions(TypedDict, total=False):
    """Where the table is, and how it is written."""

    match: Annotated[
        str | re.Pattern[str] | None,
        Option(
            "A regular expression. Each line that matches is a row, and each named group a column.",
            check=pattern,
            flag=Flag(READING, str, "REGEX"),
        ),
    ]
    delimiter: Annotated[
        str | None,
        Option(
            "What separates the columns: one character, tab or space.",
            check=checks.delimiter,
            flag=_CHARACTER,
        ),
    ]
    decimal: Annotated[
        str | None,
        Option(
            "The decimal mark: a point or a comma.",
            check=checks.as_flag(checks.one_of(".", ",")),
            flag=_CHARACTER,
        ),
    ]
    encoding: Annotated[
        str | None,
        Option(
            "The file's encoding, such as utf-16 or cp1251.",
            check=checks.encoding,
            flag=Flag(READING),
        ),
    ]
    header: Annotated[
        bool | None, Option("Whether the first row holds names.", flag=Flag(READING, bool))
    ]
    comment: Annotated[
        str | None,
        Option("What comment lines start with; '' for none.", flag=Flag(READING, str, "TEXT")),
    ]
    table: Annotated[
        int | None,
        Option("Which of several tables, from 1.", check=checks.as_flag(count), flag=_NUMBER),
    ]
    sheet: Annotated[
        str | int | None,
        Option("Which sheet of a workbook: name, or number from 1.", flag=Flag(READING)),
    ]


class ReadingOptions(LayoutOptions, total=False):
    where: Annotated[
        Mapping[Any, Any] | Iterable[str | tuple[Column, object]] | None,
        Option(
            "Keep the rows that fit NAME=VALUE, or a comparison such as 'time>70'. There may be "
            "several.",
            check=checks.conditions,
            flag=Flag(READING, list[str], "NAME=VALUE"),
        ),
    ]
    by: Annotated[
        Column | Iterable[Column] | None,
        Option(
            "A result for each label in this column, or for each combination in several.",
            check=checks.columns,
            flag=Flag(READING, list[str]),
        ),
    ]
    run: Annotated[
        Column | None, Option("The column that tells independent runs apart.", flag=_COLUMN)
    ]
    part: Annotated[
        int | None,
        Option(
            "If a step column starts again, which stretch to take, from 1.",
            check=checks.as_flag(count),
            flag=_NUMBER,
        ),
    ]
    weight: Annotated[Column | None, Option("A column to weight the mean by.", flag=_COLUMN)]
    time: Annotated[
        Column | None,
        Option("Average over this column: each value holds until the next row.", flag=_COLUMN),
    ]
    per: Annotated[
        Column | None, Option("Divide the mean by the mean of this column.", flag=_COLUMN)
    ]
    minus: Annotated[
        Column | None,
        Option("Subtract this column from the values, as a start from an end.", flag=_COLUMN),
    ]
    skip_invalid: Annotated[
        bool,
        Option(
            "Skip and count rows with an empty cell, NA or text.", False, flag=Flag(READING, bool)
        ),
    ]


class AnalyzeOptions(DataOptions, Clustering, Counting, ReadingOptions, WarmupOfData, total=False):
    pass


class CompareOptions(RunOptions, AnalyzeOptions, Pairing, total=False):
    pass
