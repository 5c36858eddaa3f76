"""What some fields of a result hold: its reason, what was read, and what its pictures show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ..stats.diagnostics.records import Forecast

if TYPE_CHECKING:
    from .._utils.batch import Array

DONE = ("width_reached", "side_settled")
"""The reasons for which a run counts as converged."""
GIVEN_UP = ("no_variation", "unstable", "mean_near_zero", "mostly_missing")
"""The reasons for which a sweep ends a scenario early."""
FAILED = ("simulator_failed", "bad_value")
"""The reasons that come from an error."""


@dataclass(frozen=True)
class Read:
    """What was taken from one column of one file, before any warm-up that was asked for."""

    file: str
    column: str
    start: str
    """Where the first row stands, as in "line 7"."""
    end: str
    n: int
    first: float
    last: float
    left_out: dict[str, int] = field(hash=False)
    """Counts of rows, by cause."""
    unit: str = ""
    """The unit that every value carried, as in 5ms."""


@dataclass(frozen=True)
class JumpRoom:
    """What allowing for a rare jump adds, in squares, to each side of an interval."""

    below: float
    above: float
    is_included: bool
    """False for existing data, whose interval is left as it is."""
    counts: str
    """What one observation is called, in the plural."""
    prolonged: bool = False
    """Whether it kept the run going."""
    withheld_verdict: bool = False
    """Whether the interval would give a verdict without it, and gives none with it."""


@dataclass(frozen=True)
class Trace:
    """What the pictures and plans are drawn from."""

    history: tuple[Sequence[float], ...] = ()
    """Rows of n, n_total, estimate, low and high."""
    statistics: "Array | None" = None
    quantiles: tuple[float, float] | None = None
    deviations: "Array | None" = None
    afresh: Forecast | None = None
    """The forecast for a new run."""
    runs: "list[tuple[str, Array, Array]] | None" = None
    """For the trace: a title, positions and block means for each run."""
    single_runs: "Array | None" = None
    """For a step of a curve: its value in each of the first runs."""
    traced: str | None = None
    """The output that those runs show, if the row is a function of several."""
    cut: float = 0
    """Where the warm-up ends in each of those."""
    first: tuple[int, float | None] | None = None
    """Before there is an interval: the samples that it needs, and the seconds to go."""
    kept: "Mapping[str, Array] | None" = None
    """With `keep_values`, the run's table, by column."""
    allows_for: str = ""
    """Why the interval is wider than the usual theory's."""
    memory: str = ""
    """Either "long", or "doubted" if the interval allows for that."""
    if_ordinary: float | None = None
    """The width under the assumption, if that is much less and nothing speaks against it."""
    missing: int = 0
    """Values that `nan_policy` left out."""
    held_by: str = ""
    """Why it has not met its width, if its interval is narrow enough."""
    of_differences: bool = False
    """Whether it is a function of the differences between two systems."""
    derived: bool = False
    """Whether it comes from several outputs, or is not in their unit."""
    jump: JumpRoom | None = None
    """The room for a rare jump, if pairing or controls took variation away."""
    as_largest: tuple[float, float] | None = None
    """For the largest step of a band that holds step by step: ends that allow for picking it."""
    shorter_side: int | None = None
    """For two unpaired samples: the observations, or the clusters, in the smaller."""
    unseen: float | None = None
    """For few independent values with no bounds: how common an outcome may not have occurred."""
