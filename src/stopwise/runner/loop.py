"""The loop that feeds a rule until it is met, a budget runs out or the simulator stops."""

import logging
import math
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

from .._utils.batch import Batch
from .._utils.checks import printable
from .._utils.errors import InputError, ProgramError
from .._utils.signals import Signals, is_interruption
from ..options.groups import SimulationOptions
from ..results.result import ResultOrResults, amend, with_values
from ..sources.base import Source
from ..sources.seeds import LOCAL, MAIN, Seeds
from ..stats.calibration.fresh import FreshRuns
from ..stats.diagnostics.forecast import Pace
from ..stats.summary import Leaves
from ..stopping.conclusions.conclude import conclude
from ..stopping.request import Request
from ..stopping.rule import Rule
from .constant import ConstantWatch
from .kept import KeptValues
from .local_run import LocalRun, LocalRunOutcome
from .workers.payload import Payload
from .workers.pool import WAITING, Workers
from .workers.remote_cursors import open_cursor
from .workers.shared_cursor import SharedCursor
from .workers.sizing import Horizon

log = logging.getLogger("stopwise")

PROGRESS_SECONDS = 0.25


class Ended(Exception):
    """The run stops for this reason."""


@dataclass(frozen=True)
class Budget:
    samples: int
    seconds: float

    @classmethod
    def of(cls, options: SimulationOptions, source: Source) -> "Budget":
        return cls(
            int(options["max_samples"] or source.default_budget), options["max_time"] or math.inf
        )


def reason_for(error: BaseException) -> str:
    return "bad_value" if isinstance(error, InputError) else "simulator_failed"


def failure_text(error: BaseException) -> str:
    if isinstance(error, InputError):
        return printable(str(error))
    text = str(error) if isinstance(error, ProgramError) else f"{type(error).__name__}: {error}"
    return f"the simulator failed: {printable(text)}"


Answer = TypeVar("Answer")
T = TypeVar("T")


class Loop(Generic[Answer]):
    """What every way of running shares: budgets, failures, signals and progress."""

    def __init__(self, budget: Budget, seed: int, signals: Signals) -> None:
        self.budget, self.seeds, self.signals = budget, Seeds(seed), signals
        self.warnings: dict[str, str] = {}
        self.error: BaseException | None = None
        self.began = time.monotonic()
        self.simulating = 0.0
        self.constant = ConstantWatch()

    def step(self) -> None:
        """Do a little work, or raise Ended."""
        raise NotImplementedError

    def report(self, reason: str) -> Answer:
        raise NotImplementedError

    def finish(self) -> None:
        """Release the simulator."""

    def read_up_to_failure(self) -> bool:
        """Whether the last read gave the values that came before an exception."""
        return False

    def simulate(self, function: Callable[..., T], *arguments: object) -> T:
        """Call into the user's simulator.

        It may turn a signal into another error, or swallow it and give a value that was cut short.
        So after a signal neither its error nor its value counts.
        """
        now = time.monotonic()
        if now - self.began >= self.budget.seconds:
            raise Ended("max_time")
        try:
            value = self.signals.exposed(function, *arguments)
        except (Exception, SystemExit, KeyboardInterrupt) as error:
            if self.signals.caught is not None or is_interruption(error):
                raise Ended("interrupted") from None
            self.error = error
            raise Ended(reason_for(error)) from None
        finally:
            self.simulating += time.monotonic() - now
        if self.signals.caught is not None and not self.read_up_to_failure():
            raise Ended("interrupted")
        return value

    def require_functions(self, rules: Iterable[Rule]) -> None:
        try:
            for rule in rules:
                rule.require_function()
        except InputError as error:
            self.error = error
            raise Ended("bad_value") from None

    def run(self, progress: Callable[[Answer], object] | None) -> Answer:
        shown = time.monotonic()
        try:
            while True:
                self.step()
                if progress and time.monotonic() - shown > PROGRESS_SECONDS:
                    progress(self.report("running"))
                    shown = time.monotonic()
        except Ended as ended:
            reason = ended.args[0]
        finally:
            self.finish()
        return self._deliver(reason)

    def final(self, reason: str) -> Answer:
        """The report, with the warnings, the seed and the error."""
        raise NotImplementedError

    def _deliver(self, reason: str) -> Answer:
        error = self.error
        if error and reason == "simulator_failed":
            self.warnings[reason] = failure_text(error)
            log.warning("stopwise: the simulator failed; the result is partial", exc_info=error)
        result = self.final(reason)
        if isinstance(error, InputError):
            error.result = result
            raise error
        return result


class ResultLoop(Loop[ResultOrResults]):
    def final(self, reason: str) -> ResultOrResults:
        return amend(self.report(reason), self.warnings, seed=self.seeds.seed, error=self.error)


def _local_run(payload: Payload, task: LocalRun) -> LocalRunOutcome:
    return task(payload.content)


