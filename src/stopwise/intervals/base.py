"""What every way of forming an interval gives."""

import math
from dataclasses import dataclass, field
from typing import Any, Protocol

from ..diagnostics.findings import Findings
from ..series import Series


@dataclass(frozen=True)
class Interval:
    low: float = -math.inf
    high: float = math.inf
    floor: float = math.inf
    """The normal-theory width."""
    guard: float = 1.0
    """To stop a run, the interval must meet the width even if it were this many times as wide."""
    basis: str | None = None
    objections: Findings = field(default_factory=dict)
    """Warnings that also keep this interval from meeting a width."""
    cautions: Findings = field(default_factory=dict)
    memory: float = 0.0
    """The Hurst index less 1/2, if long memory was seen."""
    allows_for: str = ""
    """Why it is wider than the usual theory's."""
    statistics: Any = None
    quantiles: tuple[float, float] | None = None

    @property
    def width(self) -> float:
        return self.high - self.low


class Method(Protocol):
    @property
    def least(self) -> int:
        """The fewest values from which it gives an interval."""
        ...

    def interval(self, series: Series, level: float, output: int) -> Interval: ...

    def floor(self, series: Series, level: float) -> float:
        """The interval's `floor`, which is quicker to find than the interval."""
        ...

    def caveats(self, series: Series, interval: Interval, found: Findings) -> Findings:
        """The warnings that belong to this method, given those about the values."""
        ...
