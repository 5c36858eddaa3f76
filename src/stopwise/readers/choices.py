"""What a reader is asked for, and how it refuses a bad cell."""

import codecs
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any, Literal, cast, get_args

from .._utils.batch import LARGEST
from .._utils.checks import show
from .._utils.errors import InputError
from ..options import checks
from ..options.checks import Column
from ..options.declaration import filled
from ..options.reading import ReadingOptions
from ..stats.estimands.base import is_plain_mean
from .numbers import is_missing

MAX_LINE = 2**22
"""Characters in a line."""
MAX_DEPTH = 64
"""Levels of nesting in JSON."""
BATCH = 2**16
WITH_PANDAS = (
    "Or load and shape it with pandas, and pass the data frame: stopwise.analyze(frame, COLUMN)"
)
"""The mend for any layout that is not read here."""
Role = Literal["run", "weight", "time", "per", "minus", "cluster", "pair_by", "trials", "step"]
ROLES: tuple[Role, ...] = get_args(Role)
"""The options that name one column beside the values."""

_SERIES = re.compile(r"[\s\[]{0,9}(?:[-+]?[\d.]{1,30}(?:[eE][-+]?\d+)?(?:[ ;]|, ?)){4}")


class Choices(ReadingOptions, total=False):
    columns: tuple[Column, ...]
    cluster: Column | None
    pair_by: Column | None
    trials: Column | None
    step: Column | None
    independent: bool
    """Whether the rows were declared so. Labels that repeat are then watched."""
    exact: bool
    """Whether `where` takes only the very spelling that it was given."""
    controls: tuple[str, ...]
    """Columns that are read beside those that were chosen."""
    gaps: bool
    """Whether a missing cell is a missing value of that column alone."""
    as_labels: bool
    """Whether every column is read as text, and none as values."""
    in_order: bool
    """Whether to refuse, row by row, a time that goes back."""
    listing: bool
    """Whether to stop as soon as the columns are known."""


def choices_of(
    given: Mapping[str, object], column: Column | Iterable[Column] | None = None
) -> Choices:
    options = filled(ReadingOptions, given)
    if len(asked := [key for key in ("weight", "time", "per") if given.get(key) is not None]) > 1:
        raise InputError(f"give --{asked[0]} or --{asked[1]}, but not both")
    others = [key for key in ("bounds", "controls", "clusters") if given.get(key) is not None]
    if asked == ["per"] and (others or not is_plain_mean(given.get("statistic"))):
        raise InputError(f"--per gives a ratio of two means; leave {[*others, 'statistic'][0]} out")
    return Choices(
        **options,
        columns=checks.columns("column", column),
        cluster=None,
        pair_by=None,
        trials=None,
        step=None,
        independent=bool(given.get("independent")),
        exact=False,
        controls=tuple(cast(Iterable[str], given.get("controls") or ())),
        gaps=given.get("nan_policy") == "omit",
        as_labels=False,
        in_order=False,
        listing=False,
    )


def is_weighted(options: ReadingOptions) -> bool:
    return any(x is not None for x in (options["weight"], options["time"], options["per"]))


def groups_of(options: Choices) -> tuple[Column, ...]:
    return checks.columns("by", options["by"])


def conditions_of(options: Choices) -> tuple[tuple[Column, object], ...]:
    return checks.conditions("where", options["where"])


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


LENIENT = "stopwise.cp1252"
"""Bytes that are not UTF-8 are read as Windows-1252. Digits are the same in every code page."""
codecs.register_error(LENIENT, _as_cp1252)


def invalid(options: Choices, where: str, problem: str) -> float:
    """NaN, which marks a row to skip and count, if the user asked for that."""
    if options["skip_invalid"]:
        return math.nan
    raise InputError(f"{where}: {problem}. Mend it, or skip such rows with --skip-invalid")


def refuse_a_series(where: str, name: str, cell: Any) -> None:
    """Skipping such cells would leave just the shortest series, so that is not offered."""
    if isinstance(cell, str) and _SERIES.match(cell):
        raise InputError(
            f"{where}: the cell in column {show(name)} holds a series of numbers, {show(cell)}. "
            f"Export the data with one value in each row. {WITH_PANDAS}"
        )


def bad_cell(options: Choices, where: str, name: str, cell: Any) -> float:
    refuse_a_series(where, name, cell)
    if cell is None or (isinstance(cell, str) and not cell.strip()):
        return invalid(options, where, f"the cell in column {show(name)} is empty")
    problem = f"{show(cell)} in column {show(name)} is not a finite number"
    return invalid(options, where, f"{problem} below {LARGEST:g}" if _is_huge(cell) else problem)


def bad_value(options: Choices, where: str, name: str, cell: Any) -> float:
    """NaN for a cell of values that is allowed to be missing.

    Any other bad cell raises an error.
    """
    if not (cell != cell or (is_missing(cell) and "inf" not in str(cell).lower())):
        return bad_cell(options, where, name, cell)
    try:
        return math.nan if options["gaps"] else bad_cell(options, where, name, cell)
    except InputError as error:
        raise InputError(
            f"{error}. For independent values, --nan-policy omit skips just the cell"
        ) from None


def _is_huge(cell: Any) -> bool:
    try:
        return LARGEST <= abs(float(cell)) < math.inf
    except (TypeError, ValueError, OverflowError):
        return False
