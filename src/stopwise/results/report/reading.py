"""What was read from files, in words."""

from collections.abc import Sequence

from ..._utils.checks import figure, show
from ..fields import Read
from ..result import Result

MOST = 8
"""Columns and files that are shown."""
_CAUSES = {
    "invalid": "invalid",
    "where": "not fitting --where",
    "unmatched": "not fitting --match",
    "marked_warmup": "marked as warm-up",
    "restart": "replaced after a restart",
    "summary": "closing summaries",
    "cut_short": "cut short",
    "empty": "empty",
    "other_kind": "records without the column",
    "other_part": "in other parts",
}


def rows(outputs: Sequence[Result]) -> list[tuple[str, str]]:
    """A row for each column and file, and one for what each file lost."""
    reads = {id(read): (one, read) for one in outputs for read in one.read}
    several = len({read.file for _, read in reads.values()}) > 1
    grouped = len({(read.file, read.column) for _, read in reads.values()}) < len(reads)
    shown = [
        ("read", f"{one.name}: " * grouped + _taken(read, several))
        for one, read in list(reads.values())[:MOST]
    ]
    if len(reads) > MOST:
        shown.append(("read", f"{len(reads) - MOST:,} more, which are in the JSON"))
    lost = (_lost(read, several) for _, read in reads.values() if read.left_out)
    return shown + [("left out", text) for text in list(dict.fromkeys(lost))[:MOST]]


def _taken(read: Read, named: bool) -> str:
    column = read.column if read.column.isdigit() else show(read.column)
    unit, _, end = read.end.rpartition(" ")
    span = f"{read.start} to {read.end}"
    if unit in ("line", "row"):
        span = f"{unit}s {read.start.rpartition(' ')[2]} to {end}"
    first, last = figure(read.first, 7), figure(read.last, 7)
    values = f"{read.n:,} values, the first {first} and the last {last}"
    return f"column {column}{f' of {show(read.file)}' * named}, {span}: " + (
        f"one value, {first}" if read.n == 1 else values
    )


def _lost(read: Read, named: bool) -> str:
    counts = ", ".join(f"{n:,} {_CAUSES[cause]}" for cause, n in read.left_out.items())
    return counts + f", in {show(read.file)}" * named
