"""Cut lines of text into cells, and tell what separates them."""

import csv
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

from ..._utils.checks import show
from ..._utils.errors import InputError
from .. import numbers
from ..choices import Choices
from .table import Row, has_names, is_blank, is_text, usual_width

WHOLE_LINE = "\x1f"
"""The delimiter of a file with one column."""

_SPREADSHEET_ERROR = r"(?!#(?:N/A|NV|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|SPILL!|#+\s*$))"
_FRAME = r"```\w*\s*$|\+[-=]{2}[-=+]*\+\s*$|\(\d+ rows?\)\s*$"  # Round a pasted or printed table.
COMMENT = re.compile(rf"[ \t]*(?:{_SPREADSHEET_ERROR}#|#+\s*$|@[ \t]|@TYPE|% |%$|//|{_FRAME})")
_REMARK = re.compile(rf"(?<=\d)\s+{_SPREADSHEET_ERROR}#.*")
_OPENS_QUOTE = re.compile(r'(?:^|[,;\t|]) *"[^"]*(?:""[^"]*)*$')
_WORD = re.compile(r'"([^"]*)"(?!\S)|([^ \t\r\f\v]+)')


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [quoted or bare for quoted, bare in _WORD.findall(_REMARK.sub("", line))]
    if delimiter == WHOLE_LINE:
        line = _REMARK.sub("", line)
    if '"' not in line:
        return line.split(delimiter)
    # Under a wrong delimiter a quoted line break is outside any field, so give it line by line.
    lines = (part + "\n" for part in line.split("\n")) if "\n" in line else [line]
    return next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))


def aligned_names(line: str) -> list[str]:
    """Names that may hold single spaces, since wider gaps part them."""
    return re.split(r"\s{2,}|\t", line.strip())


def _is_open(line: str) -> bool:
    """Whether the line ends inside quoted text. A mark within a field, as in 5", opens nothing."""
    return bool(line.count('"') % 2 and _OPENS_QUOTE.search(line))


