"""The view that suits a tally."""

from collections.abc import Sequence

from ..clock_tally import ClockTally
from ..gapped_tally import GappedTally
from ..paired_tally import PairedTally
from ..tally import Tally
from .base import Estimates
from .clock import OverTime
from .curves import Band
from .difference import Difference
from .missing import WithGaps
from .pairs import StoredPairs
from .single import OneSystem


def view_of(tally: Tally, deciding: Sequence[int]) -> Estimates:
    """The estimates from a tally. The `deciding` rows set the length of an automatic warm-up."""
    return with_any_band(_row_by_row(tally, deciding))


def with_any_band(rows: Estimates) -> Estimates:
    """The rows with what the steps share, if they are the steps of curves."""
    return Band(rows) if rows.settings.curves else rows


def _row_by_row(tally: Tally, deciding: Sequence[int]) -> Estimates:
    if isinstance(tally, PairedTally):
        first, second = (
            _row_by_row(side, _rows_behind(tally, side, deciding))
            for side in (tally.first, tally.second)
        )
        return Difference(tally, first, second)
    if isinstance(tally, ClockTally):
        return OverTime(tally, deciding)
    if isinstance(tally, GappedTally):
        return WithGaps(tally)
    if tally.settings.pair:
        return StoredPairs(tally, deciding)
    return OneSystem(tally, deciding)


def _rows_behind(pair: Tally, side: Tally, deciding: Sequence[int]) -> list[int]:
    """The rows of one system that read the same outputs as these rows of a pair do."""
    if not pair.n:
        return []
    read = {place for row in deciding for place in pair.target_list.entries[row].outputs}
    entries = side.target_list.entries
    rows = [row for row, entry in enumerate(entries) if read & set(entry.outputs)]
    return rows or list(range(len(entries)))
