"""The one loop. It drives a procedure, and owns signals, the deadline, progress and saving."""

import contextlib
import logging
import math
import time
from collections.abc import Callable
from typing import Protocol, TypeVar

from .._utils import stored
from .._utils.checks import printable
from .._utils.errors import CheckpointError, InputError, ProgramError, location_of
from .._utils.signals import Interrupt, Signals, is_interruption
from .._utils.stored import State
from ..options.groups import SimulationOptions
from ..results.amend import amend
from ..results.report.progress import reporter
from ..results.result import ResultOrResults
from ..sources.base import Source
from ..sources.markers import NO_POINT
from ..sources.seeds import Seeds, seed_of
from ..storage.file import Checkpoint
from .repeat_check import NOT_REPEATABLE, OtherModelOnWorkers, Probes, RepeatCheck
from .workers.choose_pool import pool_for
from .workers.pool import Pool

log = logging.getLogger("stopwise")

PROGRESS_SECONDS = 0.25


class Ended(Exception):
    """The procedure stops, for the reason that is given."""


class HasReason(Protocol):
    @property
    def reason(self) -> str: ...
    @property
    def n_total(self) -> int: ...


Answer = TypeVar("Answer", bound=HasReason, covariant=True)
T = TypeVar("T")


class Procedure(Protocol[Answer]):
    """A kind of study: a run, a selection or a sweep. It only takes steps."""

    def step(self) -> None:
        """Do a little work, or raise `Ended`."""

    def result(self, reason: str) -> Answer:
        """The result as things stand. For the progress display, the reason is "running"."""

    def probes(self) -> Probes:
        """The first values so far, if the study relies on the model's repeating from its seed."""

    def save(self) -> None:
        """Write the checkpoint."""

    def close(self) -> None:
        """Release the simulators."""


