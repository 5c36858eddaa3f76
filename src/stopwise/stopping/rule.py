"""When to stop. This is the core that `run`, `Monitor`, `interval` and `analyze` all drive.

A rule takes in at most `room` values. Then, if `due`, it is checked, and `met` says to stop.
"""

import copy
import functools
from collections.abc import Sequence
from dataclasses import fields

from .._utils import stored
from .._utils.batch import Batch, Names
from .._utils.errors import InputError
from .._utils.grid import is_milestone, last_milestone
from .._utils.stored import State
from ..stats.calibration.fresh import FreshRuns
from ..stats.estimands.linear import Derived
from ..stats.estimands.target import Target, floor_of, interval_of
from ..stats.intervals.base import Interval, Method
from ..stats.intervals.self_tuned import SelfTuned
from ..stats.summary import Leaves
from . import thresholds
from .history import History
from .paired_tally import tally_for
from .request import Goal, Request
from .scan import Scan
from .schedule import FAR, STEADY, Check, Mark, Schedule
from .settings import Settings
from .targets import TargetList
from .views.base import Estimates
from .views.choose import view_of

LEAST_OF_FLOOR = 0.9
"""No interval for independent values is narrower than this fraction of its floor."""
_MAY_CHANGE = ("bounds", "unbounded_samples", "functions", "controls", "can_go_on", "timed")
"""The settings that need not be the same when a run is resumed."""


