"""The facts that a result holds, apart from the ways of showing them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeVar

from .._utils.version import __version__
from ..stats.diagnostics.records import Diagnostics, Forecast

if TYPE_CHECKING:
    from .._utils.batch import Array

DONE = ("width_reached", "side_settled")
"""The reasons for which a run counts as converged."""
GIVEN_UP = ("no_variation", "unstable", "mean_near_zero")
"""Those for which a sweep ends a point early."""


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

    history: tuple[Sequence[float], ...] = ()
    """Rows of n, n_total, estimate, low and high."""
    statistics: "Array | None" = None
    quantiles: tuple[float, float] | None = None
    deviations: "Array | None" = None
    afresh: Forecast | None = None
    """The forecast for a new run."""
    runs: "list[tuple[str, Array, Array]] | None" = None
    """For the trace: a title, positions and block means for each run."""
    cut: int = 0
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
    derived: bool = False
    """Whether it comes from several outputs, or is not in their unit."""
    unseen: float | None = None
    """For few independent values with no bounds: how common an outcome may not have occurred."""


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
    diagnostics: Diagnostics = field(default=Diagnostics())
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
    clusters: int | None = None
    to_decide: int | None = None
    samples_saved: int | None = None
    error: BaseException | None = field(default=None, compare=False, repr=False)
    _trace: Trace = field(default=Trace(), compare=False, repr=False)

    @property
    def width(self) -> float:
        return self.high - self.low


R = TypeVar("R", bound=Record, covariant=True)


class Records(Mapping[str, R]):
    """What `Results` hold."""

    _groups, _heading = 1, "output"

    def __init__(
        self,
        results: list[R],
        confidence_level: float,
        joint: bool,
        groups: int = 1,
        heading: str = "output",
    ) -> None:
        """The results come from `groups` sets of observations, equally many from each."""
        self._results = {str(result.name): result for result in results}
        self._level, self._joint = confidence_level, joint
        self._groups, self._heading = groups, heading

    def __getitem__(self, name: str) -> R:
        """A group such as 0.50 also answers to 0.5, if no other does."""
        if name not in self._results and self._heading != "output" and isinstance(name, str):
            alike = [key for key in self._results if _unpadded(key) == _unpadded(name)]
            name = alike[0] if len(alike) == 1 else name
        return self._results[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        return f"Results({self._results!r})"

    @property
    def _first(self) -> R:
        return next(iter(self.values()))

    @property
    def _one_of_each_group(self) -> list[R]:
        return list(self.values())[:: len(self) // self._groups]

    @property
    def converged(self) -> bool:
        """Whether every output that is not exempt has met its width."""
        return self.reason in DONE

    @property
    def reason(self) -> str:
        asked = (x for x in self.values() if x.target_width is not None or x.threshold is not None)
        short = (x for x in asked if x.reason not in DONE)
        reached = (x for x in self.values() if x.reason in DONE)
        return (next(short, None) or next(reached, self._first)).reason

    @property
    def n(self) -> int:
        return sum(one.n for one in self._one_of_each_group)

    @property
    def n_total(self) -> int:
        return sum(one.n_total for one in self._one_of_each_group)

    @property
    def seed(self) -> int | None:
        return self._first.seed

    @property
    def error(self) -> BaseException | None:
        return self._first.error

    @property
    def confidence_level(self) -> float:
        return self._level

    @property
    def joint(self) -> bool:
        return self._joint

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(f"{name}: {text}" for name, one in self.items() for text in one.warnings)


def _unpadded(name: str) -> str:
    return name.rstrip("0").removesuffix(".") if re.search(r"\d\.\d*0$", name) else name


Outputs = Record | Records[Record]


def outputs_of(result: R | Records[R]) -> list[R]:
    """The result for each output, of a `Result` or of `Results`."""
    return list(result.values()) if isinstance(result, Records) else [result]
