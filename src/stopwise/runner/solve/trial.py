"""One value of the parameter that a search tries."""

import math
from functools import cached_property

from ..._utils.errors import InputError
from ..._utils.grid import next_milestone
from ...results.amend import amend_each
from ...results.limit import Limit
from ...results.result import Result, ResultOrResults, results_of
from ...stats.intervals.base import Interval
from ...stats.series import Limits
from ...stopping.limits import TOO_LITTLE_VARIATION, Question
from ..driver import Ended
from ..sweep.led_point import LedPoint

_BORROWED = (
    "it has hardly varied, so its interval assumes that no rare value lies further out than those "
    "seen across the boundary. If the values have limits, give bounds (--bounds LOW,HIGH)"
)


class Trial(LedPoint):
    """A point's run, which is looked at twice in each doubling of its length."""

    looked_at = 0
    """The n of its last look."""

    @property
    def next_look(self) -> int:
        """The n of its next look. A resumed run may be there already."""
        passed = max(self.looked_at, self.rule.n - 1, self.rule.settings.min_samples - 1)
        return next_milestone(passed)

    def is_behind(self, n: int) -> bool:
        """Whether it must simulate more before a look at n."""
        if self.reason:
            return False
        return self.rule.n < n or bool(self.rule.fresh and self.rule.fresh.missing(self.rule.n))

    def advance(self, n: int, ahead: int) -> bool:
        """Draw towards n values, and then make any local runs that are simulated apart."""
        if self.rule.n < n or not self.rule.fresh:
            return super().advance(n, ahead)
        if self.share:
            self.share.awaited = []
        try:
            self.run.add_local_run(self.rule.fresh)
        except Ended as ended:
            self.reason = ended.args[0]
        return not self._is_waiting

    def limits_of(self, question: Question) -> list[Limit]:
        statistics = [target.label for target in self.rule.targets]
        return question.limits_for(self.rule.estimates.keys, statistics)

    @cached_property
    def _rows(self) -> dict[str | None, int]:
        return {key.name: row for row, key in enumerate(self.rule.estimates.keys)}

    def row_of(self, limit: Limit) -> int:
        if limit.name not in self._rows:
            raise InputError("it gives other outputs than the first value; give the same at each")
        return self._rows[limit.name]

    def range_of(self, limit: Limit) -> Limits | None:
        """The least and the largest value of a limit's output. None if it has not varied."""
        least, most = self.rule.estimates.output_of(self.row_of(limit)).range
        return (least, most) if least < most else None

    def result(self, intervals: dict[int, Interval], reason: str) -> ResultOrResults:
        """The result, in which some rows have the intervals that their calls rest on."""
        rule = self.rule.snapshot()
        rule.settled = intervals
        found = self.result_from(rule, self.reason or reason, pace=None)
        if not intervals:
            return found
        rows = enumerate(results_of(found))
        return amend_each(found, [_reworded(one, intervals.get(row)) for row, one in rows])


def _reworded(one: Result, interval: Interval | None) -> dict[str, str]:
    """What the warnings of too little variation become, once another value's range is borrowed."""
    if interval is None or interval.objections or not math.isfinite(interval.width):
        return {}
    return {code: _BORROWED for code in one.warning_codes if code in TOO_LITTLE_VARIATION}
