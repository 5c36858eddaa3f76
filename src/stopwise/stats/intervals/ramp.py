"""A soft threshold. With a hard one, the interval would jump as a statistic crossed it."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Ramp:
    """A function that is 0 up to one point, 1 from another, and a straight line between them."""

    zero_at: float
    one_at: float

    def __call__(self, x: float) -> float:
        fraction = (x - self.zero_at) / (self.one_at - self.zero_at)
        return min(max(fraction, 0.0), 1.0)
