"""What a result says beside its interval: what the values show, and the outlook."""

import math
from collections.abc import Container
from dataclasses import dataclass, field, replace

from ..._utils.batch import Array
from ..._utils.quantiles import normal_quantile
from ...stats.assumptions import TailIndex, hard_statement, statement_of
from ...stats.diagnostics import contradiction
from ...stats.diagnostics.findings import Findings, diagnose, doubts, examine, relevant, tail_of
from ...stats.diagnostics.forecast import WidthTrend, growth_to
from ...stats.diagnostics.records import LIGHT_INDEX, Diagnostics
from ...stats.diagnostics.standard_error import standard_error
from ...stats.diagnostics.tail import Tail
from ...stats.estimands.linear import Derived
from ...stats.estimands.target import Target, interval_of, reach_of_jump
from ...stats.intervals import spectrum
from ...stats.intervals.base import Interval
from ...stats.intervals.normal_theory import LEAST_INDEPENDENT, LEAST_PATH
from ...stats.intervals.ordinary import Ordinary
from ...stats.series import Series, beyond
from ..rule import Rule
from ..settings import Settings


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


def without(found: Findings, codes: Container[str]) -> Findings:
    return {code: text for code, text in found.items() if code not in codes}


def assess(target: Target, interval: Interval, settings: Settings) -> Assessment:
    """The diagnostics of a target, and the warnings about its values."""
    series, independent = target.series, settings.independent
    if math.isnan(series.mean):
        return Assessment()
    single_values, tail = tail_of(target.plain, independent)
    found = _warnings_about_values(target, (single_values, tail), settings)
    error = standard_error(series, independent)
    if not error:
        return Assessment(found=found, deviations=tail.deviations, error=error)
    effective = float(series.n) if independent else series.variance / error**2
    memory = evident_memory(target.plain, independent) if settings.assume else interval.memory
    return Assessment(
        diagnostics=_diagnostics(target, tail, memory, effective, settings),
        found=found,
        deviations=tail.deviations,
        error=target.scaled(error) or None,
        effective=effective,
        values=single_values,
        memory=memory,
    )


def _warnings_about_values(
    target: Target, tails: tuple[Tail, Tail], settings: Settings
) -> Findings:
    found = examine(target.plain, tails, settings.independent, settings.stationary)
    if isinstance(target, Derived) and target.uncontrolled:
        # Each part of the run has its own coefficients, which can look like dependence.
        found.pop("correlated", None)
        before = examine(target.uncontrolled, tails, settings.independent, settings.stationary)
        if "correlated" in before:
            found["correlated"] = before["correlated"]
    if settings.assume:
        found |= against_assumption(settings, target, tails[0])
        stated = hard_statement(settings.assume)
        if stated and "assumption_doubted" not in found and contradiction.fits(stated, tails[0]):
            found.pop("heavy_tail", None)  # The run leaves the mean open, and the user settles it.
    found = relevant(found, target.needs_mean, settings.warmup == "auto")
    unseen = target.series.unseen
    if unseen and unseen.is_whole:  # The interval does not rest on the values' spread.
        return without(found, ("constant", "heavy_tail", "sorted", "running_mean"))
    return found


def _diagnostics(
    target: Target, tail: Tail, memory: float, effective: float, settings: Settings
) -> Diagnostics:
    independent = settings.independent
    if target.series.length < (LEAST_INDEPENDENT if independent else LEAST_PATH):
        return Diagnostics()
    diagnostics = diagnose(target.series, tail, memory, None if independent else effective)
    if statement := hard_statement(settings.assume):
        return replace(diagnostics, rate=1 - statement.h)
    if not target.needs_mean:
        return replace(diagnostics, rate=0.5 - memory)
    return diagnostics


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
    rule: Rule, row: int, interval: Interval, seen: Assessment, stopping: bool
) -> float | None:
    """The width under `assume="ordinary"`, if the user might gain much by that assumption."""
    settings, target = rule.settings, rule.targets[row]
    if settings.method != "default" or settings.assume or settings.curves:
        return None
    if not settings.stationary or interval.basis in ("bounds", "student", "short_path"):
        return None
    if target.series.unseen or interval.cause == "jump":
        return None
    if seen.diagnostics.rate != 0.5 or seen.found or interval.objections or not seen.error:
        return None
    usual_width = 2 * normal_quantile((1 - rule.stated_level(row)) / 2) * seen.error
    if not 2 * usual_width < interval.width < math.inf:
        return None
    if against_ordinary(target, seen.values, settings.independent):
        return None
    method = Ordinary(settings.independent)
    width = interval_of(target, method, rule.level(row), row, stopping, settings.allows_jumps).width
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


def samples_saved(target: Target, independent: bool) -> int | None:
    """How many more the same usual error would have needed without the controls."""
    if not isinstance(target, Derived) or target.uncontrolled is None:
        return None
    if target.series.unseen and target.series.unseen.warning:
        return None
    error = standard_error(target.series, independent)
    error_without = standard_error(target.uncontrolled, independent)
    if not (error and error_without):
        return None
    return round(min(target.series.n * ((error_without / error) ** 2 - 1), 1e18))


def totals_needed(
    rule: Rule,
    row: int,
    interval: Interval,
    width: float,
    wanted: float,
    seen: Assessment,
) -> list[float]:
    """The low, likely and high `n_total` at which `width` falls to `wanted`; empty if unknown."""
    target = rule.targets[row]
    unseen = interval.cause == "unseen" or (interval.cause == "limits" and not seen.error)
    if wanted and unseen:  # It falls like 1 / n.
        return [rule.used * width / wanted * times for times in (1, 1, 4)]
    if wanted and interval.cause == "jump":
        room = sum(reach_of_jump(target, rule.level(row)) or ())
        likely = rule.used * growth_to(wanted, beyond(width, room), room)
        return [likely / 1.5, likely, 4 * likely]
    if not (wanted and seen.error and seen.effective):
        return []
    settings, rate = rule.settings, seen.diagnostics.rate or 0.5
    is_classical = settings.method == "classical"
    will_settle = rate == 0.5 and settings.stationary and settings.method == "default"
    z = normal_quantile((1 - rule.stated_level(row)) / 2)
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
