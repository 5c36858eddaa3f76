"""The loop of one point, which can be put aside between steps and taken up anywhere."""

import math
from dataclasses import dataclass

from ..._utils.grid import is_milestone
from ..._utils.signals import Signals
from ..._utils.stored import State
from ...results.record import Record
from ...results.result import ResultOrResults, results_of
from ...sources.base import Source
from ...sources.draws import Independent, IndependentCursor
from ...sources.seeds import MAIN
from ...stopping.conclusions.conclude import conclude
from ...stopping.rule import Rule
from ..loop import Budget, Ended, ResultLoop, failure_text, reason_for
from ..model_check import ModelCheck
from ..resume import ResumableLoop, replay_warning
from ..workers.pool import Workers
from .design import Design, PointSource


@dataclass(frozen=True, kw_only=True)
class SliceOutcome:
    """A point after a turn. If it has not `ended`, its result is as if the time had run out."""

    result: ResultOrResults
    ended: bool = True
    state: bytes | None = None
    """None if there is nothing new to keep."""
    notes: dict[str, str] | None = None
    """Warnings about resuming, which later turns no longer know."""
    seconds: float = 0.0
    """That workers have had for it."""
    simulating: float = 0.0
    """Those in the simulator. The rest hold costs that fall on whichever point meets them first."""
    overhead: float | None = None
    """The seconds that it took to take it up and put it aside."""
    left: float | None = None
    """A forecast, in seconds on one worker."""
    pinned: bool = False
    """Whether it would have to be replayed anywhere else."""
    spreads: bool = False
    """Whether several workers can take it over at once."""


def stepped(loop: ResultLoop) -> str | None:
    """Take a step. The reason, if that ends the run."""
    try:
        loop.step()
    except Ended as ended:
        return ended.args[0]
    except Exception as error:
        loop.error = error
        return reason_for(error)
    return None


def result_of(loop: ResultLoop, reason: str) -> ResultOrResults:
    if loop.error:
        loop.warnings[reason] = failure_text(loop.error)
    return loop.final(reason)


class PointLoop(ResumableLoop):
    def __init__(
        self, design: Design, source: PointSource, pool: Workers | None, signals: Signals
    ) -> None:
        options = design.options
        budget, rule = Budget.of(options, source.made), design.rule(source.made)
        super().__init__(
            rule, source.read, pool, budget, design.seed, signals, options["keep_values"]
        )
        self.design, self.constant.due = design, math.inf
        self.identity = ModelCheck(
            self.source, self.seeds.child(MAIN), design.model, design.fingerprint
        )
        self.notes: dict[str, str] = {}
        self.to_replay = 0
        self._kept_at = self._noted_at = 0  # The values used at the last state, and outcome.

    @property
    def settings(self) -> State:
        """Joint intervals share the level among the points, whose number may grow."""
        return super().settings | {"confidence_level": self.design.level}

    def take_up(self, state: bytes, resumed: bool = False, witness: bool = False) -> State:
        """A point that is `resumed` from an earlier call may have met another model since.

        It shows that it has not if the model's fingerprint has changed, or if it is the `witness`
        for all the others.
        """
        file = self.design.contents
        self.restore(saved := file.from_bytes(state), file)
        self._kept_at = self._noted_at = self.rule.used
        if resumed:
            self.to_replay = self.cursor.replayed
            if witness or saved["source"]["fingerprint"] != self.identity.fingerprint:
                self.notes |= self.identity.recognise(saved["source"], file, thorough=witness)
                self._kept_at = -1
        return saved

    def read_up_to_failure(self) -> bool:
        """Replications that were gathered may hold one that a signal cut short."""
        return not isinstance(self.cursor, IndependentCursor) and super().read_up_to_failure()

    def advance(self, rows: int) -> None:
        if self.to_replay:
            self.notes |= replay_warning(self.to_replay, logged=False)
            self.to_replay = 0
        super().advance(rows)

    def step(self) -> None:
        was_due = self.rule.due
        super().step()
        checked = was_due and not self.rule.due and self.design.options["max_samples"] is None
        if checked and (reason := reason_to_give_up(self.rule, self.source)):
            raise Ended(reason)

    def outcome(self, reason: str | None, seconds: float) -> SliceOutcome:
        """`seconds` is the time that workers have had for it, since its last outcome."""
        used, state = self.rule.used, None
        if used != self._kept_at and (reason in (None, "interrupted") or self.design.checkpoint):
            state, self._kept_at = self.design.contents.encoded(self.state()), used
        if reason:
            self.finish()
        result = result_of(self, reason or "max_time")
        pace = seconds / max(used - self._noted_at, 1)
        ahead = None if used == self._noted_at else self._values_left(result)
        self._noted_at = used
        return SliceOutcome(
            result=result,
            ended=reason is not None,
            state=state,
            notes=self.notes,
            seconds=seconds,
            simulating=seconds if self.pool else self.simulating,
            left=None if ahead is None else ahead * pace,
        )

    def _values_left(self, result: ResultOrResults) -> int | None:
        totals = [one.forecast.likely for one in results_of(result) if one.forecast]
        if self.rule.used < (least := self.rule.needs[1]):
            totals.append(least)
        return min(max(totals) - self.rule.used, self.left) if totals else None


REPLICATIONS, PATH, DRAWS = 2**10, 2**18, 2**22
"""The values after which a plain sign counts. Cheaper values get longer."""
DOUBTFUL = 16
"""Signs that a slow but sound model also shows count after this many times as long."""


def patience(source: Source) -> int:
    if isinstance(source, Independent):
        return DRAWS if source.chunked else REPLICATIONS
    return PATH


def reason_to_give_up(rule: Rule, source: Source) -> str | None:
    """After a check that failed: why every output that is still short will stay so.

    It rests on the point's own values and their count, so it is the same on any workers.
    """
    if rule.n < patience(source) or not is_milestone(rule.n):
        return None
    outputs = zip(results_of(conclude(rule, "max_samples", rule.used)), rule.goals, strict=True)
    causes = [
        cause_of(one, late=rule.n >= DOUBTFUL * patience(source))
        for one, goal in outputs
        if not (goal.exempt or one.converged or one.verdict in ("above", "below"))
    ]
    return causes[0] if causes and all(causes) else None


def cause_of(output: Record, late: bool) -> str | None:
    codes = set(output.warning_codes)
    if "constant" in codes:
        return "no_variation"
    no_mean = "heavy_tail" in codes and (output.diagnostics.tail_index or 2) < 1
    if codes & {"drift", "sorted"} or (late and ("unsettled" in codes or no_mean)):
        return "unstable"
    return "mean_near_zero" if late and "mean_near_zero" in codes else None
