"""A target of `solve`, and what one value of the parameter showed of it."""

import math
from dataclasses import dataclass

from .._utils.checks import figure
from .estimate import Estimate
from .table import Table


@dataclass(frozen=True, kw_only=True)
class Limit:
    """A number that one estimated row must stay under, or over."""

    name: str | None
    """The row's name. None if there is one output and it has none."""
    statistic: str
    value: float
    is_upper: bool
    tolerance: float

    def excess(self, amount: float) -> float:
        """How far an amount lies on the wrong side. It is negative on the right side."""
        return amount - self.value if self.is_upper else self.value - amount

    @property
    def in_words(self) -> str:
        return f"{'at most' if self.is_upper else 'at least'} {figure(self.value, 12)}"

    def estimate_in(self, scenario: Table) -> Estimate | None:
        """The estimate that it is a limit on. None if that has no values."""
        return next((one for one in scenario if one.name == self.name and one.n), None)


@dataclass(frozen=True, kw_only=True)
class Call:
    """Whether one value of the parameter meets one limit."""

    meets: bool
    is_sure: bool
    """Whether the call holds to within the tolerance. Otherwise it is a guess from the estimate."""
    estimate: float
    low: float = -math.inf
    high: float = math.inf
    """The interval that made it sure. An overloaded queue surely misses without one."""

    @property
    def has_interval(self) -> bool:
        return math.isfinite(self.low) or math.isfinite(self.high)

    def is_close_to(self, limit: Limit) -> bool:
        """Whether it is sure only thanks to the tolerance."""
        return self.has_interval and self.low <= limit.value <= self.high


Calls = dict[Limit, Call]
