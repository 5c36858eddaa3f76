"""Lead the searches of `solve`: each round takes one value of each to its next look."""

import dataclasses
import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from ..._utils import stored
from ..._utils.errors import InputError
from ..._utils.grid import is_milestone, next_milestone
from ..._utils.stored import State
from ...results.answer import Answer
from ...results.fields import GIVEN_UP
from ...results.limit import Call, Limit
from ...results.points import Point
from ...results.result import ResultOrResults
from ...results.solution import Solution
from ...results.sweep import Sweep
from ...stats.intervals.base import Interval
from ...stats.series import Limits
from ...stopping import thresholds
from ...stopping.limits import Question, call_for, interval_for, may_borrow_a_range
from ...stopping.search import Outcome, Search
from ..driver import Driver, Ended
from ..giving_up import causes_of
from ..sweep.design import PointSource
from ..sweep.open_points import OpenPoints, Reach
from ..sweep.setting_up import Setup
from ..workers.share import PoolShare
from .trial import Trial

_SEARCHES = "searches"
"""The key of the searches' state among those of the points, whose keys are JSON objects."""


@dataclass
class Line:
    """The points at one combination of the other parameters, and the search along them."""

    others: Point
    indices: list[int]
    """The index among all the points of each of its values."""
    search: Search = field(init=False)
    outcome: Outcome | None = None

    def __post_init__(self) -> None:
        self.search = Search(len(self.indices))


