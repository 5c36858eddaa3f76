"""The difference of two estimates that are independent of each other."""

import math

from ..readers.picking.account import require_same_units
from ..results.fields import Trace
from ..results.result import Result
from ..stats.diagnostics.records import Diagnostics
from ..stats.estimands.contrast import NEGATIVE_BASELINE
from ..stats.estimands.joined import joined
from ..stopping.conclusions.verdicts import UNFIT
from ..stopping.request import Goal


def difference_of(a: Result, b: Result, titles: list[str], goal: Goal, relative: bool) -> Result:
    require_same_units(a.read[:1], b.read[:1])
    estimate, low, high = joined(a, b, 0.0, relative)
    codes, few = a.warning_codes + b.warning_codes, max((a, b), key=_assumes)
    short = any(x.method == "classical" and "too_short" in x.warning_codes for x in (a, b))
    met = math.isfinite(high - low) and high - low <= goal.target(estimate) > 0
    met &= not (short or UNFIT & set(codes))
    texts = [
        f"{title}: {x}" for title, one in zip(titles, (a, b), strict=True) for x in one.warnings
    ]
    if short and a.warnings == b.warnings:  # What few values assume is said once.
        texts, codes = [f"on each side, {x}" for x in a.warnings], a.warning_codes
    if relative and b.low <= 0 <= b.high and math.isfinite(b.width):
        texts.append(
            "the second system's mean may be 0, so there is no fraction of it; compare the "
            "difference"
        )
        codes += ("zero_denominator",)
    elif relative and b.estimate < 0:
        texts, codes = [*texts, *NEGATIVE_BASELINE.values()], (*codes, *NEGATIVE_BASELINE)
    rates = [x.diagnostics.rate for x in (a, b) if x.diagnostics.rate]
    return Result(
        estimate=estimate,
        low=low,
        high=high,
        n=a.n + b.n,
        n_total=a.n_total + b.n_total,
        converged=met,
        reason="width_reached" if met else "end_of_data",
        warnings=tuple(texts),
        warning_codes=codes,
        confidence_level=a.confidence_level,
        target_width=goal.target(estimate) if goal.has_width else None,
        name=a.name,
        curve=a.curve,
        at=a.at,
        warmup=a.warmup + b.warmup,
        skipped=a.skipped + b.skipped,
        basis=few.basis if math.isfinite(high - low) else None,
        diagnostics=Diagnostics(rate=min(rates, default=None)),
        method=few.method,
        assume=a.assume or b.assume,
        statistic=a.statistic,
        estimates=(a.estimate, b.estimate),
        relative=relative,
        read=a.read + b.read,
        clusters=a.clusters and b.clusters and a.clusters + b.clusters,
        _trace=Trace(
            shorter_side=min(x.clusters or x.n for x in (a, b)),
            unseen=max(x._trace.unseen or 0.0 for x in (a, b)) or None,
        ),
    )


def _assumes(one: Result) -> bool:
    return one.method == "classical"
