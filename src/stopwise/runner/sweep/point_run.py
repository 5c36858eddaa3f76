"""The run of one point, which can be put aside between steps and taken up anywhere."""

import functools
import math
from dataclasses import dataclass

from ..._utils.errors import StaleState
from ..._utils.signals import Signals
from ..._utils.stored import State
from ...results.fields import GIVEN_UP
from ...results.result import ResultOrResults, results_of
from ...sources.base import Source
from ...sources.seeds import MAIN
from ..driver import Driver, Procedure, failure_text, sample_budget
from ..model_check import ModelCheck
from ..replay import Probe
from ..run import SequentialRun
from ..sampler import replay_warning
from ..workers.payload import Payload
from ..workers.pool import Workers
from .design import Design, PointSource


@dataclass(frozen=True, kw_only=True)
class SliceOutcome:
    """A point after a turn. If it has not `ended`, its result is as if the time had run out."""

    result: ResultOrResults
    ended: bool = True
    state: bytes | None = None
    """The point's saved state. None if there is nothing new to keep."""
    notes: dict[str, str] | None = None
    """Warnings about resuming, which later turns no longer know."""
    seconds: float = 0.0
    """The time that workers have had for the point."""
    simulating: float = 0.0
    """The seconds in the simulator.

    The rest hold costs that fall on whichever point meets them first.
    """
    overhead: float | None = None
    """The seconds that it took to take it up and put it aside."""
    left: float | None = None
    """A forecast, in seconds on one worker."""
    pinned: bool = False
    """Whether it would have to be replayed anywhere else."""
    spreads: bool = False
    """Whether several workers can take it over at once."""
    probe: Probe | None = None
    """The point's first values, if they were asked for."""


def stepped(driver: Driver, run: Procedure[ResultOrResults]) -> str | None:
    """Take a step. The reason, if that ends the run. Whatever goes wrong is this point's alone."""
    try:
        return driver.step(run)
    except Exception as error:
        return driver.note_failure(error)


def result_of(driver: Driver, run: Procedure[ResultOrResults], reason: str) -> ResultOrResults:
    if driver.error:
        driver.warnings[reason] = failure_text(driver.error)
    return run.result(reason)


class PointRun(SequentialRun):
    """A run that gives up on hopeless output, and is saved as bytes."""

    def __init__(
        self, design: Design, source: PointSource, pool: Workers | None, signals: Signals
    ) -> None:
        options, driver, rule = (
            design.options,
            design.driver(signals),
            design.rule(source.made, source.point),
        )
        seeds, budget = driver.seeds.child(MAIN), sample_budget(options, source.made)
        self.check = ModelCheck(source.read, seeds, design.model, design.fingerprint)
        super().__init__(
            driver,
            source.read,
            rule,
            budget,
            pool,
            self.check,
            options["keep_values"],
            design.in_step,
        )
        # Joint intervals share the level among the points, whose number may grow.
        self.settings["confidence_level"] = design.level
        self.design, self.constant.due = design, math.inf
        self.notes: dict[str, str] = {}
        self.to_replay = 0
        self.ended_against: State | None = None
        """If it ended before the baseline did: the baseline's key, and its rule's state then."""
        self._kept_at = self._noted_at = 0  # The values used at the last state, and outcome.

    def take_up(self, state: bytes, resumed: bool = False) -> State:
        """A point that is `resumed` from an earlier call must show that its model is the same."""
        file = self.design.contents
        self.restore(saved := file.from_bytes(state), file)
        self._kept_at = self._noted_at = self.rule.used
        if resumed:
            self.to_replay = self.sampler.cursor.replayed
            self.notes |= self.check.recognise(saved["source"], file)
            if saved["source"]["fingerprint"] != self.check.fingerprint:
                self._kept_at = -1
        return saved

    def step(self) -> None:
        was_due = self.rule.due
        if self.to_replay and not was_due and self.left >= self.rule.settings.copies:
            self.notes |= replay_warning(self.to_replay, logged=False)
            self.to_replay = 0
        super().step()

    def probe_at(self, index: int) -> Probe | None:
        """The point's first values, to be simulated again. `index` is its place in the sweep."""
        return self.probe(functools.partial(_source_at, index=index))

    def gives_up_for(self) -> tuple[str, ...]:
        return GIVEN_UP

    def state(self) -> State:
        return super().state() | {"ended_against": self.ended_against}

    def note_ending(self, against: State | None) -> None:
        self.ended_against = against
        self._kept_at = -1

    def new_state(self) -> bytes | None:
        """The point's state as bytes. None if there is nothing new to keep."""
        if self.rule.used == self._kept_at:
            return None
        state, self._kept_at = self.design.contents.encoded(self.state()), self.rule.used
        return state

    def outcome(self, reason: str | None, seconds: float) -> SliceOutcome:
        """`seconds` is the time that workers have had for it, since its last outcome."""
        used, state = self.rule.used, None
        if reason in (None, "interrupted") or self.design.checkpoint:
            state = self.new_state()
        if reason:
            self.close()
        result = result_of(self.driver, self, reason or "max_time")
        pace = seconds / max(used - self._noted_at, 1)
        ahead = None if used == self._noted_at else self._values_left(result)
        self._noted_at = used
        return SliceOutcome(
            result=result,
            ended=reason is not None,
            state=state,
            notes=self.notes,
            seconds=seconds,
            simulating=seconds if self.pool else self.driver.simulating,
            left=None if ahead is None else ahead * pace,
        )

    def _values_left(self, result: ResultOrResults) -> int | None:
        totals = [one.forecast.likely for one in results_of(result) if one.forecast]
        if self.rule.used < (least := self.rule.needs[1]):
            totals.append(least)
        return min(max(totals) - self.rule.used, self.left) if totals else None


def _source_at(payload: Payload, index: int) -> Source:
    return payload.part(index).read


_AFRESH = (
    "To simulate such scenarios afresh and keep the others, give restart_changed=True "
    "(--restart-changed)"
)


def taken_up(
    design: Design,
    source: PointSource,
    pool: Workers | None,
    signals: Signals,
    state: bytes | None,
    resumed: bool,
) -> tuple[PointRun, State | None]:
    """A point's run, and the state that it goes on from, if any."""
    run = PointRun(design, source, pool, signals)
    try:
        return run, None if state is None else run.take_up(state, resumed)
    except StaleState as error:
        if not (resumed and design.restart_changed):
            error.args = (f"{error}. {_AFRESH}",)
            raise
        run = PointRun(design, source, pool, signals)
        run.notes["restarted"] = f"it was simulated afresh, since {error.cause}"
        return run, None
