"""How many samples a narrower interval will take."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from .records import Forecast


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


SETTLED = (1.3, 1.1)
"""Our width over the usual one on a long, ordinary path: by default, and if that is assumed."""


@dataclass(frozen=True)
class WidthTrend:
    """A run's width now, and how it will fall."""

    width: float
    usual: float
    """The width by the usual theory."""
    effective: float
    """The effective number of values."""
    independent: bool
    assumed: bool
    rate: float
    classical: bool
    """Whether the allowances in the width will fade, so that it nears the usual one."""

    def growth(self, target: float) -> tuple[float, float, float]:
        """How many times the present length a run needs: at least, likely and at most."""
        if not self.classical:
            # The stopping time stays random (section 3.1), and the rate itself is uncertain.
            excess, rate = min(self.width / target, 1e9), max(self.rate, 0.15)
            rates = (min(rate + 0.1, 0.5), rate, max(rate - 0.05, 0.15))
            low, likely, high = sorted(excess ** (1 / x) for x in rates)
            return low / 4, likely, high * 4
        settled = min(self.usual * (1 if self.independent else SETTLED[self.assumed]), self.width)
        fading = min(self.width - settled, settled)
        # With r the square root of the growth, the width is settled / r + fading / r**2.
        likely = ((settled + math.sqrt(settled**2 + 4 * fading * target)) / (2 * target)) ** 2
        noise = math.exp(4 / math.sqrt(self.effective)) * (1.2 if self.independent else 2)
        return likely / min(noise, 4), min(likely, 1e18), min(likely, 1e18) * min(noise, 4)


def growth_to(target: float, usual: float, room: float) -> float:
    """How many times its length a run needs, for two parts of an error to add up to `target`.

    They add in squares. The `usual` part falls like 1 / sqrt(n), and the `room` for an unseen value
    like 1 / n.
    """
    half = (usual / target) ** 2 / 2
    return half + math.hypot(half, room / target)


def forecast(totals: Iterable[float], done: int, pace: float | None) -> Forecast:
    """The forecast from a low, a likely and a high final count.

    `pace` is in seconds for each sample.
    """
    low, likely, high = (max(round(min(total, 1e30)), done, 1) for total in totals)
    if pace is None:
        return Forecast(low, likely, high)
    seconds = ((low - done) * pace, (likely - done) * pace, (high - done) * pace)
    return Forecast(low, likely, high, seconds)
