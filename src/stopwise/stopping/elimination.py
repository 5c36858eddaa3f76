"""Which of several systems is best, to within a tolerance.

All systems that are in contention have equally many values. At each look, each rival's gap behind
the leader gets an interval. A rival that is surely behind is beaten, for good. One that is surely
no more than the tolerance ahead is cleared, and rests until the leader changes.

Suppose that the true best's gap is never overstated. Then it is never beaten, and whoever clears it
is within the tolerance. So the miss rate is shared among k - 1 gaps, on one side each.
"""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass

from .._utils import stored
from .._utils.grid import check_after
from .._utils.quantiles import normal_quantile
from .._utils.stored import State
from ..stats.diagnostics.dependence import trend
from ..stats.estimands.contrast import contrast
from ..stats.estimands.joined import Joined
from ..stats.estimands.linear import Derived
from ..stats.estimands.target import Target, floor_of, interval_of
from ..stats.series import coarsen
from .rule import Rule
from .views.base import Estimates

LOOKS = 4
"""The comparisons in each doubling of n."""
DIVERGES_FROM = 2**14
"""The length from which a steady trend counts as proof that a system gets ever worse."""
LEAST_SHARE = 1 / 64
"""The least fraction of a look's miss rate that an early look gets."""
ONE_ERROR = 0.6827
"""The level of a normal interval that reaches one standard error each way."""


@dataclass(frozen=True)
class Gap:
    """How far a system was behind the system `leader`, when each had n values."""

    leader: int
    n: int
    estimate: float
    low: float = -math.inf
    high: float = math.inf


