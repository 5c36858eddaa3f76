"""What every way of forming an interval gives."""

import math
from dataclasses import dataclass
from typing import Any, Protocol

from ..diagnostics.findings import Findings
from ..series import Series


@dataclass(frozen=True)
class Interval:
    low: float = -math.inf
    high: float = math.inf
    floor: float = math.inf
    """The normal-theory width."""
    statistics: Any = None
    quantiles: tuple[float, float] | None = None
    unsettled: bool = False

    @property
    def width(self) -> float:
        return self.high - self.low


class Method(Protocol):
    least: int
    """The fewest values from which it gives an interval."""

    def interval(self, series: Series, level: float, output: int) -> Interval: ...

    def floor(self, series: Series, level: float) -> float | None:
        """The interval's `floor`, if that is much quicker to find than the interval."""
        ...

    def caveats(self, series: Series, interval: Interval, found: Findings) -> Findings:
        """The warnings that belong to this method, given those about the values."""
        ...
