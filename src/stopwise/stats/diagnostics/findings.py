"""Diagnostics, and the warnings that say why an interval should not be trusted."""

import math

from ..._utils.batch import Array
from ..._utils.checks import figure
from ..series import Series
from . import dependence, tail
from .records import Diagnostics
from .tail import Tail
from .warmup import transient_blocks

Findings = dict[str, str]
"""Warnings by their code."""

LIGHT = 0.25
"""Below this 1 / (tail index) of a path's values, large sums mean slow mixing and not a tail."""
LIGHTEST = 0.01
"""An exponential tail, or one that ends, is reported as this."""


def tail_of(series: Series, independent: bool) -> tuple[Tail, Tail]:
    """The tail of the values, and the heavier of that and the tail of their excursions."""
    values = tail.capped_by_raw_tails(series, independent)
    if series.is_bounded:
        values = Tail(values.deviations)
    if independent or values.best_estimate < LIGHT:
        return values, values
    return values, max(values, tail.of_excursions(series), key=lambda x: x.best_estimate)


def diagnose(series: Series, tail: Tail, memory: float, effective: float | None) -> Diagnostics:
    """`effective` is the effective number of values of a path."""
    heaviness = tail.best_estimate
    return Diagnostics(
        tail_index=1 / max(heaviness, LIGHTEST) if tail.heaviness else None,
        correlation_time=series.n / effective if effective else None,
        rate=1 - min(max(heaviness, 0.5 + memory), 1.0),
    )


def repeats(series: Series, independent: bool) -> Findings:
    """The warning for values that each come equally often, which chance cannot explain."""
    if not independent or (distinct := dependence.repeated(series)) is None:
        return {}
    return _repeated(distinct, "each repeated equally often, as when seeds are used again")


def _resamples(series: Series, independent: bool) -> Findings:
    """The warning for a few measurements that come again and again. A model may mean to do that."""
    if not independent or (distinct := dependence.resampled(series)) is None:
        return {}
    return _repeated(distinct, "drawn again and again, as from a short list of seeds or of data")


def _repeated(distinct: Array, how: str) -> Findings:
    from scipy.special import stdtrit

    k = len(distinct)
    width = 2 * float(stdtrit(k - 1, 0.975)) * float(distinct.std(ddof=1)) / math.sqrt(k)
    return {
        "repeated": f"the values are {k:,} distinct ones, {how}. So they are worth {k:,} runs, "
        f"which give a 95% width of about {figure(width, 3)} and not the one shown. Give every run "
        "a seed of its own"
    }


def _about_a_constant(series: Series, independent: bool) -> Findings:
    if independent and series.is_bounded:
        return {}
    text = (
        f"every value so far is {figure(series.range[0], 12)}, which is no evidence of precision: "
        "a rare event may not have happened yet"
    )
    if independent:
        text += ". If you know the least and the greatest that a value can be, give bounds"
    return {"constant": text}


def examine(
    series: Series, tails: tuple[Tail, Tail], independent: bool, stationary: bool
) -> Findings:
    """What is wrong with the values, whichever rule is used. `tails` are from `tail_of`."""
    low, high = series.extremes
    if series.n > 1 and low.min() == high.max():
        return _about_a_constant(series, independent)
    if found := repeats(series, independent) or _resamples(series, independent):
        return found
    if stationary and dependence.is_running_mean(series.values):
        return {
            "running_mean": "the values look like a running mean, whose own mean and spread say "
            "little. Give the values that it was made from"
        }
    if dependence.is_sorted(series):
        found["sorted"] = (
            "the values only rise or only fall: they are sorted, cumulative or drifting. The "
            "interval needs them in the order in which they were made"
        )
    elif independent and dependence.is_correlated(series):
        found["correlated"] = (
            "the values were taken as independent, but they are correlated, so the interval may be "
            "wrong. Treat them as one autocorrelated run"
        )
    values, sums = tails
    of_sums = stationary and sums is not values and sums.too_heavy
    if heaviness := values.heaviness if values.mean_in_doubt else of_sums and sums.heaviness:
        found["heavy_tail"] = (
            f"the tail is so heavy (index about {1 / heaviness:.2f}) that the mean may be "
            "infinite or undefined, as it is at 1 or below. Do not rely on any interval for it"
        )
    if stationary and not independent and series.length >= 100:
        if direction := dependence.trend(series.values):
            found["drift"] = (
                f"the output {'climbs' if direction > 0 else 'falls'} steadily, so it has no "
                "steady-state mean yet: look for an overloaded queue, a drift or a long transient"
            )
        elif blocks := transient_blocks(series.values):
            found["transient"] = (
                f"the first {blocks * series.block:,} values or so look like an initial transient, "
                "which biases the mean. Set the warm-up to auto, or to a count, to cut them"
            )
    return found


def relevant(found: Findings, needs_mean: bool, finds_warmup: bool) -> Findings:
    """The warnings, without those that the statistic, a warm-up or another warning makes idle."""
    idle = set() if needs_mean else {"heavy_tail"}
    if finds_warmup or "drift" in found:
        idle.add("transient")
    return {code: text for code, text in found.items() if code not in idle}


HEAVY, HEAVY_IN_A_PATH = 0.45, 0.3
"""In 1 / (tail index): just under an infinite variance, and just over an infinite fourth moment."""


def doubts(values: Tail | None, independent: bool, long_memory: bool) -> Findings:
    """Whether a run speaks against light tails and short memory. Passing does not show them.

    `values` is None if their tail does not matter.
    """
    reasons = []
    if values and values.best_estimate > (HEAVY if independent else HEAVY_IN_A_PATH):
        reasons.append(
            f"the values have a heavy tail, of index about {1 / values.best_estimate:.1f}"
        )
    if long_memory:
        reasons.append("the run swings on every time scale, as under long memory")
    text = (
        f"the output was assumed to be ordinary, but {', and '.join(reasons)}. The interval may "
        "be much too narrow; leave the assumption out"
    )
    return {"assumption_doubted": text} if reasons else {}
