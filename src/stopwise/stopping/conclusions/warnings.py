"""The warnings of one row: about its values, its chains, the method and the request."""

from ..._utils.checks import figure, show
from ...stats.diagnostics.findings import Findings
from ...stats.estimands.contrast import NEGATIVE_BASELINE
from ...stats.estimands.linear import Derived
from ...stats.estimands.target import Target, interval_of
from ...stats.intervals.base import Interval
from ...stats.intervals.normal_theory import LEAST_INDEPENDENT
from ...stats.series import Series
from ...stats.summary import MEAN
from ..rule import Rule
from ..settings import Settings
from .agreement import compare_runs, transients
from .assess import without

CONTROL_FALSE_ALARM_RATE = 0.001
"""The fraction of runs in which known means that are right may be doubted."""
SELDOM = 0.05
"""An output with values in no larger fraction of the replications is pointed out."""


_OF_A_FUNCTION = ("zero_denominator", "nonlinear")


def warnings_for(rule: Rule, row: int, interval: Interval, of_values: Findings) -> Findings:
    """All the warnings of a row, given those about its values. Later ones may replace earlier."""
    target, settings = rule.targets[row], rule.settings
    found = of_values | _about_chains(rule, target)
    found |= rule.method.caveats(target.series, interval, found)
    found = without(found, rule.estimates.false_alarms(row, found))
    has_interval = interval.basis is not None
    if has_interval and not target.waiver:
        found |= rule.estimates.objections(row, stopping=False)
    found |= _if_hardly_varied(target.series, settings)
    found = _with_objections(found, target, interval)
    found |= _if_control_contradicted(rule)
    found |= _if_log_weights(rule)
    found |= _if_negative_baseline(rule, row)
    found |= _if_mostly_missing(target, rule.n)
    if target.waiver:
        found = without(found, ("constant", "hardly_varies", "rare_events")) | target.waiver
    found |= rule.request.slips(relative=settings.pair == "relative")
    if "constant" in found and rule.names and not rule.goals[row].exempt:
        found["constant"] += ". If it is meant to be constant, exempt this output"
    return found


def _about_chains(rule: Rule, target: Target) -> Findings:
    if len(rule.chains) < 2:
        return {}
    settings, found = rule.settings, Findings()
    if settings.warmup != "auto" and not settings.independent:
        found |= transients(_each_copy(target.plain), rule.chains)
    chains = _each_copy(target.series)
    return found | compare_runs(chains, rule.chains, settings.independent, len(rule.goals))


def _each_copy(series: Series) -> list[Series]:
    return [series.part(copy) for copy in range(series.copies)]


def _with_objections(found: Findings, target: Target, interval: Interval) -> Findings:
    """The warnings, in which a target's own reasons for having no interval replace general ones."""
    if (target.label != "mean" or target.missing) and "too_short" in interval.objections:
        found = found | {"too_short": interval.objections["too_short"]}
    if not isinstance(target, Derived):
        return found
    of_function = {
        code: interval.objections[code] for code in _OF_A_FUNCTION if code in interval.objections
    }
    objections = of_function if interval.basis is None and of_function else target.objections
    if objections:
        found = without(found, ("constant", "zero_denominator")) | objections
    return found


def _if_hardly_varied(series: Series, settings: Settings) -> Findings:
    """A warning if the values have hardly varied.

    A run that has room for jumps, and has met one, is no worse off than any other.
    """
    unseen = series.unseen
    if not (unseen and unseen.warning) or (unseen.events and settings.allows_jumps):
        return {}
    return {"hardly_varies": unseen.warning}


def _if_negative_baseline(rule: Rule, row: int) -> Findings:
    if rule.settings.pair != "relative":
        return {}
    _, second = rule.estimates.own_estimates(row) or (0, 0)
    return NEGATIVE_BASELINE if second < 0 else {}


def _if_mostly_missing(target: Target, n: int) -> Findings:
    present = n - target.missing if target.aligned else target.counted
    if not target.missing or n < LEAST_INDEPENDENT or present > SELDOM * n:
        return {}
    return {
        "mostly_missing": f"{present:,.0f} of {n:,} replications had a value, so any estimate "
        "describes a rare case. Exempt this output, or give max_samples to go on with it"
    }


def _if_control_contradicted(rule: Rule) -> Findings:
    controls = rule.estimates.controls()
    for name, known_mean, series in controls:
        level = 1 - CONTROL_FALSE_ALARM_RATE / len(controls)
        interval = interval_of(Target(series, series, "mean"), rule.method, level, stopping=False)
        least, most = series.range
        is_another_constant = series.n >= LEAST_INDEPENDENT and least == most != known_mean
        if is_another_constant or not interval.low <= known_mean <= interval.high:
            return {
                "control_contradicted": f"the control {show(name)} has the mean "
                f"{figure(series.mean, 6)} in this run, too far from the {figure(known_mean, 6)} "
                "that you gave. A wrong known mean biases the estimate; check it, or leave that "
                "control out"
            }
    return {}


def _if_log_weights(rule: Rule) -> Findings:
    summary = rule.tally.summary
    if not (summary and rule.tally.has_weights):
        return {}
    weights = summary.view()[0, 1, :, MEAN]
    if weights.mean() >= 0:
        return {}
    return {
        "negative_weights": "the weights are negative on the whole. If they are log weights, take "
        "their exponential"
    }
