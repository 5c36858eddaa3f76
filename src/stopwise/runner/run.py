"""The procedure of `run`: sample up to the next check and make it, until the rule is met."""

import copy
from collections.abc import Callable, Iterator
from dataclasses import replace

from .._utils import stored
from .._utils.grid import chunk_size
from .._utils.stored import State
from ..results.amend import with_values
from ..results.result import ResultOrResults
from ..sources.base import Source
from ..sources.seeds import LOCAL, MAIN
from ..stats.calibration.fresh import FreshRuns
from ..stats.diagnostics.forecast import Pace
from ..stats.intervals.objections import to_persistent_runs
from ..stats.intervals.self_tuned import SelfTuned
from ..stopping.conclusions.conclude import conclude
from ..stopping.rule import Rule
from ..storage.contents import CheckpointFormat
from .constant import ConstantWatch
from .driver import Driver, Ended, log
from .giving_up import reason_to_give_up
from .kept import KeptValues
from .local_run import LocalRun, LocalRunOutcome
from .model_check import ModelCheck
from .repeat_check import Probes
from .replay import Probe
from .sampler import Sampler, require_functions
from .workers.payload import Payload
from .workers.pool import WAITING, Workers
from .workers.remote_cursors import can_spread, open_cursor
from .workers.shared_cursor import SharedCursor

ADVICE_FROM = 2**18
"""A run whose local runs persist at this length may go on for very long, so it says so at once."""