class Elimination:
    """The standing of each system against the leader."""

    def __init__(self, rules: Sequence[Rule], sign: int, tolerance: float, level: float) -> None:
        """Each system's rule only holds its values. `sign` is 1 if less is better, else -1."""
        self.rules = rules
        self.sign = sign
        self.tolerance = tolerance
        self.level = level
        self.method = rules[0].method
        self.allows_jumps = rules[0].settings.allows_jumps
        self.leader = 0
        self.gaps: list[Gap | None] = [None] * len(rules)
        fewest = max(rules[0].settings.min_samples, self.method.least)
        self.first_look = check_after(fewest - 1, LOOKS)
        self.n = self.first_look
        """The sample size at the next look."""

    def status(self, index: int) -> str:
        gap = self.gaps[index]
        if index == self.leader:
            return "leader"
        if gap and gap.low > 0:
            return "beaten"
        cleared = gap and gap.leader == self.leader and gap.low >= -self.tolerance
        return "cleared" if cleared else "contending"

    @property
    def contenders(self) -> list[int]:
        """The systems that could still be best, the leader among them."""
        return [k for k in range(len(self.rules)) if self.status(k) in ("leader", "contending")]

    @property
    def met(self) -> bool:
        return len(self.contenders) == 1

    def behind(self) -> list[int]:
        """The systems that need more values before the next look."""
        return [k for k in self.contenders if self.rules[k].n < self.n]

    def look(self) -> None:
        own = {k: self.rules[k].targets[0] for k in self.contenders}
        ranks = {
            k: math.inf if math.isnan(x.estimate) else self.sign * x.estimate
            for k, x in own.items()
        }
        best = min(own, key=lambda k: (ranks[k], k != self.leader))
        if best != self.leader:
            self.leader, self.gaps[best] = best, None
            if self.behind():  # Those that rested catch up, and then this look is made again.
                return
        for index in own.keys() - {best}:
            self.gaps[index] = self._gap(index)
        self.n = check_after(self.n, LOOKS)

    def _in_order(self, index: int) -> tuple[Estimates, Estimates]:
        """A rival and the leader after the same warm-up, with the one that is subtracted last."""
        views = [self.rules[k].estimates for k in (index, self.leader)]
        rival, leader = (view.after(max(one.cut for one in views)) for view in views)
        return (rival, leader) if self.sign > 0 else (leader, rival)

    def _gap(self, index: int) -> Gap:
        views = self._in_order(index)
        a, b = (view.targets[0] for view in views)
        rule = self.rules[index]
        fewest = min(rule.n - a.series.skipped, rule.settings.min_samples)
        if min(a.counted, b.counted) < fewest:
            return Gap(self.leader, self.n, a.estimate - b.estimate)
        # The difference may have no interval where each system has one, as after a long excursion.
        paired = contrast(a, b, independent=rule.settings.independent)
        apart = Joined(a.series, a.plain, a.label, a=a, b=b, relative=False)
        for gap in (paired, apart):
            found = interval_of(gap, self.method, self._level(gap), allows_jumps=self.allows_jumps)
            if math.isfinite(found.width) and not found.objections:
                middle = gap.estimate
                below, above = found.guarded_sides(middle)
                return Gap(self.leader, self.n, middle, low=middle - below, high=middle + above)
            if isinstance(gap, Joined) or (isinstance(gap, Derived) and gap.objections):
                break
        return Gap(self.leader, self.n, gap.estimate, low=self._if_diverging(*views))

    def is_prolonged_by_jumps(self) -> bool:
        """Whether the room for a rare jump is most of a gap's interval, at the latest look."""
        latest = max((gap.n for gap in self.gaps if gap), default=0)
        if not self.allows_jumps or latest <= self.first_look:
            return False
        for index, gap in enumerate(self.gaps):
            if not gap or gap.n != latest or self.rules[index].n != self.rules[self.leader].n:
                continue
            a, b = (view.targets[0] for view in self._in_order(index))
            target = contrast(a, b, independent=self.rules[index].settings.independent)
            found = interval_of(target, self.method, self._level(target), allows_jumps=True)
            if target.series.jump and found.cause in ("jump", "unseen"):
                return True
        return False

    def _level(self, gap: Target) -> float:
        """The confidence level of a gap's interval at this look.

        A doubling's looks share the miss rate, and those too wide to end the run get less. That
        share falls with the square root of n, so it sums over all the earlier doublings.
        """
        miss = (1 - self.level) / (len(self.rules) - 1) / LOOKS
        parts = (gap.a, gap.b) if isinstance(gap, Joined) else (gap,)
        error = math.hypot(*(floor_of(x, self.method, ONE_ERROR) / 2 for x in parts))
        reach = normal_quantile(miss) * error
        share = min(self.tolerance / reach, 1) if reach > 0 else 1
        return 1 - 2 * miss * max(share, LEAST_SHARE)

    def _if_diverging(self, first: Estimates, second: Estimates) -> float:
        """The least gap of the later half, for a rival that steadily gets worse. Else no bound.

        An overloaded queue has no interval, and would otherwise run for ever.
        """
        a, b = first.plain_of(0), second.plain_of(0)
        rival = a if self.sign > 0 else b
        if rival.length < DIVERGES_FROM or trend(rival.values) != self.sign:
            return -math.inf
        late = coarsen((a.values - b.values)[None], len(rival.values) // 16)[0][8:]
        behind = min(float(late.min()), first.targets[0].estimate - second.targets[0].estimate)
        return behind if behind > self.tolerance else -math.inf

    def save(self) -> State:
        gaps = [gap and astuple(gap) for gap in self.gaps]
        return {"leader": self.leader, "n": self.n, "gaps": gaps}

    def restore(self, state: State) -> None:
        last = len(self.rules) - 1
        self.leader = stored.count(state["leader"], "the leader", most=last)
        self.n = stored.count(state["n"], "the next look")
        self.gaps = [
            gap
            and Gap(stored.count(gap[0], "a leader", most=last), int(gap[1]), *map(float, gap[2:]))
            for gap, _ in zip(state["gaps"], self.rules, strict=True)
        ]
        fits = self.n >= self.method.least and all(rule.n <= self.n for rule in self.rules)
        stored.expect(fits, "the counts of values disagree")
