"""The core that `run`, `Monitor`, `interval` and the file reader all drive.

A rule takes in at most `room` values. Then, if `due`, it is checked, and `met` says to stop.
"""

import abc
import math
from dataclasses import asdict, dataclass
from typing import Any

from .._grid import is_milestone, next_check
from ..batch import Batch, Names, conform, order_of
from ..calibration.bounds import standard_error
from ..diagnostics import tail
from ..diagnostics.findings import Findings, diagnose, examine
from ..diagnostics.forecast import forecast
from ..diagnostics.warmup import transient_blocks
from ..record import Diagnostics, Trace
from ..request import Goal, Request
from ..result import Result, Results
from ..series import Series
from ..summary import Leaves, Summary


@dataclass(frozen=True)
class Settings:
    """Everything but the request that decides a result."""

    method: str
    independent: bool
    min_samples: int
    warmup: int | str = 0
    stationary: bool = True
    is_ratio: bool = False
    copies: int = 1
    scaling: str | None = None
    local_runs: str | None = None


@dataclass(frozen=True)
class Interval:
    low: float = -math.inf
    high: float = math.inf
    floor: float = math.inf
    """The normal-theory width."""
    statistics: Any = None
    quantiles: tuple[float, float] | None = None
    unsettled: bool = False


class Rule(abc.ABC):
    def __init__(self, request: Request, settings: Settings) -> None:
        self.request, self.settings = request, settings
        self.names: Names = None
        self.goals: list[Goal] = []
        self.summary: Summary | None = None
        self.dropped = 0
        self.due = self.met = False
        self.history: list[list[tuple[float, ...]]] = []
        self._drop = settings.warmup if isinstance(settings.warmup, int) else 0

    @abc.abstractmethod
    def interval(self, output: int, series: Series) -> Interval:
        """The interval from a series of at least `min_samples` values."""

    @abc.abstractmethod
    def caveats(self, series: Series, interval: Interval, found: Findings) -> Findings:
        """The warnings that belong to this rule."""

    def far_off(self) -> bool:
        """True if the last milestone shows that no check before the next one can succeed."""
        return False

    def within_reach(self, output: int, series: Series) -> bool:
        """False if a cheap test shows that the interval is not worth working out."""
        return True

    @property
    def n(self) -> int:
        return self.summary.n if self.summary else 0

    @property
    def used(self) -> int:
        """The observations taken in, over all sections and local runs."""
        return (self.dropped + self.n) * self.settings.copies

    @property
    def room(self) -> int:
        """How many values fit before the next check."""
        return self._drop - self.dropped + self._check_after(self.n) - self.n

    def _check_after(self, n: int) -> int:
        return next_check(max(n, self.settings.min_samples - 1))

    def begin(self, names: Names, shape: tuple[int, ...]) -> Summary:
        if self.summary is None:
            self.goals = self.request.goals(names)
            self.names, self.summary = names, Summary(*shape[:2])
            self.history = [[] for _ in self.goals]
        return self.summary

    def push(self, piece: Batch | Leaves) -> None:
        """Take values in. More than `room` of them pass over checks."""
        summary = self.begin(piece.names, piece.data.shape)
        if isinstance(piece, Leaves):
            if piece.names != self.names:
                order = order_of(piece.names, self.names, self.n)
                piece = Leaves(self.names, piece.data[order], piece.size)
            summary.absorb(piece)
        else:
            piece = conform(piece, self.names, self.dropped + self.n)
            skip = min(self._drop - self.dropped, len(piece))
            self.dropped += skip
            summary.push(piece[skip:])
        self.due = self.n == self._check_after(self.n - 1)

    def survey(self, batch: Batch) -> None:
        """Take in values that are all to be used, recording the intervals on the way."""
        while len(batch):
            room = self.room
            self.push(batch[:room])
            batch = batch[room:]
            if self.due and is_milestone(self.n):
                self.check()

    def series(self) -> list[Series]:
        """Each output after the warm-up, which is the same for all."""
        if self.summary is None or not self.n:
            return []
        settings = self.settings
        whole = [
            Series.of(b, self.n, settings.copies, settings.is_ratio) for b in self.summary.view()
        ]
        if settings.warmup != "auto":
            return whole
        deciding = [
            series for series, goal in zip(whole, self.goals, strict=True) if not goal.exempt
        ]
        cut = max(transient_blocks(series.values) for series in deciding)
        return [series.after(cut) for series in whole]

    def _interval(self, output: int, series: Series) -> Interval:
        if series.length < self.settings.min_samples or math.isnan(series.mean):
            return Interval()
        return self.interval(output, series)

    def check(self) -> None:
        """Work out whether every width is met. At a milestone, record the intervals too."""
        self.due = self.met = False
        if not is_milestone(self.n) and self.far_off():
            return
        outputs = list(enumerate(self.series()))
        intervals = {}
        if is_milestone(self.n):
            intervals = {o: self._interval(o, series) for o, series in outputs}
            for o, series in outputs:
                self.record(o, series, intervals[o])
        deciding = [(o, series) for o, series in outputs if not self.goals[o].exempt]
        self.met = all(self.within_reach(o, series) for o, series in deciding) and all(
            self._meets(o, series, intervals.get(o) or self._interval(o, series))
            for o, series in deciding
        )

    def _meets(self, output: int, series: Series, interval: Interval) -> bool:
        return self.goals[output].met(series.mean, interval.low, interval.high)

    def record(self, output: int, series: Series, interval: Interval) -> None:
        rows = self.history[output]
        if not rows or rows[-1][1] != self.used:
            rows.append((series.n, self.used, series.mean, interval.low, interval.high))

    def result(
        self, reason: str, n_total: int, pace: float | None = None, **fields: Any
    ) -> Result | Results:
        """The result as it stands. `pace` is in seconds for each observation."""
        settings = self.settings
        fields |= {"method": settings.method, "scaling": settings.scaling}
        fields |= {"local_runs": settings.local_runs, "n_total": n_total}
        outputs = self.series()
        if not outputs:
            width = self.request.width
            return Result(
                estimate=math.nan,
                low=-math.inf,
                high=math.inf,
                n=0,
                converged=False,
                reason=reason,
                warnings=("there are no values to estimate from",),
                warning_codes=("too_short",),
                confidence_level=self.request.level,
                target_width=width if isinstance(width, float) else None,
                warmup=self.dropped * settings.copies,
                **fields,
            )
        intervals = [self._interval(o, series) for o, series in enumerate(outputs)]
        if reason == "end_of_data" and all(
            goal.exempt or self._meets(o, outputs[o], intervals[o])
            for o, goal in enumerate(self.goals)
        ):
            reason = "width_reached"
        results = [
            self._result(o, series, intervals[o], reason, pace, fields)
            for o, series in enumerate(outputs)
        ]
        if self.names is None:
            return results[0]
        return Results(results, self.request.level, self.request.joint)

    def _result(
        self,
        output: int,
        series: Series,
        interval: Interval,
        reason: str,
        pace: float | None,
        fields: dict[str, Any],
    ) -> Result:
        settings, goal = self.settings, self.goals[output]
        diagnostics, found, deviations = Diagnostics(), {}, None
        if not math.isnan(series.mean):
            error = standard_error(series, independent=False)
            extremes = tail.measure(series)
            diagnostics = diagnose(
                series, extremes, settings.independent, settings.stationary, error
            )
            found = examine(series, extremes, settings.independent, settings.stationary)
            deviations = extremes.deviations[:1024]
        if settings.warmup == "auto" or "drift" in found:
            found.pop("transient", None)
        found |= self.caveats(series, interval, found)
        if "constant" in found and self.names and not goal.exempt:
            found["constant"] += ". If it is meant to be constant, exempt this output"
        target, width = goal.target(series.mean), interval.high - interval.low
        ahead = afresh = None
        if math.isfinite(width) and width > target:
            if goal.relative_width and not goal.width and interval.low <= 0 <= interval.high:
                found["mean_near_zero"] = (
                    "the interval holds 0, and a relative width is never reached if the mean is 0. "
                    "Give an absolute width as well"
                )
            elif target:
                ahead, afresh = forecast(
                    self.used, width / target, interval.floor / target, diagnostics, pace
                )
        now = (series.n, self.used, series.mean, interval.low, interval.high)
        history = (*(row for row in self.history[output] if row[1] < self.used), now)
        return Result(
            estimate=series.mean,
            low=interval.low,
            high=interval.high,
            n=series.n,
            converged=reason == "width_reached" and not goal.exempt,
            reason=reason,
            warnings=tuple(found.values()),
            warning_codes=tuple(found),
            confidence_level=goal.level,
            target_width=target if goal.width or goal.relative_width else None,
            name=self.names[output] if self.names else None,
            warmup=(self.dropped + self.n) * settings.copies - series.n,
            diagnostics=diagnostics,
            forecast=ahead,
            _trace=Trace(history, interval.statistics, interval.quantiles, deviations, afresh),
            **fields,
        )

    @property
    def identity(self) -> dict[str, Any]:
        """What must stay the same when a run is resumed. Widths and exemptions may change."""
        return asdict(self.settings) | {
            "confidence_level": self.request.level,
            "joint": self.request.joint,
        }

    def save(self) -> dict[str, Any]:
        return {
            "names": self.names,
            "dropped": self.dropped,
            "history": self.history,
            "summary": self.summary.save() if self.summary else None,
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.names, self.dropped, self.history = state["names"], state["dropped"], state["history"]
        if state["summary"] is not None:
            self.goals = self.request.goals(self.names)
            self.summary = Summary.restore(state["summary"])
            self.due = self.n == self._check_after(self.n - 1)
