"""What a result says of the room for a rare jump, which pairing or controls may hide.

A run has that room in its interval, and says so where it cost something. Existing data keeps its
interval, and gets a warning where the room would matter.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ..._utils.checks import figure
from ..._utils.quantiles import normal_quantile
from ...results.amend import amend
from ...results.fields import JumpRoom
from ...results.report.numbers import roughly, rounded
from ...results.result import Result
from ...stats.diagnostics.forecast import growth_to
from ...stats.estimands.target import Target, reach_of_jump
from ...stats.series import beyond
from ..rule import Rule

NEARLY_TOO_WIDE = 0.7
"""An interval that ends a run is within about one step between checks of its target width."""


def jump_room(rule: Rule, target: Target, level: float) -> JumpRoom | None:
    """The room for a rare jump.

    None if no variation was taken away, or if the rule takes it that nothing can flip.
    """
    settings, reach = rule.settings, reach_of_jump(target, level)
    if not reach or settings.method != "default" or settings.timed:
        return None
    return JumpRoom(*reach, settings.allows_jumps, "pairs" if settings.pair else "values")


def with_cost_of_jumps(one: Result, could_have_stopped: bool) -> Result:
    """The result, marked if the room for a jump kept its run going.

    `could_have_stopped` says that the run is longer than the least that the rule allows.
    """
    room = one._trace.jump
    if not (room and room.is_included and could_have_stopped and math.isfinite(one.width)):
        return one
    without = sum(_sides_without(one, room))
    is_most = one.width >= math.sqrt(2) * without
    if one.reason == "side_settled" or one.target_width is None:
        prolonged = is_most and one.threshold is not None
    elif one.converged:
        prolonged = is_most and one.width > NEARLY_TOO_WIDE * one.target_width
    else:
        prolonged = one.width > one.target_width and (is_most or without <= one.target_width)
    return _marked(one, replace(room, prolonged=prolonged))


def with_word_on_jumps(one: Result) -> Result:
    """The result, with what the room for a jump means for its verdict and its width."""
    room = one._trace.jump
    if not (room and math.isfinite(one.width)):
        return one
    if not room.is_included:
        return amend(one, _warning(one, room))
    if one.verdict != "undecided":
        return one
    gap, side = _towards_threshold(one, _sides_without(one, room))
    return _marked(one, replace(room, withheld_verdict=side < gap))


def growth_to_decide(one: Result) -> float | None:
    """How many times its values would give a verdict, if the interval has room for a jump."""
    room = one._trace.jump
    if not (room and room.is_included):
        return None
    gap, usual = _towards_threshold(one, _sides_without(one, room))
    _, jump = _towards_threshold(one, (room.below, room.above))
    return growth_to(gap, usual, jump) if jump > usual else None


def _marked(one: Result, room: JumpRoom) -> Result:
    return replace(one, _trace=replace(one._trace, jump=room))


def _sides(one: Result) -> tuple[float, float]:
    return one.estimate - one.low, one.high - one.estimate


def _sides_without(one: Result, room: JumpRoom) -> tuple[float, float]:
    below, above = _sides(one)
    return beyond(below, room.below), beyond(above, room.above)


def _towards_threshold(one: Result, sides: tuple[float, float]) -> tuple[float, float]:
    """The distance to the threshold, and the one of these sides that faces it."""
    assert one.threshold is not None
    below, above = sides
    if one.estimate > one.threshold:
        return one.estimate - one.threshold, below
    return one.threshold - one.estimate, above


def _warning(one: Result, room: JumpRoom) -> dict[str, str]:
    """A warning for existing data, if the room would undo the verdict or double the width.

    Pairs that hardly vary have some of that room already, and their own warning about it.
    """
    below, above = _sides(one)
    low = one.estimate - math.hypot(below, room.below)
    high = one.estimate + math.hypot(above, room.above)
    threshold = one.threshold or 0.0
    if one.verdict in ("above", "below") and low <= threshold <= high:
        effect = f"would not be clearly {one.verdict} {figure(threshold, 12)}"
        needed = _count_to_settle(one, partial(_growth_to_keep_verdict, one, room))
    elif high - low >= 2 * one.width and "hardly_varies" not in one.warning_codes:
        effect = f"would be {roughly((high - low) / one.width)} times as wide"
        needed = _count_to_settle(one, partial(_growth_to_keep_width, one, room))
    else:
        return {}
    hider = "pairing" if room.counts == "pairs" else "controls"
    ends = f"{rounded(low, high - low)} to {rounded(high, high - low)}"
    counts = "clusters" if one.clusters else room.counts
    return {
        "hidden_jump": f"{hider} can hide a rare jump, as when a small change tips a fee, a "
        f"deadline or a cap. With room for one, the interval {effect}: {ends}. About "
        f"{roughly(needed)} {counts} in all would settle it. If nothing in the model can flip like "
        'that, say so by choosing method="classical" (--method classical)'
    }


def _growth_to_keep_verdict(one: Result, room: JumpRoom, wider: float) -> float:
    """The factor on n at which the verdict holds, with a room that is `wider` times this one."""
    gap, usual = _towards_threshold(one, _sides(one))
    _, jump = _towards_threshold(one, (room.below, room.above))
    return growth_to(gap, usual, wider * jump)


def _growth_to_keep_width(one: Result, room: JumpRoom, wider: float) -> float:
    """The factor on n at which a room that is `wider` times this one no longer doubles a width."""
    usual = one.width
    if one.standard_error:
        usual = 2 * normal_quantile((1 - one.confidence_level) / 2) * one.standard_error
    return (wider * (room.below + room.above) / usual) ** 2 / 3


def _count_to_settle(one: Result, growth: Callable[[float], float]) -> float:
    """The observations in all that `growth` asks for.

    A larger sample has a larger raw range too. That of n normal values goes like sqrt(log(n)).
    """
    count = max(one.clusters or one.n, 2)
    needed = count * max(growth(1.0), 1.0)
    wider = math.sqrt(math.log(needed) / math.log(count))
    return max(count * growth(wider), count + 1)
