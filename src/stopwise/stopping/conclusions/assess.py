"""What a result says beside its interval: diagnostics, warnings and the outlook."""

import math
from dataclasses import dataclass, field, replace

from ..._utils.batch import Array
from ..._utils.checks import figure, show
from ..._utils.quantiles import normal_quantile
from ...stats.assumptions import TailIndex, hard_statement, statement_of
from ...stats.diagnostics import contradiction
from ...stats.diagnostics.findings import Findings, diagnose, doubts, examine, relevant, tail_of
from ...stats.diagnostics.forecast import WidthTrend, growth_to
from ...stats.diagnostics.records import LIGHT_INDEX, Diagnostics
from ...stats.diagnostics.standard_error import standard_error
from ...stats.diagnostics.tail import Tail
from ...stats.estimands.contrast import NEGATIVE_BASELINE
from ...stats.estimands.linear import Derived
from ...stats.estimands.target import Target, interval_of, reach_of_jump
from ...stats.intervals import spectrum
from ...stats.intervals.base import Interval
from ...stats.intervals.normal_theory import LEAST_INDEPENDENT, LEAST_PATH
from ...stats.intervals.ordinary import Ordinary
from ...stats.series import Series, beyond
from ...stats.summary import MEAN
from ..rule import Rule
from ..settings import Settings
from .agreement import compare_runs, transients

FALSE_ALARMS = 0.001
"""The share of runs in which known means that are right may be doubted."""


SELDOM = 0.05
"""An output with values in no larger share of the replications is pointed out."""


@dataclass(frozen=True)
class Assessment:
    """What the values show, whichever rule is used."""

    diagnostics: Diagnostics = field(default_factory=Diagnostics)
    found: Findings = field(default_factory=dict)
    deviations: Array | None = None
    error: float | None = None
    """The usual standard error of the estimate."""
    effective: float | None = None
    values: Tail | None = None
    """The tail of single values."""
    memory: float = 0.0


def assess(target: Target, interval: Interval, settings: Settings) -> Assessment:
    series, independent = target.series, settings.independent
    if math.isnan(series.mean):
        return Assessment()
    values, tail = tails = tail_of(target.plain, independent)
    found = examine(target.plain, tails, independent, settings.stationary)
    if isinstance(target, Derived) and target.uncontrolled:
        # Each part of the run has its own coefficients, which can look like dependence.
        found.pop("correlated", None)
        before = examine(target.uncontrolled, tails, independent, settings.stationary)
        found |= {code: text for code, text in before.items() if code == "correlated"}
    if settings.assume:
        found |= against_assumption(settings, target, values)
        stated = hard_statement(settings.assume)
        if stated and "assumption_doubted" not in found and contradiction.fits(stated, values):
            found.pop("heavy_tail", None)  # The run leaves the mean open, and the user settles it.
    found = relevant(found, target.needs_mean, settings.warmup == "auto")
    if series.unseen and series.unseen.is_whole:  # The interval does not rest on their spread.
        idle = ("constant", "heavy_tail", "sorted", "running_mean")
        found = {code: text for code, text in found.items() if code not in idle}
    if not (error := standard_error(series, independent)):
        return Assessment(found=found, deviations=tail.deviations, error=error)
    effective = float(series.n) if independent else series.variance / error**2
    diagnostics = Diagnostics()
    memory = evident_memory(target.plain, independent) if settings.assume else interval.memory
    if series.length >= (20 if independent else 100):
        diagnostics = diagnose(series, tail, memory, None if independent else effective)
        if statement := hard_statement(settings.assume):
            diagnostics = replace(diagnostics, rate=1 - statement.h)
        elif not target.needs_mean:
            diagnostics = replace(diagnostics, rate=0.5 - memory)
    scaled = target.scaled(error) or None
    return Assessment(diagnostics, found, tail.deviations, scaled, effective, values, memory)


def evident_memory(series: Series, independent: bool) -> float:
    """The Hurst index less 1/2, if long memory is twice as likely as not."""
    if independent or series.length < LEAST_PATH or math.isnan(series.mean):
        return 0.0
    fit = spectrum.of_series(series, True)
    return fit.memory if fit and fit.long > 2 / 3 else 0.0


