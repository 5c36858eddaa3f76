"""Keep count of what is read, so that a result can show it."""

from collections import Counter

from ..._utils.batch import Array
from ...results.fields import Read
from .columns import Rows
from .observations import RowFilter


class ReadCounts:
    """For the rows of one group in one file."""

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
        return [Read(file, name, start, end, self.n, a, b, left_out) for name, a, b in ends]