class Solver(OpenPoints[Trial]):
    """The procedure of `solve`. Rounds make its result the same on any number of workers."""

    after_a_failure = "The search ends there"

    def __init__(
        self, driver: Driver, setup: Setup, question: Question, vary: str, lines: list[Line]
    ) -> None:
        super().__init__(driver, setup.payload, setup.keys, setup.states)
        self.question = question
        self.vary = vary
        self.lines = lines
        self.round: dict[int, Reach] = {}
        """How far each point of this round is to go."""
        self.asked: list[tuple[Line, int]] = []
        """The line and the place of each point of this round."""

    @property
    def going(self) -> dict[int, Trial]:
        return {index: self.points[index] for index in self.round}

    def _new_point(
        self, source: PointSource, share: PoolShare | None, state: bytes | None
    ) -> Trial:
        return Trial(self.design, source, share, self.driver.signals, state)

    def step(self) -> None:
        if self.driver.signals.caught:
            raise Ended("interrupted")
        if self.driver.is_out_of_time:
            raise Ended("max_time")
        behind = {k: to for k, to in self.round.items() if self.points[k].is_behind(to.n)}
        if behind:
            return self._advance(behind)
        for line, place in self.asked:
            self._look(line, place)
        return self._begin_round()

    # A round.

    def _begin_round(self) -> None:
        last_round = self.going
        self.round, self.asked = {}, []
        for line in self.lines:
            place = self._next_place(line)
            if place is not None:
                self.asked.append((line, place))
        if not self.asked:
            raise Ended("every search has its own reason")
        self._share_out_the_budget()
        for index in last_round.keys() - self.round.keys():
            last_round[index].recall()

    def _next_place(self, line: Line) -> int | None:
        """The place of the value that a line needs next, which is then open. None at its end."""
        if line.outcome:
            return None
        place = line.search.next()
        if isinstance(place, Outcome):
            line.outcome = place
            return None
        index = line.indices[place]
        if index not in self.points:
            self._open(index)
        line.search.calls.setdefault(place, {})
        reason = self.unmade[index].reason if index in self.unmade else self.points[index].reason
        if reason == "interrupted":
            raise Ended(reason)
        if reason:
            line.outcome = Outcome(reason, stuck_at=place)
            return None
        return place

    def _share_out_the_budget(self) -> None:
        """Set how far each point of the round goes. `max_samples` is for all points together."""
        budget = int(self.driver.options["max_samples"] or 2**62)
        left = budget - sum(trial.rule.used for trial in self.points.values())
        for line, place in self.asked:
            trial = self.points[line.indices[place]]
            n = min(trial.next_look, trial.last_row_within(left // len(self.asked)))
            if n > trial.rule.n or trial.rule.n == trial.next_look:
                self.round[line.indices[place]] = Reach(n=n, ahead=n)
        if not self.round:
            raise Ended("max_samples")

    def _look(self, line: Line, place: int) -> None:
        """Make the calls that a value's observations allow."""
        trial = self.points[line.indices[place]]
        if trial.reason or trial.rule.n != trial.next_look:
            return
        trial.looked_at = trial.rule.n
        try:
            trial.rule.begin_check()
            line.search.limits = line.search.limits or trial.limits_of(self.question)
            for limit, call in self._calls(line, place):
                line.search.note(place, limit, call, trial.rule.n)
            trial.rule.require_function()
        except InputError as error:
            trial.fail(error)

    def _calls(self, line: Line, place: int) -> Iterator[tuple[Limit, Call]]:
        """The new calls at a value. If an output will never allow one, the value is given up."""
        trial = self.points[line.indices[place]]
        rule, causes = trial.rule, causes_of(trial.rule, trial.source)
        for limit in line.search.limits:
            row, earlier = trial.row_of(limit), line.search.calls[place].get(limit)
            target, cause = rule.targets[row], causes.get(limit.name)
            if (earlier and earlier.is_sure) or target.counted < rule.first_look(row):
                call = None
            elif cause == "unstable":
                call = Call(meets=False, is_sure=True, estimate=target.estimate)
            else:
                call = call_for(limit, target.estimate, self._interval(line, place, limit))
            if call:
                yield limit, call
            if self._is_hopeless(line, place, limit, cause):
                trial.reason = cause

    def _is_hopeless(self, line: Line, place: int, limit: Limit, cause: str | None) -> bool:
        """Whether no number of observations would make a call sure."""
        call, trial = line.search.calls[place].get(limit), self.points[line.indices[place]]
        if cause is None or (call and call.is_sure):
            return False
        if cause != "no_variation":
            return True
        may_borrow = may_borrow_a_range(trial.rule, trial.row_of(limit))
        if may_borrow and self._range_across(line, place, limit):
            return False
        return trial.rule.n > line.search.least_for_a_guess

    def _interval(self, line: Line, place: int, limit: Limit) -> Interval:
        """A value's interval for one limit, at its share of the miss rate."""
        trial = self.points[line.indices[place]]
        rule, row = trial.rule, trial.row_of(limit)
        miss_rate = line.search.miss_rate_at(place, 1 - self.design.level)
        n = max(rule.n, rule.first_look(row))
        look = n if is_milestone(n) else next_milestone(n)
        # A call can be wrong on one side only, so both ends may have the whole share.
        level = 1 - 2 * thresholds.part_for_look(miss_rate, look, rule.first_look(row))
        return interval_for(rule, row, level, self._range_across(line, place, limit))

    def _range_across(self, line: Line, place: int, limit: Limit) -> Limits | None:
        """The range of a limit's output at the nearest value on the other side of that limit."""
        trial = self.points[line.indices[place]]
        meets = limit.excess(trial.rule.targets[trial.row_of(limit)].estimate) <= 0
        other = line.search.across(place, limit, meets)
        return None if other is None else self.points[line.indices[other]].range_of(limit)

    # The result.

    def result(self, reason: str) -> Solution:
        results = {
            line.indices[place]: self._result_at(line, place, reason)
            for line in self.lines
            for place in sorted(line.search.calls)
        }
        errors = [one.error for one in results.values() if isinstance(one.error, InputError)]
        if errors and reason != "running" and not any(x.search.limits for x in self.lines):
            self.driver.error = errors[0]  # Nothing could be judged, so the fault is in the call.
        if not results:
            results = {0: self.design.without_values(reason)}
        tried = Sweep(
            points=tuple(self.design.points[index] for index in results),
            results=tuple(results.values()),
            confidence_level=self.design.level,
            joint=False,
            seed=self.driver.claimed_seed,
        )
        answers = tuple(self._answer(line, reason, list(results)) for line in self.lines)
        return Solution(vary=self.vary, _answers=answers, tried=tried)

    def _result_at(self, line: Line, place: int, reason: str) -> ResultOrResults:
        index = line.indices[place]
        if index in self.unmade:
            return self.unmade[index]
        trial, calls = self.points[index], line.search.calls[place]
        sure = [limit for limit, call in calls.items() if call.is_sure]
        intervals = {trial.row_of(x): self._interval(line, place, x) for x in sure}
        if any(not calls[limit].has_interval for limit in sure):
            reason = "unstable"
        elif sure:
            reason = "side_settled"
        elif calls or line.outcome:
            reason = "set_aside"
        return self.driver.with_warnings(trial.result(intervals, reason))

    def _answer(self, line: Line, reason: str, tried: Sequence[int]) -> Answer:
        """A line's answer. `tried` has the index of each point of the result's sweep."""
        search, outcome = line.search, line.outcome or Outcome(reason)

        def value_at(place: int | None) -> object:
            return None if place is None else self.design.points[line.indices[place]][self.vary]

        has_no_boundary = outcome.reason in ("not_monotone", "none_meets")
        first, last = (None, None) if has_no_boundary else search.bracket()
        close = search.too_close()
        deciding = [k for k in (outcome.place, *outcome.misses, outcome.stuck_at) if k is not None]
        return Answer(
            parameters=dict(line.others),
            reason=outcome.reason,
            value=value_at(outcome.place),
            misses=tuple(map(value_at, outcome.misses)),
            bracket=(value_at(first), value_at(last)),
            too_close=close and (value_at(close[0]), value_at(close[1])),
            ends=(value_at(0), value_at(search.size - 1)),
            limits=tuple(search.limits),
            turning=tuple(search.turning_limits()),
            deciding=tuple(tried.index(line.indices[place]) for place in deciding),
            calls={tried.index(line.indices[k]): dict(x) for k, x in sorted(search.calls.items())},
        )

    # Checkpoints.

    @property
    def _identity(self) -> State:
        """What the calls depend on. If that changes, the searches start again on what is stored."""
        keys = [[self.keys[index] for index in line.indices] for line in self.lines]
        options = self.design.options
        return dataclasses.asdict(self.question) | {
            "points": hashlib.sha256(repr(keys).encode()).hexdigest(),
            "bounds": options["bounds"],
            "controls": options["controls"],
        }

    def save(self) -> None:
        lines = [self._saved(line) for line in self.lines]
        state = {"identity": self._identity, "lines": lines}
        self.states.put(_SEARCHES, self.design.contents.encoded(state))
        super().save()

    def _saved(self, line: Line) -> State:
        search, tried = line.search, []
        for place, calls in search.calls.items():
            trial = self.points.get(line.indices[place])
            each = [(search.limits.index(x), dataclasses.asdict(call)) for x, call in calls.items()]
            given_up = trial.reason if trial and trial.reason in GIVEN_UP else None
            tried.append((place, trial.looked_at if trial else 0, given_up, each))
        return {"tried": tried, "least_for_a_guess": search.least_for_a_guess}

    def resume(self) -> None:
        """Go on with the searches in the checkpoint, if they are for the same question."""
        saved, file = self.states.get(_SEARCHES), self.design.contents
        if saved is None:
            return
        state = file.from_bytes(saved)
        with file.decoding():
            if state["identity"] == self._identity:
                for line, its_state in zip(self.lines, state["lines"], strict=True):
                    self._restore(line, its_state)

    def _restore(self, line: Line, state: State) -> None:
        search = line.search
        indices = [line.indices[place] for place, *_ in state["tried"]]
        for index in indices:
            self._open(index)
        if any(k in self.unmade or "restarted" in self.points[k].run.notes for k in indices):
            return
        search.least_for_a_guess = stored.count(state["least_for_a_guess"], "a count")
        for place, looked_at, given_up, calls in state["tried"]:
            trial = self.points[line.indices[place]]
            trial.looked_at = stored.count(looked_at, "the last look", most=trial.rule.n)
            trial.reason = given_up if given_up in GIVEN_UP else None
            if looked_at and not search.limits:
                search.limits = trial.limits_of(self.question)
            search.calls[place] = {search.limits[k]: Call(**call) for k, call in calls}
