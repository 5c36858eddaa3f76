"""When to stop. This is the core that `run`, `Monitor`, `interval` and `analyze` all drive.

A rule takes in at most `room` values. Then, if `due`, it is checked, and `met` says to stop.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import cached_property, partial
from typing import Any

from .._utils import stored
from .._utils.batch import Batch, Names
from .._utils.errors import InputError
from .._utils.grid import BLOCKS, MIN_SAMPLES, is_milestone, last_milestone, next_check, octave
from .._utils.steps import spans_of
from .._utils.stored import State
from ..stats.calibration.fresh import FreshRuns
from ..stats.diagnostics.findings import Findings
from ..stats.estimands.linear import Derived
from ..stats.estimands.target import Target, floor_of, interval_of
from ..stats.intervals.base import Interval, Method
from ..stats.intervals.self_tuned import SelfTuned
from ..stats.summary import Leaves
from . import thresholds
from .band import Band
from .paired_tally import PairedTally, tally_for
from .request import Goal, Request
from .settings import Settings
from .tally import Tally

FAR = 1.5
"""Checks are skipped until the next milestone if the interval is this many times too wide."""
STEADY = 1.15
"""An interval for independent values that is within this factor of its floor has little noise."""
FIRST_PICTURED, PICTURED = 32, 12
"""Intervals are worked out just for the pictures from this n, for at most so many outputs."""
_UNKNOWN = (0.0, 0.0, 1.0)
_FREE = ("bounds", "unbounded_samples", "functions", "controls", "can_go_on", "timed")


class Rule:
    failed: Derived | None = None
    _band: Band | None = None
    _hardest = -1
    """The target that last fell short."""
    _last: tuple[object, dict[int, Interval], Sequence[Target]] = (None, {}, [])
    """The look that met the width, which the result would otherwise make again."""

    def __init__(
        self,
        request: Request,
        settings: Settings,
        method: Method,
        fresh: FreshRuns | None = None,
        chains: Sequence[str] = (),
    ) -> None:
        self.request, self.settings, self.method, self.fresh = request, settings, method, fresh
        self.chains = list(chains)
        self.tally = tally_for(settings, apart=bool(chains))
        self.goals: list[Goal] = []
        self.due = self.met = False
        self.settled: dict[int, Interval] = {}
        """At the last check, the intervals that lay to one side of their thresholds."""
        self.keeps_history = True
        self.history: list[list[Sequence[float]]] = []
        # By target, at the last milestone: the estimate, the floor, and the width over the floor.
        self.marks: list[tuple[float, float, float]] = []

    @property
    def names(self) -> Names:
        """Of the targets."""
        return self.tally.target_list.names if self.tally.summary else None

    @property
    def n(self) -> int:
        return self.tally.n

    @property
    def used(self) -> int:
        """The observations taken in, over all sections and local runs."""
        return self.tally.taken + (self.fresh.cost if self.fresh else 0)

    @property
    def room(self) -> int:
        """How many values fit before the next check."""
        return self.tally.to_drop + self._check_after(self.n) - self.n

    @property
    def needs(self) -> tuple[int, int]:
        """The fewest observations in all that give an interval, and that let a run stop."""
        warmup = self.tally.to_drop + self.tally.dropped
        interval, stop = self.method.least, max(self._check_after(0), self.method.least)
        if self.fresh and isinstance(self.method, SelfTuned):
            interval = stop = stop + self.fresh.least_cost(warmup)
        return (warmup + interval) * self.settings.copies, (warmup + stop) * self.settings.copies

    @property
    def likely_stop(self) -> float | None:
        """The n at which the widths may first be met, by the last milestone. None if unknown."""
        if not self.marks or any(self.goals[o].threshold is not None for o in self._deciding):
            return None
        excess = 0.0
        for output in self._deciding:
            estimate, floor, times = self.marks[output]
            if target := self.goals[output].target(abs(estimate) + floor):
                excess = max(excess, min(floor * max(times / FAR, 1) / target, 1e9))
        return last_milestone(self.n - self.due) * excess**2 or None

    def aim(self, request: Request) -> None:
        """Go on to a narrower width. It may be met already, so the last check is due again."""
        self.request = request
        self.goals, self.due = self._goals_of(self.names), True

    def follow(self, scenario: "Rule", baseline: "Rule", differences: Tally | None = None) -> None:
        """Point this rule at a scenario minus its baseline, as they stand.

        `differences` is a tally of the pairs themselves, if those were kept.
        """
        self.tally = PairedTally(
            self.settings, scenario.tally, baseline.tally, baseline=True, differences=differences
        )
        self.goals, self.history = scenario.goals, [[] for _ in scenario.goals]
        self._last = Rule._last

    def goals_for(self, names: Names) -> list[Goal]:
        """For outputs with these names."""
        return self._goals_of(self.tally.labels(names))

    def _goals_of(self, targets: Names) -> list[Goal]:
        if not (self.settings.curves and targets):
            return self.request.goals(targets)
        spans = spans_of(targets)
        each = zip(self.request.goals(tuple(spans)), spans.values(), strict=True)
        return [goal for goal, steps in each for _ in steps]

    def _check_after(self, n: int) -> int:
        return next_check(max(n, self.settings.min_samples - 1))

    def push(self, piece: Batch | Leaves) -> None:
        """Take values in. More than `room` of them pass over checks."""
        if not self.goals:
            self.goals = self.goals_for(piece.names)
            self.history = [[] for _ in self.goals]
            self.keeps_history &= len(self.goals) <= PICTURED and not self.settings.curves
        self._last, self._band = Rule._last, None
        self.tally.push(piece)
        self.due = self.n == self._check_after(self.n - 1)

    def survey(self, batch: Batch) -> None:
        """Take in values that are all to be used, recording the intervals on the way."""
        self.tally.bounds_check.check(batch, self.tally.dropped + self.n)
        while len(batch):
            room = self.tally.to_drop + max(2 * octave(self.n), FIRST_PICTURED) - self.n
            room = room if self.keeps_history else len(batch)
            self.push(batch[:room])
            if len(batch := batch[room:]) and self.keeps_history:
                for output, target in enumerate(self.targets()):
                    form = partial(
                        interval_of, target, self.method, self.level(output), output, False
                    )
                    row = HistoryRow((target.series.n, self.used, target.estimate), form)
                    # Later on the blocks are merged in place, and are many to hold on to.
                    self.history[output].append(row if self.n < BLOCKS // 2 else tuple(row))

    @property
    def _deciding(self) -> list[int]:
        return [output for output, goal in enumerate(self.goals) if not goal.exempt]

    def targets(self) -> Sequence[Target]:
        if self.settings.curves and self.n:
            return self._band_now().targets
        found = self.tally.targets(self._deciding or range(len(self.goals)))
        if self.settings.functions:
            self.failed = next((x for x in found if isinstance(x, Derived) and x.failure), None)
        return found

    def _band_now(self) -> Band:
        if not (self._band and self._band.tally is self.tally and self._band.n == self.n):
            self._band = Band(self.tally)
        return self._band

    def require_function(self) -> None:
        """Raise what the user's function did at the last look, if it failed."""
        if self.failed:
            raise InputError(self.failed.objections["function_failed"]) from self.failed.failure

    def look(self, stopping: Sequence[bool]) -> tuple[Sequence[Target], list[Interval]]:
        """Every target as it stands, with its interval."""
        state, known, outputs = self._last
        if state != (self.used, self.goals):
            known, outputs = {}, self.targets()
        return outputs, [
            (stopping[o] and known.get(o)) or self.interval(o, target, stopping=stopping[o])
            for o, target in enumerate(outputs)
        ]

    def stated_level(self, output: int) -> float:
        is_band = self.settings.curves and self.request.joint
        return self.band_level(output) if is_band else self.goals[output].level

    def band_level(self, output: int) -> float:
        """The level that a step needs, if its whole curve is to hold at the level of its goal."""
        return self._band_now().level(output, self.goals[output].level)

    def level(self, output: int) -> float:
        level = self.stated_level(output)
        return level if self.goals[output].threshold is None else thresholds.last_level(level)

    def interval(
        self, output: int, target: Target, level: float | None = None, stopping: bool = True
    ) -> Interval:
        level = level or self.level(output)
        return interval_of(target, self.method, level, output, stopping, self.settings.allows_jumps)

    def fewest(self, target: Target) -> int:
        """The values that it needs in each copy, before it may stop the run."""
        lacking = 0 if target.series.is_bounded else self.settings.unbounded_samples
        return max(self.settings.min_samples, lacking)

    def meets(self, output: int, target: Target, interval: Interval, stopping: bool = True) -> bool:
        """The stopping test: equation (stop1), with the interval's own width for c s."""
        goal, width = self.goals[output], interval.guarded if stopping else interval.width
        count = target.counted if stopping else target.series.length
        ready = count >= self.fewest(target) and not (interval.objections or interval.provisional)
        some = width > 0 or (goal.has_width and not target.needs_mean)  # A quantile may be an atom.
        narrow = some and width <= goal.target(target.size)
        return ready and narrow and not self.objections(output, stopping)

    def objections(self, output: int, stopping: bool) -> Findings:
        """Why a step may not end the run yet, whatever its own interval."""
        settings = self.settings
        doubts = settings.curves and settings.method == "default" and not settings.assume
        return self._band_now().objections(output, stopping) if doubts and self.n else {}

    def false_alarms(self, output: int, found: Findings) -> set[str]:
        """The codes of those warnings about a step that the rest of its curve does not bear out."""
        return self._band_now().false_alarms(output, found) if self.settings.curves else set()

    def check(self) -> None:
        """Work out whether every goal is met. At a milestone, record the intervals too."""
        self.due = self.met = False
        self.settled = {}
        if len(self.goals) > PICTURED or self.settings.curves:
            self._check_many()
        elif is_milestone(self.n):
            self._milestone(self.targets())
        elif self._worth_a_look():
            outputs = self.targets()
            known: dict[int, Interval] = {}
            self.met = all(self._within_reach(o, outputs[o]) for o in self._deciding) and all(
                self.meets(o, outputs[o], known.setdefault(o, self.interval(o, outputs[o])))
                for o in self._deciding
            )
            self._remember(known, outputs)

    def _check_many(self) -> None:
        """A check that fails costs one interval, so none is skipped for being far off."""
        regular = self._looks_always or self.n == self._check_after(0) or self.settings.is_ordinary
        regular = regular or not self.n % (octave(self.n) // 4)
        if regular or self.settings.independent:
            outputs = self.targets()
            if is_milestone(self.n):
                self._look_at_sides(outputs)
            self.met = self.all_meet(outputs, if_steady=not regular)

    def all_meet(self, outputs: Sequence[Target], if_steady: bool = False) -> bool:
        """The hardest are tried first, which changes only the time that this takes."""
        known: dict[int, Interval] = {}

        def meets(output: int) -> bool:
            if (target := outputs[output]).waiver:
                return True
            if not (self.goals[output].has_width and self._within_reach(output, target)):
                return False
            found = known[output] = known.get(output) or self.interval(output, target)
            noisy = if_steady and found.guarded > STEADY * found.floor
            return self.meets(output, target, found) and not noisy

        def ease(output: int) -> float:
            floor = self._floor(output, target := outputs[output])
            return self.goals[output].target(target.size) / floor if floor > 0 else 0.0

        open_ = [output for output in self._deciding if output not in self.settled]
        if self._hardest in open_ and not meets(self._hardest):
            return False
        self._hardest = next((o for o in sorted(open_, key=ease) if not meets(o)), -1)
        self._last = ((self.used, self.goals), known, outputs) if self._hardest < 0 else Rule._last
        return self._hardest < 0

    def _remember(self, known: dict[int, Interval], outputs: Sequence[Target]) -> None:
        self._last = ((self.used, self.goals), known, outputs) if self.met else Rule._last

    @property
    def reason(self) -> str:
        """Why it is met."""
        return "side_settled" if self.settled else "width_reached"

    def _floor(self, output: int, target: Target) -> float:
        level = self.goals[output].level if self.settings.curves else self.level(output)
        return floor_of(target, self.method, level, self.settings.allows_jumps)

    def _milestone(self, outputs: Sequence[Target]) -> None:
        floors = (self._floor(o, target) for o, target in enumerate(outputs))
        self.marks = [
            (target.estimate, floor, 1.0) if 0 < floor < math.inf else _UNKNOWN
            for target, floor in zip(outputs, floors, strict=True)
        ]
        self._look_at_sides(outputs)
        hopeless = not self.settled and self._far_off()
        if hopeless and not (self.keeps_history and self.n == 4 ** (self.n.bit_length() // 2)):
            return
        intervals = [self.interval(o, target) for o, target in enumerate(outputs)]
        self._record(outputs, intervals)
        self.met = not hopeless and all(
            o in self.settled or self.meets(o, outputs[o], intervals[o]) for o in self._deciding
        )
        self._remember(dict(enumerate(intervals)), outputs)

    def _first_look(self, target: Target) -> int:
        return max(self.fewest(target), self.method.least)

    def early_level(self, output: int, target: Target) -> float:
        """The level of an interim check of the side of a threshold, at this n."""
        return thresholds.early_level(self.goals[output].level, self.n, self._first_look(target))

    def _look_at_sides(self, outputs: Sequence[Target]) -> None:
        for output in self._deciding:
            if (goal := self.goals[output]).threshold is None:
                continue
            target = outputs[output]
            if target.counted >= self._first_look(target):
                interval = self.interval(output, target, self.early_level(output, target))
                if thresholds.side_of(interval, target.estimate, goal.threshold) != "undecided":
                    self.settled[output] = interval

    def _far_off(self) -> bool:
        """Whether the last milestone shows that no check before the next one can succeed."""
        if self._looks_always:
            return False
        for output in self._deciding if self.marks else ():
            estimate, floor, times = self.marks[output]
            width = floor * max(times, 1)
            if 0 < FAR * self.goals[output].target(abs(estimate) + width) < width:
                return True
        return False

    @property
    def _looks_always(self) -> bool:
        """Student's interval is cheap, and few independent values are likely to be dear."""
        few = self.settings.independent and self.n < MIN_SAMPLES
        return few or self.settings.method == "classical"

    def _worth_a_look(self) -> bool:
        """Each look at a noisy interval is a chance to stop on a lucky width, so those are few."""
        if not all(self.goals[output].has_width for output in self._deciding):
            return False
        if self._looks_always or self.n == self._check_after(0):
            return True
        marks = [self.marks[output] for output in self._deciding if self.marks]
        steady = self.settings.is_ordinary or (
            self.settings.independent and all(f and times < STEADY for _, f, times in marks)
        )
        return not self._far_off() and (steady or not self.n % (octave(self.n) // 4))

    def _within_reach(self, output: int, target: Target) -> bool:
        """The floor is quick to find, and nearly bounds the width."""
        plain = type(target) is Target and self.settings.method == "default"
        if self._looks_always and not (plain or target.series.is_bounded):
            return True
        floor, goal = self._floor(output, target), self.goals[output]
        least = floor * (0.9 if self.settings.independent else 1 / FAR)
        return (floor > 0 or not target.needs_mean) and least <= goal.target(target.size)

    def _record(self, outputs: Sequence[Target], intervals: list[Interval]) -> None:
        self.marks = []
        for rows, target, one in zip(self.history, outputs, intervals, strict=True):
            if not rows or rows[-1][1] != self.used:
                rows.append((target.series.n, self.used, target.estimate, one.low, one.high))
            known = math.isfinite(one.width) and one.floor > 0
            self.marks.append(
                (target.estimate, one.floor, one.guarded / one.floor) if known else _UNKNOWN
            )

    @property
    def identity(self) -> State:
        """What must stay the same when a run is resumed. Widths and bounds may change."""
        fixed = {
            x.name: getattr(self.settings, x.name) for x in fields(Settings) if x.name not in _FREE
        }
        return fixed | {"confidence_level": self.request.level, "joint": self.request.joint}

    def save(self) -> State:
        fresh = self.fresh.save() if self.fresh else None
        return self.tally.save() | {
            "history": self.history,
            "marks": self.marks,
            "local_runs": fresh,
        }

    def restore(self, state: State) -> None:
        self.tally.restore(state)
        outputs = len(self.names or [None]) if self.tally.summary else 0
        if self.fresh:
            self.fresh.restore(state["local_runs"], outputs, self.n)
        self.history, self.marks = state["history"], state["marks"]
        stored.expect(len(self.history) == outputs, "the history does not match the outputs")
        stored.expect(len(self.marks) in (0, outputs), "the marks do not match the outputs")
        for rows, size in ((self.marks, 3), *((rows, 5) for rows in self.history)):
            numbers = all(type(x) in (int, float) for row in rows for x in row)
            stored.expect(numbers and {size} >= set(map(len, rows)), "a past interval is not valid")
        if outputs:
            self.goals = self._goals_of(self.names)
            self.keeps_history &= outputs <= PICTURED
            self.due = self.n == self._check_after(self.n - 1)


class HistoryRow(Sequence[float]):
    """A past n, n_total, estimate, low and high. The ends are worked out only if they are read."""

    def __init__(self, known: tuple[float, ...], form: Callable[[], Interval]) -> None:
        self._known, self._form = known, form

    @cached_property
    def _whole(self) -> tuple[float, ...]:
        interval = self._form()
        return (*self._known, interval.low, interval.high)

    def __len__(self) -> int:
        return len(self._known) + 2

    def __getitem__(self, index: Any) -> Any:
        return (self._known if index in range(len(self._known)) else self._whole)[index]

    def __reduce__(self) -> tuple[object, ...]:
        return tuple, (self._whole,)
