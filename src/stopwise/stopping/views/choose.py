"""The view that suits a tally."""

from collections.abc import Sequence

from ..gapped_tally import GappedTally
from ..paired_tally import PairedTally
from ..tally import Tally
from .base import Estimates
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
        first, second = _row_by_row(tally.first, deciding), _row_by_row(tally.second, deciding)
        return Difference(tally, first, second)
    if isinstance(tally, GappedTally):
        return WithGaps(tally)
    if tally.settings.pair:
        return StoredPairs(tally, deciding)
    return OneSystem(tally, deciding)