class Rule:
    """A tally of values, a goal for each row that they estimate, and the test of those goals."""

    def __init__(
        self,
        request: Request,
        settings: Settings,
        method: Method,
        fresh: FreshRuns | None = None,
        chains: Sequence[str] = (),
    ) -> None:
        self.request = request
        self.settings = settings
        self.method = method
        self.fresh = fresh
        """The independent local runs, if the method has those."""
        self.chains = list(chains)
        self.tally = tally_for(settings, are_chains=bool(chains))
        self.schedule = Schedule(settings)
        self.history = History.of_new_run(settings)
        self.goals: list[Goal] = []
        self.due = False
        self.met = False
        self.settled: dict[int, Interval] = {}
        """The intervals that lay to one side of their thresholds at the last check, by row."""
        self.failed: Derived | None = None
        """A target whose function raised an error when it was last worked out."""
        self.scan = Scan()
        self._check = Check.SKIP
        self._estimates: Estimates | None = None
        self._floors: dict[int, float] = {}
        self._formed: dict[int, Interval] = {}
        """The intervals of the last check, which a result would otherwise form again."""

    # What it holds.

    @property
    def names(self) -> Names:
        """The names of the estimated rows."""
        return self.tally.target_list.names if self.tally.summary else None

    @property
    def n(self) -> int:
        return self.tally.n

    @property
    def used(self) -> int:
        """The observations taken in, over all sections and local runs."""
        return self.tally.taken + (self.fresh.cost if self.fresh else 0)

    @property
    def estimates(self) -> Estimates:
        """What the values estimate as they stand."""
        if self._estimates is None:
            return self._work_out_estimates()
        return self._estimates

    @property
    def targets(self) -> Sequence[Target]:
        return self.estimates.targets

    @property
    def _deciding(self) -> list[int]:
        return [row for row, goal in enumerate(self.goals) if not goal.exempt]

    def _work_out_estimates(self) -> Estimates:
        estimates = view_of(self.tally, self._deciding or range(len(self.goals)))
        self._see(estimates)
        return estimates

    def _see(self, estimates: Estimates) -> None:
        self._estimates = estimates
        if self.settings.functions:
            derived = (target for target in estimates.targets if isinstance(target, Derived))
            self.failed = next((target for target in derived if target.failure), None)

    def _forget_estimates(self) -> None:
        self._estimates = None
        self._floors = {}
        self._formed = {}

    def retry_function(self) -> None:
        """Work the user's function out again, in case it has been mended."""
        self._forget_estimates()
        self._work_out_estimates()

    def require_function(self) -> None:
        """Raise the error of the user's function, if it failed when it was last worked out."""
        if self.failed:
            raise InputError(self.failed.objections["function_failed"]) from self.failed.failure

    # What it needs.

    @property
    def room(self) -> int:
        """How many values fit before the next check."""
        return self.tally.to_drop + self.schedule.after(self.n) - self.n

    @property
    def needs(self) -> tuple[int, int]:
        """The fewest observations in all that give an interval, and that let a run stop."""
        warmup = self.tally.to_drop + self.tally.dropped
        for_interval = self.method.least
        for_stop = max(self.schedule.first, self.method.least)
        if self.fresh and isinstance(self.method, SelfTuned):
            for_stop += self.fresh.least_cost(warmup)
            for_interval = for_stop
        copies = self.settings.copies
        return (warmup + for_interval) * copies, (warmup + for_stop) * copies

    @property
    def likely_stop(self) -> float | None:
        """The n at which the widths may first be met, by the last milestone. None if unknown."""
        growth = self.schedule.growth_needed(self.goals)
        if growth is None:
            return None
        checked = self.n - 1 if self.due else self.n
        return last_milestone(checked) * growth

    def fewest(self, target: Target) -> int:
        """The values that a target needs in each copy, before it may stop the run."""
        if target.series.is_bounded:
            return self.settings.min_samples
        return max(self.settings.min_samples, self.settings.unbounded_samples)

    def goals_for(self, outputs: Names) -> list[Goal]:
        """The goals of the rows that outputs with these names would give."""
        rows = TargetList.of(self.settings, outputs)
        goals = self.request.goals(rows.keys, elsewhere=rows.among_differences)
        return [self.request.no_goal for _ in goals] if rows.is_context else goals

    # How it changes.

    def push(self, piece: Batch | Leaves) -> None:
        """Take values in. More than `room` of them pass over checks."""
        if not self.goals:
            self.goals = self.goals_for(piece.names)
            self.history.begin(len(self.goals))
        self._forget_estimates()
        self.tally.push(piece)
        self.due = self.schedule.has_check_at(self.n)

    def aim(self, request: Request) -> None:
        """Go on to a narrower width. It may be met already, so the last check is due again."""
        self.request = request
        self.goals = self.goals_for(self.tally.names)
        self.due = True
        self._forget_estimates()

    def snapshot(self) -> "Rule":
        """A copy that later values leave as it is."""
        twin = copy.copy(self)
        twin.tally = self.tally.snapshot()
        twin._estimates = None
        twin._floors = dict(self._floors)
        twin._formed = dict(self._formed)
        return twin

    def reading(self, estimates: Estimates) -> "Rule":
        """A copy that judges other estimates, whose values are stored elsewhere."""
        twin = copy.copy(self)
        twin.tally = estimates.tally
        twin.goals = self.goals or self.goals_for(estimates.tally.names)
        twin.history = History(len(twin.goals))
        twin._forget_estimates()
        twin._see(estimates)
        return twin

    # The interval of a row.

    def stated_level(self, row: int) -> float:
        """The confidence level that a row's result states."""
        level = self.goals[row].level
        return self.estimates.level_among_rows(row, level) if self.request.joint else level

    def level(self, row: int) -> float:
        """The level of a row's interval, which is higher if its side is looked at on the way."""
        return self._for_last_look(row, self.stated_level(row))

    def _for_last_look(self, row: int, level: float) -> float:
        return level if self.goals[row].threshold is None else thresholds.last_level(level)

    def early_level(self, row: int) -> float:
        """The level of an interim check of the side of a threshold, at this n."""
        return thresholds.early_level(self.goals[row].level, self.n, self.first_look(row))

    def first_look(self, row: int) -> int:
        """The fewest values on which a row's side of a threshold is looked at."""
        return max(self.fewest(self.targets[row]), self.method.least)

    def interval(self, row: int, level: float | None = None, stopping: bool = True) -> Interval:
        """A row's interval. `stopping` says that it may end the run."""
        if level is None and stopping and row in self._formed:
            return self._formed[row]
        level = level or self.level(row)
        allows_jumps = self.settings.allows_jumps
        return interval_of(self.targets[row], self.method, level, row, stopping, allows_jumps)

    def _floor(self, row: int) -> float:
        """Nearly the least width of a row's interval, and much quicker to find."""
        if row not in self._floors:
            level = self._for_last_look(row, self.goals[row].level)
            allows_jumps = self.settings.allows_jumps
            self._floors[row] = floor_of(self.targets[row], self.method, level, allows_jumps)
        return self._floors[row]

    def meets(self, row: int, interval: Interval, stopping: bool = True) -> bool:
        """The stopping test: the paper's equation (stop1), with the interval's width for c s."""
        goal, target = self.goals[row], self.targets[row]
        count = target.counted if stopping else target.series.length
        if count < self.fewest(target) or interval.objections or interval.provisional:
            return False
        width = interval.guarded if stopping else interval.width
        may_be_an_atom = goal.has_width and not target.needs_mean  # As a quantile may.
        if not (width > 0 or may_be_an_atom):
            return False
        return width <= goal.target(target.size) and not self.estimates.objections(row, stopping)

    # A check.

    @property
    def reason(self) -> str:
        """Why the goals are met."""
        return "side_settled" if self.settled else "width_reached"

    def check(self) -> None:
        """Set `met`, which stays False if the schedule skips this check.

        Its two halves are apart since a sweep in step asks for the second only where it must.
        """
        self.begin_check()
        self.finish_check()

    def begin_check(self) -> None:
        """Do the part of a check that later checks depend on."""
        self.due = False
        self.met = False
        self.settled = {}
        self._formed = {}
        if is_milestone(self.n):
            self._pass_milestone()
        else:
            self._check = self.schedule.check_at(self.n, self.goals)

    def finish_check(self) -> None:
        """Set `met`, if the schedule lets this check stop the run."""
        if self._check is not Check.SKIP:
            self.met = self.all_meet(steady_only=self._check is Check.STEADY_ONLY)

    def _pass_milestone(self) -> None:
        """Look at the sides of thresholds, and leave the marks that guide the next checks."""
        self.settled = self._settled_sides()
        keeps_marks = self.schedule.keeps_marks(self.goals)
        if keeps_marks:
            self._mark_floors()
        self._check = Check.FULL if self.settled else self.schedule.check_at(self.n, self.goals)
        if keeps_marks and (self._check is Check.FULL or self.history.wants_entry_at(self.n)):
            self._mark_intervals()

    def _mark_floors(self) -> None:
        each = enumerate(self.targets)
        self.schedule.marks = [Mark.of_floor(one.estimate, self._floor(row)) for row, one in each]

    def _mark_intervals(self) -> None:
        self.schedule.marks = []
        for row, target in enumerate(self.targets):
            interval = self._formed[row] = self.interval(row)
            self.schedule.marks.append(Mark.of_interval(target.estimate, interval))
            self.history.add(row, self.used, target, interval)

    def _settled_sides(self) -> dict[int, Interval]:
        settled = {}
        for row in self._deciding:
            threshold = self.goals[row].threshold
            if threshold is None or self.targets[row].counted < self.first_look(row):
                continue
            interval = self.interval(row, self.early_level(row))
            if thresholds.side_of(interval, self.targets[row].estimate, threshold) != "undecided":
                settled[row] = interval
        return settled

    def all_meet(self, steady_only: bool = False) -> bool:
        """Whether every row that decides, and whose side is not settled, meets its width."""
        is_done = functools.partial(self._is_done, steady_only=steady_only)
        return self.scan.all_pass(self._open_rows, is_done, self._ease)

    def suspect_meets(self) -> bool:
        """Whether the row that last fell short meets its width now: a cheap hint of `all_meet`."""
        return self.scan.suspect_passes(self._open_rows, self._is_done)

    @property
    def _open_rows(self) -> list[int]:
        return [row for row in self._deciding if row not in self.settled]

    def _is_done(self, row: int, steady_only: bool = False) -> bool:
        if self.targets[row].waiver:
            return True
        if row not in self._formed:
            if not (self.goals[row].has_width and self._is_within_reach(row)):
                return False
            self._formed[row] = self.interval(row)
        interval = self._formed[row]
        if steady_only and interval.guarded > STEADY * interval.floor:
            return False
        return self.meets(row, interval)

    def _is_within_reach(self, row: int) -> bool:
        """Whether a row's floor leaves its interval a chance of being narrow enough."""
        target = self.targets[row]
        is_default_mean = type(target) is Target and self.settings.method == "default"
        if self.schedule.checks_even_when_far(self.n) and not (
            is_default_mean or target.series.is_bounded
        ):
            return True
        floor = self._floor(row)
        if target.needs_mean and not floor > 0:
            return False
        least_width = floor * (LEAST_OF_FLOOR if self.settings.independent else 1 / FAR)
        return least_width <= self.goals[row].target(target.size)

    def _ease(self, row: int) -> float:
        """The width that a row must reach, over its floor."""
        floor = self._floor(row)
        return self.goals[row].target(self.targets[row].size) / floor if floor > 0 else 0.0

    # Checkpoints.

    @property
    def identity(self) -> State:
        """What must stay the same when a run is resumed. Widths and bounds may change."""
        names = (field.name for field in fields(Settings) if field.name not in _MAY_CHANGE)
        fixed = {name: getattr(self.settings, name) for name in names}
        return fixed | {"confidence_level": self.request.level, "joint": self.request.joint}

    def save(self) -> State:
        return self.tally.save() | {
            "history": self.history.entries,
            "marks": [tuple(mark) for mark in self.schedule.marks],
            "local_runs": self.fresh.save() if self.fresh else None,
        }

    def restore(self, state: State) -> None:
        self.tally.restore(state)
        self._forget_estimates()
        rows = len(self.names or [None]) if self.tally.summary else 0
        if self.fresh:
            self.fresh.restore(state["local_runs"], rows, self.n)
        self.history.restore(state["history"], rows)
        stored.expect(len(state["marks"]) in (0, rows), "the marks do not match the outputs")
        stored.rows_of_numbers(state["marks"], "a past interval", length=3)
        self.schedule.marks = [Mark(*mark) for mark in state["marks"]]
        if rows:
            self.goals = self.goals_for(self.tally.names)
            self.due = self.schedule.has_check_at(self.n)
