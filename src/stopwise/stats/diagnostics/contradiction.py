"""Whether a run is plainly heavier than the user stated. Passing does not show that it is not."""

from ..assumptions import Hurst, ServiceTail, Statement, TailIndex
from ..series import Series
from . import tail
from .findings import HEAVY, Findings
from .tail import Tail

PLAINLY = 3
"""Standard errors."""

MEMORY = 0.1
"""How far the Hurst index of a run may read above its true one."""


def _beyond(seen: Tail, allowed: float, count: float) -> bool:
    plain = bool(count) and seen.best_estimate > allowed * (1 + PLAINLY / count**0.5)
    return plain and seen.least > allowed


def _allowed(statement: Statement) -> float:
    """1 / (tail index) of single values. A wait's index is the service times' less 1 (5.3)."""
    is_queue = isinstance(statement, ServiceTail)
    return max(1 / (statement.index - 1), 0.3) if is_queue else statement.h


def fits(statement: Statement, values: Tail) -> bool:
    """Whether their tail has a mean, and is within two standard errors of the stated one."""
    most = _allowed(statement) * (1 + 2 / (values.count or 1) ** 0.5)
    return (values.heaviness or 0.0) < min(most, 1)


def against(statement: Statement, series: Series, independent: bool, memory: float) -> Findings:
    """`memory` is the Hurst index less 1/2, where long memory is evident."""
    values, reasons, h = tail.capped_by_raw_tails(series, independent), [], statement.h
    count = values.count / (1 if independent else 4)  # A path's large values come in clusters.
    wrong_side = values.balance * {"upper": 1, "lower": -1, "both": 0}[statement.side] < -0.5
    mend = "state a heavier case"
    if wrong_side and values.best_estimate > HEAVY:
        reasons.append("the heavy tail is on the other side")
        if isinstance(statement, TailIndex):
            mend = f'give the side "{"lower" if statement.side == "upper" else "upper"}"'
    elif _beyond(values, _allowed(statement), count):
        reasons.append(f"the values have a tail of index about {1 / values.best_estimate:.1f}")
    elif series.is_two_valued and not independent:
        bursts = tail.of_excursions(series)
        if _beyond(bursts, h, bursts.count) and not isinstance(statement, Hurst):
            reasons.append(f"its bursts have a tail of index about {1 / bursts.best_estimate:.1f}")
    # Bursts of index 1 / h have a Hurst index of (3 - 1 / h) / 2.
    if memory + 0.5 > (h if isinstance(statement, Hurst) else (3 - 1 / h) / 2) + MEMORY:
        reasons.append(f"its memory is long, with a Hurst index of about {memory + 0.5:.2f}")
    text = (
        f"you stated {statement}, but {', and '.join(reasons)}. The interval may be much too "
        f"narrow; {mend}, or leave the assumption out"
    )
    found = {"assumption_doubted": text} if reasons else {}
    may_be_a_queue = not independent and series.range[0] >= 0 and series.middle < series.mean
    if isinstance(statement, TailIndex) and statement.index > 2 and may_be_a_queue:
        found["likely_slip"] = (
            f"a tail index of {statement.index:g} gives the ordinary rule. If that is "
            f"the index of a queue's service times, state ServiceTail({statement.index:g}) "
            f"(--assume service-tail={statement.index:g}), whose interval is far wider"
        )
    return found
