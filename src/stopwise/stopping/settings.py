"""Everything but the request that decides a result."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from ..stats.assumptions import is_ordinary
from ..stats.estimands.base import Known, from_stored, statistics_of
from ..stats.estimands.function import UserFunction
from ..stats.series import Limits

Bounds = Limits | Mapping[str, Limits]
"""Limits for all outputs, or for some by name."""


@dataclass(frozen=True)
class Settings:
    """How values are kept and judged. A checkpoint stores most of these fields by name."""

    method: str
    independent: bool
    min_samples: int
    warmup: int | str = 0
    stationary: bool = True
    is_ratio: bool = False
    copies: int = 1
    scaling: str | None = None
    local_runs: str | None = None
    statistic: str | tuple[str, ...] = "mean"
    statistic_names: tuple[str, ...] | None = None
    statistic_of: tuple[str | None, ...] | None = None
    """These three are the option `statistic`, as `StoredStatistics` describes it."""
    pair: str | None = None
    """Either "difference" or "relative", if observations hold two systems' own values as well."""
    assume: str | None = None
    bounds: Bounds | None = None
    """The limits of the values, which may change when a run is resumed."""
    unbounded_samples: int = 0
    """With bounds, `min_samples` for the outputs and statistics that they do not cover."""
    functions: tuple[UserFunction, ...] = ()
    controls: Mapping[str, float] | None = None
    """Known means. Like the functions, they act on what is stored, and so may change too."""
    nan_policy: str = "raise"
    curves: bool = False
    has_clock: bool | None = None
    """True for an event simulation, whose rows are windows of simulated time."""
    warmup_time: float | None = None
    can_go_on: bool = True
    """False for existing data, of which no more can be had."""
    timed: bool = False
    """Whether the values are the elapsed times of commands."""

    @cached_property
    def statistics(self) -> tuple[Known, ...]:
        return statistics_of(from_stored(vars(self), self.functions))

    @property
    def lists_statistics(self) -> bool:
        return not isinstance(self.statistic, str)

    @property
    def uses_bounds(self) -> bool:
        """Whether intervals allow for a value at a bound. For a path, one value says too little."""
        return bool(self.bounds) and self.independent and self.method == "default"

    @property
    def is_weighted(self) -> bool:
        """Whether one system's values come with weights, times or denominators."""
        return self.is_ratio and not self.pair

    @property
    def allows_jumps(self) -> bool:
        """Whether an interval has room for a rare jump that pairing or controls may hide.

        Existing data gets a warning instead. Timings have nothing that a change could flip.
        """
        return self.method == "default" and self.can_go_on and not self.timed

    @property
    def keeps_differences(self) -> bool:
        """Whether a paired difference is read from the differences of single values.

        A sweep holds only each scenario's own block means. So that `compare` agrees with it, every
        run of independent pairs reads those.
        """
        return not (self.can_go_on and self.independent)

    @property
    def is_ordinary(self) -> bool:
        return is_ordinary(self.assume)

    @property
    def has_gaps(self) -> bool:
        return self.nan_policy == "omit"

    @property
    def parts(self) -> int:
        """How many numbers make one observation of one output."""
        if self.pair:
            return 4 if self.is_ratio else 3
        if self.is_ratio or self.scaling == "supplied":
            return 2
        return self.copies
