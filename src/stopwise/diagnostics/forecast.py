"""How many samples a narrower interval will take."""

from ..result import Diagnostics, Forecast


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
) -> Forecast:
    """Extrapolate a width that is `excess` times the target and shrinks like n**(h - 1).

    `floor_excess` is the same for the normal-theory width, which the interval nears when the output
    is tame. A short run cannot tell slow mixing from long memory, so the low end takes h = 1/2 from
    that floor and the high end takes the measured h from the width. The factors are empirical.
    `pace` is in seconds for each sample.
    """
    h = 1 - (0.5 if found.rate is None else found.rate)
    from_tail = min(max(1 / (found.tail_index or 2), 0.5), h)

    def total(times: float, exponent: float) -> int:
        return round(n_total * min(max(times, 1.0), 1e9) ** (1 / (1 - min(exponent, 0.8))))

    least = total((0.87 - 0.7 * (h - 0.5)) * floor_excess, 0.5)
    typical = max(min(excess, 1.4 * floor_excess), excess**0.4)
    likely = max(total(typical, 0.5 + 0.35 * (from_tail - 0.5) + 0.25 * (h - 0.5)), least)
    worst = max(min(excess, 1.9 * floor_excess), excess**0.5)
    most = max(total((1.25 + 1.5 * (h - 0.5)) * worst, min(0.52 + 0.7 * (h - 0.5), 0.72)), likely)
    seconds = None
    if pace is not None:
        low, middle, high = ((samples - n_total) * pace for samples in (least, likely, most))
        seconds = (low, middle, high)
    return Forecast(least, likely, most, seconds)
