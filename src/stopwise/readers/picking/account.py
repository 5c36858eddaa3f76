"""Keep count of what is read, so that a result can show it."""

from collections import Counter
from collections.abc import Sequence

from ..._utils.batch import Array
from ..._utils.checks import show
from ...results.fields import Read
from ..numbers import require_one_unit
from .columns import Rows
from .observations import RowFilter


class ReadCounts:
    """The counts of the rows of one group in one file."""

    def __init__(self) -> None:
        self.n, self.dropped = 0, Counter[str]()
        self.first: Array | None = None
        self.last: Array | None = None

    def note(self, rows: Rows) -> None:
        if len(rows):
            self.first = rows.values[:, 0].copy() if self.first is None else self.first
            self.last, self.n = rows.values[:, -1].copy(), self.n + len(rows)

    def reads(self, file: str, sieve: RowFilter) -> list[Read]:
        """One for each column. What is left out is counted over the whole file."""
        if self.first is None or self.last is None or not sieve.columns:
            return []
        (start, end), left_out = sieve.columns.places, sieve.left_out | dict(+self.dropped)
        ends = zip(sieve.columns.labels, self.first.tolist(), self.last.tolist(), strict=True)
        units = (sieve.columns.units.get(index, "") for index in sieve.columns.chosen)
        return [
            Read(file, name, start, end, self.n, a, b, left_out, unit)
            for (name, a, b), unit in zip(ends, units, strict=True)
        ]


def require_same_units(*by_file: Sequence[Read]) -> None:
    """Each file's columns are in the same order."""
    for reads in zip(*by_file, strict=False):
        require_one_unit((f"{show(x.column)} of {show(x.file)}", x.unit) for x in reads)