def against_ordinary(target: Target, values: Tail | None, independent: bool) -> Findings:
    memory = evident_memory(target.plain, independent)
    return doubts(values if target.needs_mean else None, independent, memory > 0)


def against_assumption(settings: Settings, target: Target, values: Tail) -> Findings:
    if not (statement := statement_of(settings.assume)):
        return against_ordinary(target, values, settings.independent)
    if settings.pair and isinstance(statement, TailIndex):
        statement = replace(statement, side="both")
    memory = evident_memory(target.plain, settings.independent)
    return contradiction.against(statement, target.plain, settings.independent, memory)


def width_if_ordinary(
    rule: Rule, output: int, target: Target, interval: Interval, seen: Assessment, stopping: bool
) -> float | None:
    """If the default interval is over twice the usual one, and nothing speaks against it."""
    settings, level = rule.settings, rule.level(output)
    usual = 2 * normal_quantile((1 - rule.stated_level(output)) / 2) * (seen.error or math.inf)
    plain = settings.method == "default" and settings.stationary and not settings.assume
    plain &= (
        not settings.curves
        and interval.basis not in ("bounds", "student", "short_path")
        and not target.series.unseen
        and interval.cause != "jump"
    )
    classical = seen.diagnostics.rate == 0.5 and not (seen.found or interval.objections)
    if not (plain and classical and 2 * usual < interval.width < math.inf):
        return None
    if against_ordinary(target, seen.values, settings.independent):
        return None
    ordinary = Ordinary(settings.independent)
    width = interval_of(target, ordinary, level, output, stopping, settings.allows_jumps).width
    return width if width < interval.width else None


def allowance(interval: Interval, diagnostics: Diagnostics) -> str:
    """Why an interval is wider than the usual one, in words that agree with the diagnostics."""
    heavy = (diagnostics.tail_index or math.inf) <= LIGHT_INDEX
    return {
        "tail": "a heavy tail, and large values that have not yet occurred"
        if heavy
        else "large values that may not yet have occurred",
        "skew": "a skewed mean, and large excursions that have not yet occurred",
        "memory": "long memory" if interval.memory else "slow swings that have not yet died out",
        "change": "a distribution that changes as the run goes",
        "limits": "values at the bounds that may not yet have occurred",
        "unseen": "a rare value that may not yet have occurred",
        "jump": "a rare jump that may not yet have occurred",
        "few": "what so short a run cannot show",
        "": "",
    }[interval.cause]


