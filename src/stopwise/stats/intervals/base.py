"""What every way of forming an interval gives."""

import math
from dataclasses import dataclass, field
from typing import Protocol

from ..._utils.batch import Array
from ..diagnostics.findings import Findings
from ..series import Series


@dataclass(frozen=True)
class Interval:
    low: float = -math.inf
    high: float = math.inf
    floor: float = math.inf
    """The normal-theory width."""
    at_least: float = 0.0
    """The least width that the interval counts as having, when it is to stop a run."""
    basis: str | None = None
    objections: Findings = field(default_factory=dict)
    """Warnings that also keep this interval from meeting a width."""
    cautions: Findings = field(default_factory=dict)
    memory: float = 0.0
    """The Hurst index less 1/2, if long memory was seen."""
    cause: str = ""
    """Why it is wider than usual: few, limits, unseen, jump, tail, skew, memory or change."""
    statistics: Array | None = None
    quantiles: tuple[float, float] | None = None
    provisional: bool = False
    """Whether it may settle a side, but assumes too much to meet a width."""

    @property
    def width(self) -> float:
        return self.high - self.low

    @property
    def guarded(self) -> float:
        return max(self.width, self.at_least)

    def guarded_sides(self, estimate: float) -> tuple[float, float]:
        """How far it reaches below and above the estimate, when it is `guarded` wide.

        Neither side is shorter than normal theory's. A difference of like systems has two like
        tails, so a skew that shortens one side is luck, and Student's statistic is then safe.
        """
        more = max(self.at_least - self.width, 0) / 2 if self.at_least else 0.0
        below, above = (
            max(side + more, self.floor / 2) for side in (estimate - self.low, self.high - estimate)
        )
        return below, above


class Method(Protocol):
    @property
    def least(self) -> int:
        """The fewest values from which it gives an interval."""
        ...

    def interval(self, series: Series, level: float, output: int, stopping: bool) -> Interval:
        """`stopping` says that the interval may end the run, which picks runs that look tame."""
        ...

    def floor(self, series: Series, level: float) -> float:
        """The interval's `floor`, which is quicker to find than the interval."""
        ...

    def caveats(self, series: Series, interval: Interval, found: Findings) -> Findings:
        """The warnings that belong to this method, given those about the values."""
        ...
