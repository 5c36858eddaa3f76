"""What a result says beside its interval: diagnostics, warnings and the outlook."""

import math
from dataclasses import dataclass, field, replace

from .._laws import normal_quantile
from ..batch import Array
from ..diagnostics.findings import Findings, diagnose, examine, relevant, tail_of
from ..diagnostics.forecast import Outlook
from ..diagnostics.usual import standard_error
from ..intervals.base import Interval
from ..record import Diagnostics
from ..series import Target
from .rule import Rule
from .runs import compare_runs, transients
from .settings import Settings


@dataclass(frozen=True)
class Assessment:
    """What the values show, whichever rule is used."""

    diagnostics: Diagnostics = field(default_factory=Diagnostics)
    found: Findings = field(default_factory=dict)
    deviations: Array | None = None
    error: float | None = None
    """The usual standard error of the estimate."""
    effective: float | None = None


def assess(target: Target, interval: Interval, settings: Settings) -> Assessment:
    series, independent = target.series, settings.independent
    if math.isnan(series.mean):
        return Assessment()
    _, tail = tails = tail_of(target.plain, independent)
    found = examine(target.plain, tails, independent, settings.stationary)
    found = relevant(found, target.needs_mean, settings.warmup == "auto")
    if not (error := standard_error(series, independent)):
        return Assessment(found=found, deviations=tail.deviations, error=error)
    effective = float(series.n) if independent else series.variance / error**2
    diagnostics = Diagnostics()
    if series.length >= (20 if independent else 100):
        diagnostics = diagnose(series, tail, interval.memory, None if independent else effective)
        if not target.needs_mean:
            diagnostics = replace(diagnostics, rate=0.5 - interval.memory)
    return Assessment(diagnostics, found, tail.deviations, target.scaled(error) or None, effective)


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
    if target.label != "mean" and "too_short" in interval.objections:
        found["too_short"] = interval.objections["too_short"]
    found |= rule.request.slips(settings.pair == "relative")
    if "constant" in found and rule.names and not rule.goals[output].exempt:
        found["constant"] += ". If it is meant to be constant, exempt this output"
    return found


def totals_needed(
    rule: Rule, output: int, width: float, wanted: float, seen: Assessment
) -> list[float]:
    """The low, likely and high `n_total` at which `width` falls to `wanted`; empty if unknown."""
    if not (wanted and seen.error and seen.effective):
        return []
    settings, rate = rule.settings, seen.diagnostics.rate or 0.5
    is_default = settings.method == "default"
    z = normal_quantile((1 - rule.goals[output].level) / 2)
    outlook = Outlook(
        width=width,
        usual=2 * z * seen.error if is_default else width,
        effective=seen.effective,
        independent=settings.independent,
        rate=rate,
        classical=not is_default or (rate == 0.5 and settings.stationary),
    )
    least = settings.min_samples * settings.copies
    return [max(rule.used * times, least) for times in outlook.growth(wanted)]