def warnings_for(
    rule: Rule, output: int, target: Target, interval: Interval, of_values: Findings
) -> Findings:
    """Those about the values, and then the chains, the method and the request."""
    settings, found = rule.settings, dict(of_values)
    series, plain = target.series, target.plain
    if len(rule.chains) > 1:
        if settings.warmup != "auto" and not settings.independent:
            found |= transients([plain.part(k) for k in range(plain.copies)], rule.chains)
        chains = [series.part(k) for k in range(series.copies)]
        found |= compare_runs(chains, rule.chains, settings.independent, len(rule.goals))
    found |= rule.method.caveats(series, interval, found)
    idle = rule.false_alarms(output, found)
    found = {code: text for code, text in found.items() if code not in idle}
    if interval.basis and not target.waiver:
        found |= rule.objections(output, stopping=False)
    found |= _if_hardly_varied(series, settings)
    if (target.label != "mean" or target.missing) and "too_short" in interval.objections:
        found["too_short"] = interval.objections["too_short"]
    if isinstance(target, Derived) and target.objections:
        found = {
            code: x for code, x in found.items() if code not in ("constant", "zero_denominator")
        }
        found |= target.objections
    found |= _contradicted(rule, plain.skipped // plain.block) | _if_log_weights(rule)
    if settings.pair == "relative" and (rule.tally.own_estimates(output, target) or (0, 0))[1] < 0:
        found |= NEGATIVE_BASELINE
    found |= _if_mostly_missing(target, rule.n)
    if target.waiver:
        idle = {"constant", "hardly_varies", "rare_events"}
        found = {code: text for code, text in found.items() if code not in idle} | target.waiver
    found |= rule.request.slips(settings.pair == "relative")
    if "constant" in found and rule.names and not rule.goals[output].exempt:
        found["constant"] += ". If it is meant to be constant, exempt this output"
    return found


def _if_hardly_varied(series: Series, settings: Settings) -> Findings:
    """A run that has room for jumps, and has met one, is no worse off than any other."""
    unseen = series.unseen
    if not (unseen and unseen.warning) or (unseen.events and settings.allows_jumps):
        return {}
    return {"hardly_varies": unseen.warning}


def _if_mostly_missing(target: Target, n: int) -> Findings:
    present = n - target.missing if target.aligned else target.counted
    if not target.missing or n < LEAST_INDEPENDENT or present > SELDOM * n:
        return {}
    return {
        "mostly_missing": f"{present:,.0f} of {n:,} replications had a value, so any estimate "
        "describes a rare case. Exempt this output, or give max_samples to go on with it"
    }


def _contradicted(rule: Rule, cut: int) -> Findings:
    controls = rule.tally.controls(cut)
    for name, known, series in controls:
        level = 1 - FALSE_ALARMS / len(controls)
        found = interval_of(Target(series, series, "mean"), rule.method, level, stopping=False)
        constant = series.n >= 20 and series.range[0] == series.range[1] != known
        if constant or not found.low <= known <= found.high:
            return {
                "control_contradicted": f"the control {show(name)} has the mean "
                f"{figure(series.mean, 6)} in this run, too far from the {figure(known, 6)} that "
                "you gave. A wrong known mean biases the estimate; check it, or leave that "
                "control out"
            }
    return {}


def _if_log_weights(rule: Rule) -> Findings:
    tally = rule.tally
    if not (tally.summary and tally.is_weighted and tally.summary.view()[0, 1, :, MEAN].mean() < 0):
        return {}
    return {
        "negative_weights": "the weights are negative on the whole. If they are log weights, take "
        "their exponential"
    }


def samples_saved(target: Target, independent: bool) -> int | None:
    """How many more the same usual error would have needed without the controls."""
    if not isinstance(target, Derived) or target.uncontrolled is None:
        return None
    if target.series.unseen and target.series.unseen.warning:
        return None
    ours, plain = (standard_error(x, independent) for x in (target.series, target.uncontrolled))
    return round(min(target.series.n * ((plain / ours) ** 2 - 1), 1e18)) if ours and plain else None


def totals_needed(
    rule: Rule,
    output: int,
    target: Target,
    interval: Interval,
    width: float,
    wanted: float,
    seen: Assessment,
) -> list[float]:
    """The low, likely and high `n_total` at which `width` falls to `wanted`; empty if unknown."""
    unseen = interval.cause == "unseen" or (interval.cause == "limits" and not seen.error)
    if wanted and unseen:  # It falls like 1 / n.
        return [rule.used * width / wanted * times for times in (1, 1, 4)]
    if wanted and interval.cause == "jump":
        room = sum(reach_of_jump(target, rule.level(output)) or ())
        likely = rule.used * growth_to(wanted, beyond(width, room), room)
        return [likely / 1.5, likely, 4 * likely]
    if not (wanted and seen.error and seen.effective):
        return []
    settings, rate = rule.settings, seen.diagnostics.rate or 0.5
    is_classical = settings.method == "classical"
    will_settle = rate == 0.5 and settings.stationary and settings.method == "default"
    z = normal_quantile((1 - rule.stated_level(output)) / 2)
    outlook = WidthTrend(
        width=width,
        usual=width if is_classical else 2 * z * seen.error,
        effective=seen.effective,
        independent=settings.independent,
        assumed=settings.is_ordinary,
        rate=rate,
        classical=settings.is_ordinary or is_classical or will_settle,
    )
    least = settings.min_samples * settings.copies
    return [max(rule.used * times, least) for times in outlook.growth(wanted)]
