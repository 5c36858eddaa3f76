"""What pairing or controls leave of some raw values, and the rare jump that it may hide.

A model may have a fee, a deadline, a cap or a barrier. A small change flips it in few pairs, and
the other pairs differ smoothly. The differences then look tame, though the jump is in plain sight
in each system's own values. So a remainder carries the room for one more value as far from its mean
as the range of the raw values. The rule decides whether an interval takes that room.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._utils.batch import Array
from ..._utils.checks import figure
from ..diagnostics.standard_error import standard_error
from ..intervals.objections import FEWEST_EVENTS
from ..series import Series, Unseen, beyond, median, quartiles
from .unseen_values import added, rounding_of, without_rounding

HARDLY = 1e-3
"""A change that counts as none, as a fraction of the distance between the raw quartiles.

Numbers are often printed this roughly.
"""


def as_difference(
    series: Series,
    systems: Sequence[Series],
    independent: bool,
    unit: float = 1.0,
    pairs: Array | None = None,
) -> Series:
    """The series that pairing left of two `systems`, which are divided by `unit` in it.

    Give the plain differences as `pairs` if the series varies for another reason too, as it does
    when it is a fraction of the second system, or when values are missing.
    """
    if _needs_no_room(series, independent):
        return series
    series = without_rounding(series, rounding_of(*systems) / unit)
    series = _with_jump(series, systems, independent, unit)
    candidates = [(series.values, unit)]
    if pairs is not None:
        candidates.append((pairs, 1.0))
    for values, size in candidates:
        usual = median(values)
        gaps = values - usual
        claim = f"the difference has been {_usual_in_words(usual, gaps)}"
        if room := _room_if_unvaried(gaps * size, claim, systems, independent, unit):
            return replace(series, unseen=added(series.unseen, room))
    return series


def _usual_in_words(usual: float, gaps: Array) -> str:
    """The usual difference, which is given in full only if most pairs have just that one."""
    is_exact = median(np.abs(gaps)) <= 1e-7 * abs(usual)
    return figure(usual, 6) if is_exact else f"close to {figure(usual, 2)}"


def as_controlled(series: Series, output: Series, independent: bool, residuals: Array) -> Series:
    """The series that controls left of an `output`.

    `residuals` has each block's distance from what the controls explain.
    """
    if _needs_no_room(series, independent):
        return series
    series = without_rounding(series, rounding_of(output))
    series = _with_jump(series, [output], independent, 1.0)
    claim = "the controls have explained the output"
    room = _room_if_unvaried(residuals, claim, [output], independent, 1.0)
    return replace(series, unseen=added(series.unseen, room))


def _needs_no_room(series: Series, independent: bool) -> bool:
    """Whether it has no mean, or has bounds, which already say how far out a value can lie."""
    return math.isnan(series.mean) or (independent and series.is_bounded)


def _with_jump(series: Series, inputs: Sequence[Series], independent: bool, unit: float) -> Series:
    """The series with its `raw` and its `jump`.

    The usual interval answers for values as far out as those that it has seen. The jump is the rest
    of the raw range, in squares, so it vanishes where pairing has taken little away.
    """
    raw = tuple(origin for one in inputs for origin in one.raw or (one,))
    widest = max(raw, key=lambda one: _pull_of_one_value(one, independent))
    pull = _pull_of_one_value(widest, independent) / unit
    if not pull > 0:
        return replace(series, raw=raw)
    count = series.n / series.grain
    if not independent:
        count = min(count, _independent_count(widest))
    least, most = series.range
    seen_below = (series.mean - least) / count
    seen_above = (most - series.mean) / count
    jump = Unseen(beyond(pull, seen_below), beyond(pull, seen_above), is_whole=False)
    return replace(series, raw=raw, jump=jump)


def _room_if_unvaried(
    gaps: Array, claim: str, raw: Sequence[Series], independent: bool, unit: float
) -> Unseen | None:
    """The room for a jump that even existing data gets, if nearly all the `gaps` are 0.

    Such values give no interval of their own. `claim` opens the warning.
    """
    raw_spread = max(np.ptp(quartiles(one.values)) for one in raw)
    moved = np.abs(gaps) > HARDLY * raw_spread
    starts = moved if independent else moved & np.diff(moved, prepend=False)
    events = int(np.count_nonzero(starts))
    # A run with a few events understates them too, so the room fades only after that.
    weight = min(2 - events / FEWEST_EVENTS, 1)
    if weight <= 0 or 2 * np.count_nonzero(moved) >= len(moved):
        return None
    margin = weight * max(_pull_of_one_value(one, independent) for one in raw) / unit
    if not margin:
        return None
    times = {0: "every time", 1: "all but 1 time"}.get(events, f"all but {events} times")
    warning = (
        f"{claim} {times} so far, so the run says little of how it may vary. The interval allows "
        "for a rare change as large as the range of the values themselves, and for none larger"
    )
    return Unseen(margin, margin, is_whole=True, warning=warning, events=events)


def _pull_of_one_value(series: Series, independent: bool) -> float:
    """How far its mean moves if one independent value moves by the range of them all."""
    if independent:
        return series.span / series.n
    count, (least, most) = _independent_count(series), series.range
    return min((most - least) / min(count, series.n / series.grain), series.span / count)


def _independent_count(path: Series) -> float:
    """How many independent values a path is worth, and at most its length."""
    error = standard_error(path, False)
    return min(path.n, path.variance / error**2) if error else path.n