class Driver:
    """The loop that steps a procedure.

    As a context it holds signals back, and afterwards releases the checkpoint and the workers.

    A sweep's point has a driver of its own that is never entered, with the sweep's `signals`.
    """

    def __init__(self, options: SimulationOptions, signals: Signals | None = None) -> None:
        self.options, self.seeds = options, Seeds(seed_of(options["rng"]))
        self.signals = signals or Signals(defer_termination=options["checkpoint"] is not None)
        self.cleanup = contextlib.ExitStack()
        self.file: Checkpoint | None = None
        self.pool: Pool | None = None
        self.content: object = None
        """The model, in the form in which workers get it."""
        self.deadline = self.save_every = math.inf
        self.warnings: dict[str, str] = {}
        self.error: BaseException | None = None
        self.simulating = 0.0
        """Seconds spent in the simulator."""

    def __enter__(self) -> "Driver":
        self.cleanup.enter_context(self.signals)
        return self

    def __exit__(self, *exception: object) -> None:
        self.cleanup.close()

    def open_checkpoint(
        self, kind: str, read: Callable[[Checkpoint], State | None] = Checkpoint.read
    ) -> State | None:
        """Lock the checkpoint and give what it holds. Without `rng`, its seed is used."""
        if self.options["checkpoint"] is None:
            return None
        self.file = self.cleanup.enter_context(Checkpoint(self.options["checkpoint"], kind))
        self.save_every = self.options["checkpoint_interval"]
        if (saved := read(self.file)) is not None and self.options["rng"] is None:
            with self.file.decoding():
                self.seeds = Seeds(stored.count(saved["settings"]["seed"], "the seed", 2**4096))
        return saved

    def open_pool(self, content: object) -> Pool | None:
        """The workers, each with a copy of `content`. None if the work stays in this process."""
        self.content = content
        if pool := pool_for(self.options["workers"], self.options["executor"], content):
            self.pool = self.cleanup.enter_context(contextlib.closing(pool))
            pool.longest = min(pool.longest, self.save_every)
        return pool

    def drive(
        self, procedure: Procedure[Answer], status: Callable[[Answer], tuple[float | None, str]]
    ) -> Answer:
        """Take steps until the procedure ends. `status` puts a result so far into the bar."""
        repeat_check = RepeatCheck(self.content, self.pool, self.signals)
        may_save = self.file is not None
        try:
            reason = self._take_steps(procedure, status, repeat_check)
        except OtherModelOnWorkers:
            may_save = False
            raise
        finally:
            try:
                if may_save:
                    self.save(procedure)
            finally:
                procedure.close()
        if self.error is None and reason != "interrupted" and self.signals.caught is None:
            repeat_check.finish(procedure.probes(), self.deadline)
            reason = reason if self.signals.caught is None else "interrupted"
        self.warnings |= repeat_check.warnings
        return self._deliver(procedure, reason)

    def _take_steps(
        self,
        procedure: Procedure[Answer],
        status: Callable[[Answer], tuple[float | None, str]],
        repeat_check: RepeatCheck,
    ) -> str:
        """The reason with which the procedure ends."""
        seconds = self.options["max_time"] or math.inf
        saved_at = time.monotonic()
        self.deadline = saved_at + seconds
        show_at = saved_at + PROGRESS_SECONDS
        with reporter(self.options["progress"], status) as show:
            while True:
                repeat_check.go_on(procedure.probes, self.deadline)
                if reason := self.step(procedure):
                    return reason
                if self.pool and self.pool.is_starting:
                    repeat_check.began = time.monotonic()
                    self.deadline = repeat_check.began + seconds
                if time.monotonic() - saved_at >= self.save_every:
                    self.save(procedure)
                    saved_at = time.monotonic()
                if show and (now := time.monotonic()) > show_at:
                    show(procedure.result("running"))
                    cost = time.monotonic() - now  # A large sweep is slow to show.
                    show_at = now + cost + max(PROGRESS_SECONDS, 20 * cost)

    @property
    def is_out_of_time(self) -> bool:
        return time.monotonic() >= self.deadline

    def step(self, procedure: Procedure[Answer]) -> str | None:
        """The reason, if this step ends the procedure."""
        try:
            procedure.step()
        except Ended as ended:
            return ended.args[0]
        return None

    def save(self, procedure: Procedure[Answer]) -> None:
        """A failure to save becomes a warning. The run itself is still good, so it goes on."""
        try:
            procedure.save()
            self.warnings.pop("checkpoint_failed", None)
        except CheckpointError as error:
            if "checkpoint_failed" not in self.warnings:
                log.warning("stopwise: %s", error)
            self.warnings["checkpoint_failed"] = str(error)

    def simulate(
        self, function: Callable[..., T], *arguments: object, is_whole: Callable[[], bool] = bool
    ) -> T:
        """Call into the user's simulator.

        It may turn a signal into another error, or swallow it and give a value that was cut short.
        So after a signal neither its error nor its value counts, unless the value `is_whole`.
        """
        if (now := time.monotonic()) >= self.deadline:
            raise Ended("max_time")
        try:
            value = self.signals.exposed(function, *arguments)
        except (Exception, SystemExit, KeyboardInterrupt) as error:
            raise Ended(self.note_failure(error)) from None
        finally:
            self.simulating += time.monotonic() - now
        if self.signals.caught is not None and not is_whole():
            raise Ended("interrupted")
        return value

    def note_failure(self, error: BaseException) -> str:
        """Keep the error, unless a signal caused it. Gives the reason with which the run ends."""
        if self.signals.caught is not None or is_interruption(error):
            return "interrupted"
        self.error = error
        return "bad_value" if isinstance(error, InputError) else "simulator_failed"

    def stamp(self, result: ResultOrResults, reason: str) -> ResultOrResults:
        """A final result gets the warnings, the seed and the error."""
        if reason == "running":
            return result
        return amend(result, self.warnings, seed=self.claimed_seed, error=self.error)

    @property
    def claimed_seed(self) -> int | None:
        """The seed that repeats the result. There is none if the model does not repeat from it."""
        return None if NOT_REPEATABLE in self.warnings else self.seeds.seed

    def with_warnings(self, result: ResultOrResults) -> ResultOrResults:
        """A result within a sweep, with what holds for the whole sweep."""
        if NOT_REPEATABLE in self.warnings:
            return amend(result, self.warnings, seed=None)
        return amend(result, self.warnings) if self.file else result

    def _deliver(self, procedure: Procedure[Answer], reason: str) -> Answer:
        if self.error and reason == "simulator_failed":
            self.warnings[reason] = failure_text(self.error)
            note = "stopwise: the simulator failed; the result is partial"
            log.warning(note, exc_info=self.error)
        hung = self.pool.hung() if self.pool and reason in ("max_time", "interrupted") else {}
        if NO_POINT in hung:  # A sweep gives each warning to its own point.
            self.warnings["hung"] = hung[NO_POINT]
        result = procedure.result(reason)
        if isinstance(self.error, InputError):
            self.error.result = result
            raise self.error
        if result.reason == "interrupted":
            note = "stopwise: interrupted after %s samples; the result is partial"
            log.warning(note, f"{result.n_total:,}")
            if self.options["on_interrupt"] == "raise":
                raise Interrupt(result)
        return result


def sample_budget(options: SimulationOptions, source: Source) -> int:
    return int(options["max_samples"] or source.default_budget)


def failure_text(error: BaseException) -> str:
    if isinstance(error, InputError):
        return printable(str(error))
    text = str(error) if isinstance(error, ProgramError) else f"{type(error).__name__}: {error}"
    if where := location_of(error):
        text += ("\n" if "\n" in text else ". ") + f"This was {where}"
    return f"the simulator failed: {printable(text)}"
