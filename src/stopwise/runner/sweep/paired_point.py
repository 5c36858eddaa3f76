"""A point of a sweep whose points keep in step, with its difference from the baseline."""

import copy
from dataclasses import dataclass
from functools import cached_property

from ..._utils.checks import listing
from ..._utils.errors import InputError
from ..._utils.signals import Signals
from ..._utils.stored import State
from ...results.amend import amend
from ...results.fields import DONE
from ...results.result import ResultOrResults
from ...sources import combined
from ...sources.base import Source
from ...sources.windowing import WindowCursor
from ...stats.diagnostics.dependence import trend
from ...stopping.baseline import against_baseline
from ...stopping.conclusions.conclude import conclude
from ...stopping.conclusions.verdicts import decided
from ...stopping.request import Numbers
from ...stopping.rule import Rule
from ...stopping.scan import Scan
from ..giving_up import Causes, causes_of, reason_in
from ..workers.share import PoolShare
from .design import Design, PointSource
from .led_point import LedPoint


def require_pairs(design: Design, source: PointSource) -> None:
    """Refuse a model or a rule whose scenarios cannot keep in step."""
    if source.made.timed:
        raise InputError(
            "baseline and equal_n do not go with timed commands, which must take turns in random "
            "order. Take two at a time to stopwise.compare"
        )
    rule = None if design.is_papers_rule else design.rule(source.made, source.point)
    if rule is None or rule.fresh:
        raise InputError(
            "baseline and equal_n do not go with the paper's rules, independent local runs or a "
            "path that is not stationary. Take two scenarios at a time to stopwise.compare"
        )


@dataclass
class Standing:
    """A scenario at one check."""

    rule: Rule
    """A snapshot, whose check is begun if it `is_checked`."""
    source: Source
    is_checked: bool
    may_give_up: bool

    @cached_property
    def is_met(self) -> bool:
        if self.is_checked:
            self.rule.finish_check()
        return self.rule.met

    @cached_property
    def causes(self) -> Causes:
        """Why each output that is short of its width will stay so."""
        if self.is_met or not self.may_give_up:
            return {}
        return causes_of(self.rule, self.source)

    @cached_property
    def is_drifting(self) -> bool:
        """Whether it is a long run that climbs or falls so far, and may be given up for that."""
        if self.rule.settings.independent or not (self.may_give_up and self.is_checked):
            return False
        rows = (row for row, goal in enumerate(self.rule.goals) if not goal.exempt)
        return any(trend(self.rule.estimates.plain_of(row).values) for row in rows)

    @property
    def end(self) -> str | None:
        """Why it needs no more values. None if it needs more."""
        return self.rule.reason if self.is_met else reason_in(self.causes)


class PairedPoint(LedPoint):
    """One scenario's run, and how it and its difference stood at the last check."""

    def __init__(
        self,
        design: Design,
        source: PointSource,
        share: PoolShare | None,
        signals: Signals,
        state: bytes | None,
        row_scan: Scan,
    ) -> None:
        """The points share a `row_scan`, since a row that is hard in one is mostly hard in all."""
        require_pairs(design, source)
        super().__init__(design, source, share, signals, state)
        self.rule.scan = row_scan
        if isinstance(self.cursor, WindowCursor):
            self.cursor.sets_own_clock = False
        self.seen: Standing | None = None
        """How it stood at the last check, when it had as many values as the others."""
        self.difference: Rule | None = None
        self.mismatch: InputError | None = None
        self.difference_reason: str | None = None

    def check(self) -> None:
        """Note how it stands. Whether it meets its goals is worked out only if that is asked."""
        if self.seen and self.seen.rule.n == self.rule.n:
            return
        is_checked = self.rule.n >= self.rule.settings.min_samples
        if is_checked:
            self.rule.begin_check()
        may_give_up = not self.design.options["max_samples"]
        self.seen = Standing(self.rule.snapshot(), self.source, is_checked, may_give_up)
        if self.rule.settings.functions and not self.own_end:
            try:
                self.seen.rule.require_function()
            except InputError as error:
                self.fail(error)

    def as_it_was(self, rule_state: State) -> "PairedPoint":
        """A copy of this point at an earlier check, for another to be paired with."""
        earlier = copy.copy(self)
        earlier.rule = self.design.rule(self.source, self.point)
        earlier.rule.restore(rule_state)
        earlier.seen = None
        earlier.check()
        return earlier

    def pair_with(self, baseline: "PairedPoint") -> None:
        assert self.seen
        assert baseline.seen
        ours, theirs = self.seen.rule.names, baseline.seen.rule.names
        if ours != theirs and set(ours or ()) != set(theirs or ()):
            self.mismatch = InputError(
                f"it gives {listing(ours or ['one output'])} and the baseline gives "
                f"{listing(theirs or ['one output'])}; give the same outputs in every scenario"
            )
            return
        if self.difference is None:
            both = combined.difference(self.source, baseline.source, common=True, relative=False)
            self.difference = self.design.rule(both, self.point)
            self.difference.scan = self.rule.scan
        self.difference = against_baseline(self.difference, self.seen.rule, baseline.seen.rule)

    @property
    def own_end(self) -> str | None:
        """Why its own estimates need no more values. None if they need more."""
        assert self.seen
        return self.seen.end

    @property
    def is_drifting(self) -> bool:
        return self.seen is not None and self.seen.is_drifting

    def looks_ready(self) -> bool:
        """A cheap hint of whether it needs no more values, from one row."""
        assert self.seen
        if not self.seen.rule.suspect_meets():
            return False
        return self.difference is None or self.difference.suspect_meets()

    def difference_end(self, baseline: "PairedPoint") -> str | None:
        """Why its difference from the baseline needs no more values. None if it needs more."""
        assert self.seen
        assert baseline.seen
        if self.difference is None:
            return "bad_value"
        if self.difference.all_meet():
            return "width_reached"
        if self.design.options["max_samples"]:
            return None
        causes = {
            name: cause or self.seen.causes.get(name) or baseline.seen.causes.get(name)
            for name, cause in causes_of(self.difference, self.source).items()
        }
        return reason_in(causes)

    def result(self, reason: str, pace: float | None) -> ResultOrResults:
        rule = self.rule
        if (
            self.seen and not self.run.driver.error
        ):  # Since then it may have got ahead of the others.
            rule = self.seen.rule
        return self.result_from(rule, self.reason or reason, pace)

    def difference_result(
        self, reason: str, pace: float | None, threshold: Numbers
    ) -> ResultOrResults:
        if self.mismatch:
            return self.design.without_values("bad_value", self.mismatch)
        if self.difference_reason:
            reason = self.difference_reason
        elif self.reason and self.reason not in DONE:
            reason = self.reason
        if self.difference is None:
            return self.design.without_values(reason)
        found = conclude(self.difference, reason, self.difference.used, pace)
        found = amend(found, {}, seed=self.design.seed)
        return found if reason == "running" else decided(found, threshold)
