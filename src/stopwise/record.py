"""The facts that a result holds, apart from the ways of showing them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ._version import __version__

DONE = ("width_reached", "side_settled")
"""The reasons for which a run counts as converged."""
LIGHT_INDEX = 4
"""Above this index a tail is called light."""


@dataclass(frozen=True)
class Diagnostics:
    """Rough estimates from the run. Each is None where the run says nothing of it.

    `tail_index` is below 2 for infinite variance. `correlation_time` is how many values are worth
    one independent value. The width shrinks like n**-rate; `rate` is 0.5 at best.
    """

    tail_index: float | None = None
    correlation_time: float | None = None
    rate: float | None = None


@dataclass(frozen=True)
class Forecast:
    """The `n_total` at which the width will be reached, and the seconds still to go for each."""

    low: int
    likely: int
    high: int
    seconds: tuple[float, float, float] | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Read:
    """What was taken from one column of one file, before any warm-up that was asked for."""

    file: str
    column: str
    start: str
    """With `end`, where the rows stand, as in "line 7"."""
    end: str
    n: int
    first: float
    last: float
    left_out: dict[str, int] = field(hash=False)
    """Counts of rows, by cause."""


@dataclass(frozen=True)
class Trace:
    """What the pictures and plans are drawn from."""

    history: tuple[tuple[float, ...], ...] = ()
    """Rows of n, n_total, estimate, low and high."""
    statistics: Any = None
    quantiles: tuple[float, float] | None = None
    deviations: Any = None
    afresh: Forecast | None = None
    """The forecast for a new run."""
    runs: Any = None
    """For the trace: a title, positions and block means for each run."""
    cut: int = 0
    """Where the warm-up ends in each of those."""
    first: tuple[int, float | None] | None = None
    """Before there is an interval: the samples that it needs, and the seconds to go."""
    kept: Any = None
    """With `keep_values`, the run's table, by column."""
    allows_for: str = ""
    """Why the interval is wider than the usual theory's."""
    memory: str = ""
    """Either "long", or "doubted" if the interval allows for that."""
    if_ordinary: float | None = None
    """The width under the assumption, if that is much less and nothing speaks against it."""


@dataclass(frozen=True, kw_only=True)
class Record:
    """The fields of a `Result`."""

    estimate: float
    low: float
    high: float
    n: int
    n_total: int
    converged: bool
    reason: str
    warnings: tuple[str, ...] = ()
    warning_codes: tuple[str, ...] = ()
    confidence_level: float
    target_width: float | None = None
    name: str | None = None
    warmup: int = 0
    skipped: int = 0
    basis: str | None = None
    standard_error: float | None = None
    effective_samples: float | None = None
    r_hat: float | None = None
    diagnostics: Diagnostics = Diagnostics()
    forecast: Forecast | None = None
    method: str
    assume: str | None = None
    scaling: str | None = None
    local_runs: str | None = None
    seed: int | None = None
    version: str = __version__
    statistic: str = "mean"
    threshold: float | None = None
    verdict: str | None = None
    estimates: tuple[float, float] | None = None
    relative: bool = False
    read: tuple[Read, ...] = ()
    error: BaseException | None = field(default=None, compare=False, repr=False)
    _trace: Trace = field(default=Trace(), compare=False, repr=False)

    @property
    def width(self) -> float:
        return self.high - self.low


def outputs_of(result: Any) -> list[Any]:
    """The result for each output, of a `Result` or of `Results`."""
    return list(result.values()) if isinstance(result, Mapping) else [result]