class SequentialRun:
    """A run under any rule but the paper's as printed.

    With a `check` of the model it can be saved.
    """

    def __init__(
        self,
        driver: Driver,
        source: Source,
        rule: Rule,
        budget: int,
        pool: Workers | None,
        check: ModelCheck | None,
        keep_values: bool,
        in_step: bool = False,
    ) -> None:
        self.driver = driver
        self.source = source
        self.rule = rule
        self.budget = budget
        self.pool = pool
        # With local runs, workers cannot know where the budget ends.
        each_value = keep_values or rule.tally.needs_values or rule.settings.bounds or rule.fresh
        estimand = None if each_value else rule.tally.estimand
        rows = budget // rule.settings.copies
        cursor = open_cursor(source, driver.seeds.child(MAIN), pool, rows, estimand, in_step)
        kept = KeptValues() if keep_values else None
        self.sampler = Sampler(driver, source, cursor, rule, check, kept)
        self.settings = rule.identity | {"seed": driver.seeds.seed}
        """What must be the same to resume."""
        self.local_outcomes: Iterator[LocalRunOutcome] = iter(())
        self.wasted = 0  # What a local run had simulated when the budget ran out.
        self.has_advised = False
        self.pace, self.constant = Pace(), ConstantWatch()
        self.before_last_chunk: State | None = None
        """What is saved once the budget cuts a chunk short, since a longer run draws it whole."""

    @property
    def left(self) -> int:
        return self.budget - self.rule.used

    def step(self) -> None:
        rule = self.rule
        if not rule.due:
            self._sample()
        elif rule.fresh and rule.fresh.missing(rule.n):
            self.add_local_run(rule.fresh)
        else:
            self._check()

    def _sample(self) -> None:
        """Read values towards the next check."""
        rows = self.rule.tally.rows_within(self.left)
        if rows <= 0:
            raise Ended("max_samples")
        if self.sampler.check and not self.before_last_chunk and self._cuts_a_chunk(rows):
            self.before_last_chunk = copy.deepcopy(self.state()) | {"budget": self.budget}
        self.sampler.advance(min(self.rule.room, rows), rows)
        self.constant.note([self.rule])

    def _check(self) -> None:
        """Make the check that is due, and end the run if it is met or hopeless."""
        rule = self.rule
        self.pace.note(rule.used, self.driver.simulating)
        rule.check()
        require_functions(self.driver, [rule])
        if rule.met:
            raise Ended(rule.reason)
        self._point_out_persistence()
        causes = self.gives_up_for()
        if causes and not self.driver.options["max_samples"]:
            reason = reason_to_give_up(rule, self.source)
            if reason in causes:
                raise Ended(reason)

    def _point_out_persistence(self) -> None:
        """Say once, while a long run goes on, that its local runs still give no interval."""
        method = self.rule.method
        if self.has_advised or self.rule.n < ADVICE_FROM or not isinstance(method, SelfTuned):
            return
        for output in range(len(self.rule.goals)):
            found = to_persistent_runs(method.fresh.local_runs(output), method.stationary)
            if found and not self.rule.goals[output].exempt:
                self.has_advised = True
                log.warning("stopwise: after %s values, %s", f"{self.rule.n:,}", found["unsettled"])
                return

    def gives_up_for(self) -> tuple[str, ...]:
        """The causes for which a run with no budget of the user's ends early."""
        if self.rule.settings.has_gaps:
            return ("mostly_missing",)
        if self.rule.settings.has_clock:
            return ("unstable",)
        return ()

    def _cuts_a_chunk(self, rows: int) -> bool:
        cursor = self.sampler.cursor
        in_chunks = cursor.divisible and getattr(self.source, "chunked", True)
        return in_chunks and not len(cursor.spare) and rows < chunk_size(cursor.made)

    def _local_run(self, fresh: FreshRuns, index: int) -> LocalRun:
        seeds = self.driver.seeds.child(LOCAL, fresh.stage.bit_length(), index)
        design = (fresh.block, self.rule.tally.dropped, fresh.tolerances(index), self.left)
        return LocalRun(seeds, fresh.scaling, self.rule.tally.names, *design)

    def add_local_run(self, fresh: FreshRuns) -> None:
        outcome = self.driver.simulate(next, self.local_outcomes, None)
        if outcome is None:
            tasks = (self._local_run(fresh, index) for index in fresh.missing(self.rule.n))
            if self.pool:
                self.local_outcomes = self.pool.ordered(_on_a_worker, tasks)
            else:
                self.local_outcomes = (task(self.source) for task in tasks)
        elif outcome is not WAITING:
            if outcome.statistics is None or outcome.cost > self.left:
                self.wasted = outcome.cost if outcome.path_ended else min(outcome.cost, self.left)
                raise Ended("source_ended" if outcome.path_ended else "max_samples")
            fresh.add(outcome.statistics, outcome.cost)

    def result(self, reason: str) -> ResultOrResults:
        return self.result_at(
            self.rule, reason, self.pace.at(self.rule.used, self.driver.simulating)
        )

    def result_at(self, rule: Rule, reason: str, pace: float | None) -> ResultOrResults:
        """The result from the run's rule, or from a copy of that as it stood earlier."""
        used, cursor, kept = self.rule.used, self.sampler.cursor, self.sampler.kept
        total = used + self.wasted + cursor.unread
        if cursor.divisible:  # A checkpoint may hold values past the budget.
            total = max(min(total, self.budget), used)
        result = conclude(rule, reason, total, pace)
        if kept and reason != "running":
            table = kept.columns(self.source, self.driver.seeds.child(MAIN), self.rule.tally.names)
            result = with_values(result, table)
        return self.driver.stamp(result, reason)

    def probe(self, find_source: Callable[[Payload], Source]) -> Probe | None:
        """The run's first values, to be simulated again."""
        is_spread = can_spread(self.source)
        probe = self.sampler.probe(find_source, on_workers=is_spread and self.pool is not None)
        if probe and is_spread and not probe.is_independent:
            return replace(probe, runs_beside_paths=True)
        return probe

    def probes(self) -> Probes:
        relies_on_seed = self.pool or self.driver.file or self.source.has_common_streams
        probe = self.probe(_source_in) if relies_on_seed else None
        return {0: probe} if probe else {}

    def close(self) -> None:
        self.driver.warnings |= self.sampler.cursor.positions.findings()
        self.sampler.cursor.close()

    def state(self) -> State:
        if self.before_last_chunk:
            return self.before_last_chunk
        values = self.sampler.kept.save() if self.sampler.kept else None
        return {"settings": self.settings, **self.sampler.state(), "values": values}

    def save(self) -> None:
        assert self.driver.file
        self.driver.file.write(self.state())

    def restore(self, saved: State, file: CheckpointFormat) -> None:
        with file.decoding():
            file.require_same(saved["settings"], self.settings)
            self.sampler.restore(saved)
            self.budget = max(self.budget, stored.count(saved.get("budget", 0), "the budget"))
            if isinstance(self.sampler.cursor, SharedCursor):
                self.sampler.cursor.rows = self.budget // self.rule.settings.copies
            if (kept := self.sampler.kept) and (given := self.sampler.cursor.given):
                if saved["values"] is None:
                    raise file.other_settings("it kept no values, and keep_values is now on")
                outputs = len(self.rule.tally.names or [None])
                kept.restore(saved["values"], outputs, self.rule.settings.parts, given)
        self.pace = Pace(self.rule.used)


def _on_a_worker(payload: Payload, task: LocalRun) -> LocalRunOutcome:
    return task(payload.content)


def _source_in(payload: Payload) -> Source:
    return payload.content