class RuleLoop(ResultLoop):
    """Runs the default or the classical rule."""

    whole_chunks = False
    """Whether the last chunk is drawn whole, so that a larger budget can continue the same run."""

    def __init__(
        self,
        rule: Rule,
        source: Source,
        pool: Workers | None,
        budget: Budget,
        seed: int,
        signals: Signals,
        keep_values: bool = False,
    ) -> None:
        super().__init__(budget, seed, signals)
        self.rule, self.source, self.pool = rule, source, pool
        rows = budget.samples // rule.settings.copies
        self.kept = KeptValues() if keep_values else None
        # With local runs, workers cannot know where the budget ends.
        each_value = keep_values or rule.tally.needs_values or rule.settings.bounds or rule.fresh
        estimand = None if each_value else rule.tally.estimand
        self.cursor = open_cursor(source, self.seeds.child(MAIN), pool, rows, estimand)
        self.cursor.admitted = rule.tally.bounds_check.admitted
        self.outcomes: Iterator[LocalRunOutcome] = iter(())
        self.wasted = 0  # What a local run had simulated when the budget ran out.
        self.pace = Pace()
        self.deadline = self.began + budget.seconds
        """By which tasks should be back."""
        self.narrower: list[Request] = []
        """Widths to go on to, for a study. The result for each but the last is in `passed`."""
        self.passed: list[ResultOrResults] = []

    @property
    def left(self) -> int:
        return self.budget.samples - self.rule.used

    def step(self) -> None:
        rule = self.rule
        if not rule.due:
            rows = self.left // rule.settings.copies
            if rows <= 0:
                raise Ended("max_samples")
            self.advance(rows)
            self.constant.note([rule])
        elif rule.fresh and rule.fresh.missing(rule.n):
            self._add_local_run(rule.fresh)
        else:
            self.pace.note(rule.used, self.simulating)
            rule.check()
            self.require_functions([rule])
            if rule.met and not self.narrower:
                raise Ended(rule.reason)
            if rule.met:
                self._pass(rule.reason)

    def _pass(self, reason: str) -> None:
        self.passed.append(super()._deliver(reason))
        self.rule.aim(self.narrower.pop(0))

    def _deliver(self, reason: str) -> ResultOrResults:
        while self.narrower:
            self._pass(reason)
        return super()._deliver(reason)

    def advance(self, rows: int) -> None:
        self.take(self.read(rows))

    def read(self, rows: int) -> Batch | Leaves | None:
        """Up to the next check, of the `rows` that the budget has left."""
        if isinstance(self.cursor, SharedCursor):
            self.cursor.horizon = Horizon(self.rule.likely_stop, self.deadline - time.monotonic())
            self.cursor.whole_chunks = self.whole_chunks
        most = 2**62 if self.whole_chunks else rows
        return self.simulate(self.cursor.read, min(self.rule.room, rows), most)

    def read_up_to_failure(self) -> bool:
        return self.cursor.failure is not None

    def take(self, piece: Batch | Leaves | None) -> None:
        if piece is None:
            raise Ended("source_ended")
        if len(piece):
            self.rule.push(piece)
            if self.kept and isinstance(piece, Batch):
                self.kept.add(piece, self.rule.tally.names)

    def _local_run(self, fresh: FreshRuns, index: int) -> LocalRun:
        seeds, tally = self.seeds.child(LOCAL, fresh.stage.bit_length(), index), self.rule.tally
        design = (fresh.block, tally.dropped, fresh.tolerances(index), self.left)
        return LocalRun(seeds, fresh.scaling, tally.names, *design)

    def _add_local_run(self, fresh: FreshRuns) -> None:
        outcome = self.simulate(next, self.outcomes, None)
        if outcome is None:
            tasks = (self._local_run(fresh, index) for index in fresh.missing(self.rule.n))
            if self.pool:
                self.outcomes = self.pool.ordered(_local_run, tasks)
            else:
                self.outcomes = (task(self.source) for task in tasks)
        elif outcome is not WAITING:
            if outcome.statistics is None or outcome.cost > self.left:
                self.wasted = outcome.cost if outcome.path_ended else min(outcome.cost, self.left)
                raise Ended("source_ended" if outcome.path_ended else "max_samples")
            fresh.add(outcome.statistics, outcome.cost)

    def report(self, reason: str) -> ResultOrResults:
        used = self.rule.used
        total = used + self.wasted + self.cursor.unread
        if self.cursor.divisible:  # Values past the budget wait in the checkpoint, and count later.
            total = max(min(total, self.budget.samples), used)
        result = conclude(self.rule, reason, total, self.pace.at(used, self.simulating))
        if not self.kept or reason == "running":
            return result
        table = self.kept.columns(self.source, self.seeds.child(MAIN), self.rule.tally.names)
        return with_values(result, table)

    def finish(self) -> None:
        self.warnings |= self.cursor.positions.findings()
        self.cursor.close()
