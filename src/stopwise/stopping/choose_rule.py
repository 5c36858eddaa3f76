"""The rule that suits the options and the values, and how many values it needs to stop."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from .._utils.errors import InputError
from .._utils.grid import MIN_SAMPLES
from ..options.groups import DataOptions
from ..scalings import (
    BatchMeans,
    OverlappingBatchMeans,
    Scaling,
    Sectioning,
    SumOfSquares,
    Supplied,
)
from ..scalings.base import BaseScaling
from ..scalings.names import scaling_of
from ..stats.assumptions import TailIndex, hard_statement, statement_of
from ..stats.calibration.fresh import FreshRuns
from ..stats.estimands.base import as_stored, functions_of
from ..stats.estimands.joined import of_difference
from ..stats.intervals.base import Method
from ..stats.intervals.bounded import Bounded
from ..stats.intervals.default import Default
from ..stats.intervals.normal_theory import LEAST_INDEPENDENT, LEAST_PATH
from ..stats.intervals.ordinary import Ordinary
from ..stats.intervals.self_tuned import SelfTuned
from ..stats.intervals.short import CLUSTERS, FOR_A_VERDICT, WhileShort
from ..stats.intervals.stated import Stated
from ..stats.intervals.student import Student
from ..stats.series import UNBOUNDED
from .conflicts import refuse_conflicts
from .request import Request
from .rule import Rule
from .rule_inputs import Few, RuleInputs, Traits
from .settings import Bounds, Settings


def choose_scaling(
    scaling: str | Scaling | None, independent: bool, source: Traits | None, the_papers: bool
) -> BaseScaling:
    """The scaling that was asked for, or else the usual one: ours, or with `the_papers` its own."""
    supplies_z2 = source is not None and source.supplies_z2
    if scaling is None:
        if supplies_z2:
            return Supplied()
        if independent:
            return SumOfSquares()
        return BatchMeans() if the_papers else OverlappingBatchMeans()
    if isinstance(scaling, Supplied) and not supplies_z2:
        raise InputError("the supplied scaling needs a source made by path(fn, supplies_z2=True)")
    if isinstance(scaling, Sectioning) and (source is None or source.is_ratio):
        raise InputError(
            "sectioning runs several copies of a source, so it works with run and compare only; "
            "use another scaling"
        )
    return scaling_of(scaling)


def choose_rule(request: Request, given: RuleInputs) -> Rule:
    """The default rule, the classical one, or Algorithm 1 with no exponents."""
    refuse_conflicts(given)
    options = given.options
    min_samples, unbounded_samples = floors(given)
    supplier = given.source if options["scaling"] or given.is_plain_mean else None
    scaling = choose_scaling(options["scaling"], given.independent, supplier, given.is_algorithm1)
    has_local_runs = not given.is_classical and not options["assume"]
    fresh = FreshRuns(scaling) if has_local_runs and not given.cuts else None
    stores_differences_alone = fresh or (given.in_sections and not given.stores_systems_apart)
    pair = None if stores_differences_alone else given.pair
    bounds = given.bounds
    local_runs = "independent" if fresh else "cut"
    difference_alone = not pair and getattr(given.source, "pair", None)
    if bounds and difference_alone:
        bounds = _of_differences(bounds)
    settings = Settings(
        method=given.method,
        independent=given.independent,
        min_samples=min_samples,
        warmup=given.warmup,
        stationary=given.stationary,
        is_ratio=given.is_ratio,
        copies=len(given.chains) or scaling.sections,
        scaling=scaling.name if has_local_runs or given.in_sections else None,
        local_runs=local_runs if has_local_runs else None,
        **as_stored(options["statistic"]),
        pair=pair,
        assume=str(options["assume"]) if options["assume"] else None,
        bounds=bounds,
        unbounded_samples=unbounded_samples,
        functions=tuple(one.at_point(given.point) for one in functions_of(options["statistic"])),
        controls=options["controls"] or None,
        curves=given.has_curves,
        nan_policy="omit" if given.has_gaps else "raise",
        has_clock=given.has_clock or None,
        warmup_time=given.warmup_time,
        can_go_on=not given.in_hand,
        timed=getattr(given.source, "timed", False),
    )
    rule = Rule(request, settings, _method(given, scaling, fresh, min_samples), fresh, given.chains)
    if difference_alone:  # It has the rounding of two values, which may be far larger than it is.
        rule.tally.precision = 1e-9
    return rule


def _method(
    given: RuleInputs, scaling: BaseScaling, fresh: FreshRuns | None, min_samples: int
) -> Method:
    independent = given.independent
    if given.is_classical:
        return Student(independent, min_samples)
    method: Method = Default(scaling, independent, fresh)
    if fresh and (given.is_algorithm1 or not given.stationary):
        c_min = getattr(given.options["method"], "c_min", None) or 0.0
        method = SelfTuned(scaling, independent, fresh, given.stationary, c_min)
    weighed = given.is_ratio and independent
    two_sided = bool(given.pair or getattr(given.source, "pair", None) or given.ranks or weighed)
    tail = statement_of(given.options["assume"])
    if statement := hard_statement(given.options["assume"]):
        fewest = min(min_samples * max(len(given.chains), 1), MIN_SAMPLES)
        method = Stated(independent, statement, two_sided, fewest)
    elif isinstance(tail, TailIndex):
        method = Ordinary(independent, replace(tail, side="both") if two_sided else tail)
    elif given.options["assume"]:
        method = Ordinary(independent)
    if given.few == "clusters":
        method = WhileShort(method, independent, CLUSTERS, of_clusters=True)
    elif given.is_timed:  # The random order gives the differences of a tie independent signs.
        method = WhileShort(method, True, FOR_A_VERDICT)
    elif given.few:
        method = WhileShort(method, independent, 2)
    return Bounded(method) if given.uses_bounds else method


def _of_differences(bounds: Bounds) -> Bounds:
    if isinstance(bounds, Mapping):
        return {name: of_difference(ends) for name, ends in bounds.items()}
    return of_difference(bounds)


def choose_rule_in_hand(
    request: Request,
    options: DataOptions,
    is_ratio: bool,
    chains: Sequence[str] = (),
    pair: str | None = None,
    few: Few = None,
    point: Mapping[str, Any] | None = None,
    has_baseline: bool = False,
) -> Rule:
    """The rule for existing data."""
    given = RuleInputs(
        options,
        options["independent"],
        is_ratio=is_ratio,
        chains=chains,
        pair=pair,
        in_hand=True,
        few=few,
        point=point,
        has_baseline=has_baseline,
    )
    return choose_rule(request, given)


CLASSICAL = 30
"""The default for the fewest observations at which the classical rule may stop."""


def floors(given: RuleInputs) -> tuple[int, int]:
    """`min_samples`, and what the outputs need that no bounds cover, if that is more."""
    usual, early = _usual(given), _from_the_first(given)
    if early:
        least = by_default = 1
    else:
        least = min(usual, 2 if given.is_classical else LEAST_INDEPENDENT)
        by_default = usual
    asked = by_default if given.min_samples is None else given.min_samples
    if asked < least:
        text = f"the {given.method} method needs min_samples of at least {least}; got {asked}"
        if not given.is_classical:
            text += ". The classical method takes fewer, and so do independent values with bounds"
        raise InputError(text)
    if early and asked < LEAST_INDEPENDENT:
        return asked, usual
    return asked, 0


def _usual(given: RuleInputs) -> int:
    """The default for `min_samples`, where no bounds lower it."""
    if given.few == "clusters":
        return CLUSTERS
    if given.in_hand:  # Nothing is stopped early, so Student's interval needs just two.
        return 2 if given.is_classical else LEAST_INDEPENDENT
    if given.is_classical:
        return CLASSICAL
    if given.is_algorithm1:
        return MIN_SAMPLES
    if given.is_timed:
        return FOR_A_VERDICT
    if given.chains:
        return max(MIN_SAMPLES // len(given.chains), LEAST_PATH)
    is_cheap = getattr(given.source, "chunked", True)
    return MIN_SAMPLES if is_cheap or hard_statement(given.options["assume"]) else LEAST_INDEPENDENT


def _from_the_first(given: RuleInputs) -> bool:
    """Whether some mean may have an interval from its first value on."""
    bounds = given.bounds or UNBOUNDED
    every = bounds.values() if isinstance(bounds, Mapping) else [bounds]
    means = any(given.are_means)
    finite = any(math.isfinite(high - low) for low, high in every)
    return given.uses_bounds and given.cuts and means and finite and not given.options["controls"]
