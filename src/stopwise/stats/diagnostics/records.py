"""The parts of a result that the diagnostics fill in. It loads no NumPy."""

from dataclasses import dataclass, field

LIGHT_INDEX = 4
"""Above this index a tail is called light."""


@dataclass(frozen=True)
class Diagnostics:
    """Rough estimates from the run. Each is None where the run says nothing of it.

    Attributes
    ----------
    tail_index : float
        Below 2, the variance is infinite. An exponential or bounded tail may read as 100.
    correlation_time : float
        How many values are worth one independent value.
    rate : float
        The width shrinks like n**-rate. It is 0.5 at best.
    """

    tail_index: float | None = None
    correlation_time: float | None = None
    rate: float | None = None


@dataclass(frozen=True)
class Forecast:
    """What it would take to reach the width.

    Attributes
    ----------
    low, likely, high : int
        The `n_total` at which the width will be reached.
    seconds : tuple of float, or None
        The time still to go, for each of those.
    """

    low: int
    likely: int
    high: int
    seconds: tuple[float, float, float] | None = field(default=None, compare=False)
