"""Put the event simulations of several systems on one clock, so that they can be paired."""

from collections.abc import Iterable, Mapping

from ..sources.base import Cursor
from ..sources.windowing import WindowCursor, agree_on_clock


def lacking_openings(cursors: Mapping[int, Cursor]) -> list[int]:
    """The systems that must simulate more before a clock can be chosen. Empty for other sources."""
    each = cursors.items()
    return [k for k, cursor in each if isinstance(cursor, WindowCursor) and cursor.lacks_opening]


def share_a_clock(cursors: Iterable[Cursor]) -> None:
    """Give any event simulations among these the clock that suits the first."""
    on_clock = [cursor for cursor in cursors if isinstance(cursor, WindowCursor)]
    if on_clock:
        agree_on_clock(on_clock)
