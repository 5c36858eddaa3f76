"""The parts of a result that the diagnostics fill in. It loads no NumPy."""

from dataclasses import dataclass, field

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