def joined(lines: list[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Lines, joined where quoted text goes on over the next few."""
    i = 0
    while i < len(lines):
        (number, line), end = lines[i], i
        if _is_open(line) and not COMMENT.match(line):
            following = range(i + 1, min(i + 100, len(lines)))
            end = next((j for j in following if lines[j][1].count('"') % 2), i)
        yield number, "\n".join(text for _, text in lines[i : end + 1])
        i = end + 1


def split_all(lines: list[tuple[int, str]], delimiter: str) -> list[Row]:
    """Rows for judging the layout. Those with an unclosed quotation mark are left out."""
    whole = [(i, x) for i, x in lines if not _is_open(x)] or lines
    rows = [(i, split(x, delimiter)) for i, x in whole]
    width, _ = usual_width(rows)
    for (_, cells), (_, line) in zip(rows[:200], whole, strict=False) if delimiter == " " else ():
        names = aligned_names(line) if len(cells) > width > 1 else []
        if len(names) == width and all(map(is_text, names)):
            cells[:] = names
    if len(rows) > 1 and len(rows[0][1]) == width - 1 and all(map(is_text, rows[0][1])):
        # R, and pandas when it prints, leave the column of row names out of the header.
        quoted = all(x.startswith('"') for _, x in whole)
        aligned = len({len(x) for _, x in whole}) == 1 and whole[0][1].startswith(" ")
        if quoted or (aligned and delimiter == " " and not whole[0][1].endswith(" ")):
            rows[0][1].insert(0, "")
    return [row for row in rows if not is_blank(row[1]) or width == 1]


@dataclass(frozen=True, kw_only=True)
class _Fit:
    """How well one delimiter cuts some lines into a table."""

    is_steady: bool
    """Whether most rows, from the first one of numbers on, have the same number of cells."""
    has_header: bool
    numeric_fraction: float
    """The fraction of those rows' cells that are numbers, to one decimal."""
    usual_fraction: float
    """The fraction of all rows that have the usual number of cells."""
    names_the_columns: bool
    """Whether the header has the names that the user asked for."""

    @property
    def score(self) -> tuple[bool, bool, float]:
        """Greater is better."""
        return self.is_steady, self.has_header, self.numeric_fraction


def _fit_of(delimiter: str, lines: list[tuple[int, str]], options: Choices) -> _Fit | None:
    """How well a delimiter cuts the lines into a table. None if it does not at all."""
    if delimiter not in (WHOLE_LINE, " ") and not any(delimiter in line for _, line in lines):
        return None
    rows = split_all(lines[:100] + lines[100:][-100:], delimiter)
    width, usual_fraction = usual_width(rows)
    if not width or (width == 1 and delimiter != WHOLE_LINE):
        return None
    start = next(
        place
        for place, (_, cells) in enumerate(rows)
        if len(cells) == width and any(map(numbers.is_number, cells))
    )
    body = rows[start:]
    is_steady = usual_width(body)[1] >= 0.6 and len(body) >= min(len(rows) // 4, 20)

    heads = [cells for _, cells in rows[: start + 1] if not any(map(numbers.is_number, cells))]
    has_header = bool(heads) and len(heads[-1]) == width
    if delimiter == WHOLE_LINE and has_header:  # "a,b" above "1,5" names two columns.
        has_header = "," not in heads[-1][0] or lines[0][1].startswith('"')

    body_cells = [cell for _, cells in body for cell in cells]
    return _Fit(
        is_steady=is_steady,
        has_header=has_header,
        numeric_fraction=round(sum(map(numbers.is_number, body_cells)) / len(body_cells), 1),
        usual_fraction=usual_fraction,
        names_the_columns=is_steady and has_header and has_names(heads[-1], options),
    )


def sniff(lines: list[tuple[int, str]], options: Choices) -> str:
    """The delimiter of these numbered lines."""
    tried = {x: _fit_of(x, lines, options) for x in ("\t", ";", "|", WHOLE_LINE, ",", " ")}
    fits = {delimiter: fit for delimiter, fit in tried.items() if fit}
    if not fits:
        return WHOLE_LINE
    naming = [delimiter for delimiter, fit in fits.items() if fit.names_the_columns]
    if len(naming) == 1:
        return naming[0]

    best_fraction = max(fit.usual_fraction for fit in fits.values())
    for delimiter in "\t;|":  # These are rare in text, so a steady one wins, unless it is stray.
        fit = fits.get(delimiter)
        if fit and fit.is_steady and (fit.has_header or fit.usual_fraction >= 0.75 * best_fraction):
            return delimiter

    best = max(fits, key=lambda delimiter: fits[delimiter].score)
    rivals = [x for x in ", " if x in fits and fits[x].score == fits[best].score]
    if best != WHOLE_LINE or not rivals:
        return best
    return _one_column_or_two(lines, rivals[0], fits[best].has_header, options)


def _one_column_or_two(
    lines: list[tuple[int, str]], rival: str, has_header: bool, options: Choices
) -> str:
    """`WHOLE_LINE`, or the `rival` delimiter that fits as well. If nothing tells, an error."""
    # Both "1,5" and "1 500" are one number or two.
    if any(str(column) != "1" for column in options["columns"] if str(column).isdigit()):
        return rival
    if _starts_with_steps(lines[:20], rival) and not options["decimal"]:
        return rival
    if options["decimal"] or has_header:
        return WHOLE_LINE
    number, line = next(
        (i, x) for i, x in lines if len(split(x, rival)) > 1 and numbers.is_number(x)
    )
    raise InputError(
        f"line {number}: {show(line)} may be one number or two. For two columns give --delimiter "
        f"{'space' if rival == ' ' else rival}; for one, give its decimal mark with --decimal"
    )


def _starts_with_steps(lines: list[tuple[int, str]], delimiter: str) -> bool:
    firsts = [int(x) for _, line in lines if (x := split(line, delimiter)[0]).isdecimal()]
    moves = {b - a for a, b in itertools.pairwise(firsts)}
    return len(firsts) > 8 and len(moves) == 1 and moves.pop() > 0
