"""The side of a threshold for values in hand, and how many more would decide an open one."""

import dataclasses
import math

from ..._utils.keys import keys_of
from ..._utils.quantiles import normal_quantile, student_quantile
from ...results.amend import R, like
from ...results.result import Result, Results, results_of
from ...stats.intervals.base import Interval
from ...stats.intervals.short import FOR_A_VERDICT
from ..request import Numbers, Request
from ..thresholds import side_of
from .jumps import growth_to_decide, with_word_on_jumps

UNFIT = {"drift", "unsettled", "rare_events", "sorted", "correlated", "running_mean", "repeated"}
UNFIT |= {"clustered", "overdispersed", "nonlinear", "zero_denominator", "control_contradicted"}
"""The warnings with which an interval settles nothing."""
MOST = 10**12


def decided(result: R, threshold: Numbers) -> R:
    """The result with a verdict for each threshold, from one look at the full level."""
    if threshold is None:
        return result
    names = tuple(result) if isinstance(result, Results) else None
    goals, outputs = Request(None, None, 0.95, threshold=threshold).goals(keys_of(names)), []
    for one, goal in zip(results_of(result), goals, strict=True):
        if goal.threshold is not None:
            count = one._trace.shorter_side or one.clusters or one.n
            enough = count >= FOR_A_VERDICT or one.basis in ("bounds", "binomial")
            fit = enough and not UNFIT & set(one.warning_codes)
            found = _guarded(one) if fit else Interval()
            verdict = side_of(found, one.estimate, goal.threshold)
            one = dataclasses.replace(one, threshold=goal.threshold, verdict=verdict)
            one = with_word_on_jumps(with_outlook(one, count))
        outputs.append(one)
    return like(result, outputs)


def _guarded(one: Result) -> Interval:
    """The result's interval. For a verdict, neither side counts as shorter than normal theory's."""
    usual = 2 * normal_quantile((1 - one.confidence_level) / 2) * (one.standard_error or 0)
    return Interval(one.low, one.high, floor=usual)


def with_outlook(one: Result, count: int) -> Result:
    """The result with `to_decide`, if the gap to the threshold stays as it is estimated.

    The interval rests on `count` observations, and the others grow in step with them.
    """
    if one.verdict != "undecided" or one.threshold is None or UNFIT & set(one.warning_codes):
        return one
    gap = abs(one.estimate - one.threshold)
    below, above = _guarded(one).guarded_sides(one.estimate)
    side = below if one.estimate > one.threshold else above
    if not (gap > 0 and math.isfinite(side)):
        return one
    rate, tail = max(one.diagnostics.rate or 0.5, 0.15), (1 - one.confidence_level) / 2

    def reach(n: int) -> float:
        few = one.method == "classical"
        return (student_quantile(tail, max(n - 1, 2)) if few else 1.0) * n**-rate

    needed = max(count + 1, FOR_A_VERDICT)
    if growth := growth_to_decide(one):
        needed = max(needed, math.ceil(min(growth * count, MOST)))
    else:
        while side * reach(needed) >= gap * reach(count) and needed < MOST:
            needed = math.ceil(1.05 * needed)
    more = math.ceil((needed - count) * (one.clusters or one.n) / count)
    return dataclasses.replace(one, to_decide=more if needed < MOST else None)
