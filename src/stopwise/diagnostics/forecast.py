"""How many samples a narrower interval will take."""

import math
from collections.abc import Iterable

from ..record import Diagnostics, Forecast


class Pace:
    """Seconds for each sample, over the later part of a run. The start holds one-off costs."""

    def __init__(self, used: int = 0, seconds: float = 0.0) -> None:
        self.start = used
        self.earlier = self.later = (used, seconds)

    def note(self, used: int, seconds: float) -> None:
        if used - self.start > 2 * (self.later[0] - self.start):
            self.earlier, self.later = self.later, (used, seconds)

    def at(self, used: int, seconds: float) -> float | None:
        before, then = self.earlier
        return (seconds - then) / (used - before) if used > before else None


def forecast(
    n_total: int, excess: float, floor_excess: float, found: Diagnostics, pace: float | None
) -> tuple[Forecast, Forecast]:
    """For this run if it goes on, and for a new one, which may stop before this one's length.

    The width is `excess` times the target and shrinks like n**(h - 1). `floor_excess` is the same
    for the normal-theory width, which the interval nears when the output is tame. A short run
    cannot tell slow mixing from long memory, so the low end takes h = 1/2 from that floor and the
    high end takes the measured h from the width. The factors are empirical. `pace` is in seconds
    for each sample.
    """
    slow = 0.0 if found.rate is None else 0.5 - found.rate  # h - 1/2
    from_tail = min(max(1 / (found.tail_index or 2) - 0.5, 0), slow)

    def total(margin: float, lean: float, exponent: float) -> float:
        """`lean` is 0 to start from the floor, and 1 to start from the width."""
        times = math.exp(margin) * floor_excess ** (1 - lean) * excess**lean
        return max(n_total * min(times, 1e9) ** (1 / (1 - exponent)), 1)

    def ahead(totals: Iterable[float], done: int) -> Forecast:
        low, likely, high = sorted(map(round, totals))
        if pace is None:
            return Forecast(low, likely, high)
        seconds = ((low - done) * pace, (likely - done) * pace, (high - done) * pace)
        return Forecast(low, likely, high, seconds)

    totals = (
        total(-0.17 - 0.4 * slow, -0.2, 0.5),
        total(-0.6 * slow, 0.8, 0.5 + 0.35 * from_tail + 0.25 * slow),
        total(0.2 + 0.6 * slow, 1.15, min(0.52 + 0.7 * slow, 0.72)),
    )
    least = (n_total * min(excess, 1e9) ** power for power in (0, 0.8, 1))
    return ahead(map(max, totals, least), n_total), ahead(totals, 0)
