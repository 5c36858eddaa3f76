"""What a worker needs to simulate any point of a sweep."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from ..._utils.checks import show
from ..._utils.errors import InputError
from ..._utils.signals import Signals
from ...options.groups import RunOptions
from ...options.methods import is_as_printed
from ...results.points import Point, title_of
from ...results.result import Result, ResultOrResults, as_either
from ...sources.base import Source
from ...stopping.request import Request
from ...stopping.rule import Rule
from ...stopping.settings import Settings
from ...storage.contents import CheckpointFormat
from ..driver import Driver, failure_text
from ..start import as_read_by, request_of, rule_for


@dataclass(frozen=True)
class PointSource:
    """A point's source."""

    made: Source
    """The source as the model gave it."""
    read: Source
    """The source as its rule reads it, such as in sections."""
    point: Point


@dataclass(frozen=True, kw_only=True)
class Design:
    model: Callable[..., object]
    points: tuple[Point, ...]
    options: RunOptions
    """For one point, at its share of the level."""
    level: float
    """The confidence level as it was asked for."""
    seed: int
    checkpoint: str | None = None
    """The checkpoint's name, for messages."""
    fingerprint: str = ""
    restart_changed: bool = False
    has_baseline: bool = False
    in_step: bool = False
    timed: bool = False
    awaits: bool = False
    timeout_in_process: bool = False
    _settings: dict[int, Settings] = field(default_factory=dict, init=False, compare=False)
    """Those of each point's rule. Its source is made again at every turn, but they stay."""

    @property
    def request(self) -> Request:
        return request_of(self.options)

    @property
    def is_papers_rule(self) -> bool:
        return is_as_printed(self.options["method"])

    @property
    def contents(self) -> CheckpointFormat:
        return CheckpointFormat(self.checkpoint or "of a point", "point")

    def driver(self, signals: Signals) -> Driver:
        """A driver for one point. It has no deadline, since the scheduler shares out the time."""
        return Driver(self.options | RunOptions(rng=self.seed), signals)

    def title(self, index: int) -> str:
        return title_of(self.points[index])

    def rule(self, source: Source, point: Point) -> Rule:
        return rule_for(
            source, self.options, self.request, point=point, has_baseline=self.has_baseline
        )

    def source(self, index: int) -> Source:
        source = self.model(**self.points[index])
        if not isinstance(source, Source):
            raise InputError(
                f"the model must return a source; got {show(source)}. Wrap your simulator in "
                "stopwise.iid, stopwise.replications or stopwise.path"
            )
        return source

    def part(self, index: int) -> "PointSource":
        made, point = self.source(index), self.points[index]
        if self.is_papers_rule:
            return PointSource(made=made, read=made, point=point)
        if index not in self._settings:
            self._settings[index] = self.rule(made, point).settings
        return PointSource(made=made, read=as_read_by(self._settings[index], made), point=point)

    def without_values(self, reason: str, error: BaseException | None = None) -> ResultOrResults:
        """The result of a point that was never simulated."""
        warnings = {reason: failure_text(error)} if error else {}
        method = self.options["method"]
        empty = Result(
            estimate=math.nan,
            low=-math.inf,
            high=math.inf,
            n=0,
            n_total=0,
            converged=False,
            reason=reason,
            warnings=tuple(warnings.values()),
            warning_codes=tuple(warnings),
            confidence_level=self.options["confidence_level"],
            method=method if isinstance(method, str) else repr(method),
            seed=self.seed,
            error=error,
        )
        return as_either(empty)
