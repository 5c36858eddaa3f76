"""A point of a sweep whose points keep in step, with its difference from the baseline."""

import copy

from ..._utils.checks import listing
from ..._utils.errors import InputError
from ..._utils.grid import chunk_size
from ..._utils.signals import Signals
from ..._utils.stored import State
from ...results.fields import DONE
from ...results.result import ResultOrResults, amend
from ...sources import combined
from ...sources.base import PATIENCE
from ...sources.draws import Independent, IndependentCursor
from ...stopping.conclusions.conclude import conclude
from ...stopping.conclusions.verdicts import decided
from ...stopping.request import Numbers
from ...stopping.rule import Rule
from ..driver import Ended, failure_text
from ..giving_up import Causes, causes_of, reason_in
from ..workers.share import PoolShare
from ..workers.shared_cursor import SharedCursor
from .design import Design, PointSource
from .point_run import taken_up


def require_pairs(design: Design, source: PointSource) -> None:
    if not isinstance(source.made, Independent) or not source.made.independent:
        raise InputError(
            "baseline and equal_n need independent replications, and this model is one long run or "
            "is timed. Make each run one replication, or take two at a time to stopwise.compare"
        )
    rule = None if design.is_papers_rule else design.rule(source.made)
    if rule is None or rule.fresh or rule.settings.copies > 1:
        raise InputError(
            "baseline and equal_n do not go with the paper's rules, sectioning or independent "
            "local runs; leave one of them out"
        )


class PairedPoint:
    def __init__(
        self,
        design: Design,
        source: PointSource,
        share: PoolShare | None,
        signals: Signals,
        state: bytes | None,
    ) -> None:
        require_pairs(design, source)
        self.design, self.source, self.share = design, source.made, share
        self.run, saved = taken_up(design, source, share, signals, state, resumed=True)
        self.earlier_ending: State | None = saved.get("ended_against") if saved else None
        self.rule, self.cursor = self.run.rule, self.run.sampler.cursor
        if isinstance(self.cursor, IndependentCursor):
            self.cursor.patience = PATIENCE
        self.seen: Rule | None = None
        """A copy of its rule at the last check, when it had as many values as the others."""
        self.difference: Rule | None = None
        self.mismatch: InputError | None = None
        self.causes: Causes = {}
        self.reason: str | None = None
        """Once it has ended."""
        self.difference_reason: str | None = None

    def advance(self, n: int, ahead: int) -> bool:
        """Towards n values. Workers may draw up to `ahead`. False if it has to wait for them."""
        if isinstance(cursor := self.cursor, SharedCursor) and self.share:
            rows = max(cursor.asked, cursor.made) if cursor.source.chunked else ahead
            while rows < ahead:
                rows += chunk_size(rows)
            cursor.rows, self.share.awaited = rows, []
            if rows > self.run.budget:  # The last chunk is drawn whole, and used in part.
                cursor.estimand = None
        try:
            return bool(self.run.sampler.advance(n - self.rule.n))
        except Ended as ended:
            self.reason = ended.args[0]
        except Exception as error:
            self.fail(error)
        return True

    def fail(self, error: BaseException) -> None:
        self.reason = self.run.driver.note_failure(error)

    def recall(self) -> None:
        """Cancel its tasks."""
        if self.share and isinstance(self.cursor, SharedCursor):
            self.share.close()
            self.share.flying, self.share.lost = set(), None
            self.cursor.forget_tasks()

    def check(self) -> None:
        if self.rule.n >= self.rule.settings.min_samples:
            self.rule.check()
        self.seen = self.design.rule(self.source)
        self.seen.restore(self.rule.save())
        may_give_up = not (self.rule.met or self.design.options["max_samples"])
        self.causes = causes_of(self.rule, self.source) if may_give_up else {}
        try:
            self.rule.require_function()
        except InputError as error:
            self.fail(error)

    def as_it_was(self, rule_state: State) -> "PairedPoint":
        """This point at an earlier check, for another to be paired with."""
        earlier = copy.copy(self)
        earlier.rule = self.design.rule(self.source)
        earlier.rule.restore(rule_state)
        earlier.check()
        return earlier

    def pair_with(self, baseline: "PairedPoint") -> None:
        assert self.seen and baseline.seen
        ours, theirs = self.seen.names, baseline.seen.names
        if set(ours or ()) != set(theirs or ()):
            self.mismatch = InputError(
                f"it gives {listing(ours or ['one output'])} and the baseline gives "
                f"{listing(theirs or ['one output'])}; give the same outputs in every scenario"
            )
            return
        if self.difference is None:
            both = combined.difference(self.source, baseline.source, True, False)
            self.difference = self.design.rule(both)
        self.difference.follow(self.seen, baseline.seen)

    @property
    def own_end(self) -> str | None:
        """Why its own estimates need no more values, if they do not."""
        return self.rule.reason if self.rule.met else reason_in(self.causes)

    def difference_end(self, baseline: "PairedPoint") -> str | None:
        if (rule := self.difference) is None:
            return "bad_value"
        if rule.all_meet(rule.targets()):
            return "width_reached"
        if self.design.options["max_samples"]:
            return None
        each = causes_of(rule, self.source).items()
        return reason_in({k: x or self.causes.get(k) or baseline.causes.get(k) for k, x in each})

    def result(self, reason: str, pace: float | None) -> ResultOrResults:
        driver, reason = self.run.driver, self.reason or reason
        if driver.error:
            driver.warnings[reason] = failure_text(driver.error)
        is_ahead = self.seen and self.seen.n < self.rule.n and not driver.error
        rule = self.seen if self.seen and is_ahead else self.rule
        return amend(self.run.result_at(rule, reason, pace), self.run.notes)

    def difference_result(
        self, reason: str, pace: float | None, threshold: Numbers
    ) -> ResultOrResults:
        if self.mismatch:
            return self.design.without_values("bad_value", self.mismatch)
        reason = (
            self.difference_reason or (self.reason if self.reason not in DONE else None) or reason
        )
        if (rule := self.difference) is None:
            return self.design.without_values(reason)
        found = amend(conclude(rule, reason, rule.used, pace), {}, seed=self.design.seed)
        return found if reason == "running" else decided(found, threshold)
