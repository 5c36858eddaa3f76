"""What was read from files, in words."""

from collections.abc import Iterable

from ..._utils.checks import figure, show
from ..estimate import Estimate
from ..fields import Read

MOST = 8
"""The most columns and files that are shown."""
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


def rows(outputs: Iterable[Estimate]) -> list[tuple[str, str]]:
    """A row for each column and file, and one for what each file lost."""
    reads = list({id(read): (one, read) for one in outputs for read in one.read}.values())
    names_files = len({read.file for _, read in reads}) > 1
    names_groups = len({(read.file, read.column) for _, read in reads}) < len(reads)
    shown = []
    for one, read in reads[:MOST]:
        text = _taken(read, names_files)
        shown.append(("read", f"{one.name}: {text}" if names_groups else text))
    if len(reads) > MOST:
        shown.append(("read", f"{len(reads) - MOST:,} more, which are in the JSON"))
    lost = dict.fromkeys(_lost(read, names_files) for _, read in reads if read.left_out)
    return shown + [("left out", text) for text in list(lost)[:MOST]]


def _taken(read: Read, names_file: bool) -> str:
    column = read.column if read.column.isdigit() else show(read.column)
    if names_file:
        column += f" of {show(read.file)}"
    unit, _, end = read.end.rpartition(" ")
    span = f"{read.start} to {read.end}"
    if unit in ("line", "row"):
        span = f"{unit}s {read.start.rpartition(' ')[2]} to {end}"
    first, last = figure(read.first, 7), figure(read.last, 7)
    if read.n == 1:
        return f"column {column}, {span}: one value, {first}"
    return f"column {column}, {span}: {read.n:,} values, the first {first} and the last {last}"


def _lost(read: Read, names_file: bool) -> str:
    counts = ", ".join(f"{n:,} {_CAUSES[cause]}" for cause, n in read.left_out.items())
    return f"{counts}, in {show(read.file)}" if names_file else counts
