"""Build the `Selection` from an elimination as it stands."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ...results.ranking import System
from ...results.selection import Selection
from ...stats.diagnostics.findings import Findings, examine, relevant, tail_of
from ...stats.estimands.joined import Ends, joined
from ...stats.estimands.linear import Derived
from ...stats.estimands.target import Target, interval_of
from ...stats.intervals.student import ASSUMES
from ..elimination import Elimination
from .assess import against_assumption


def standings(
    elimination: Elimination,
    names: Sequence[Any],
    output: str | None,
    warnings: Mapping[str, str],
    reason: str,
    n_total: int,
    seed: int | None,
    error: BaseException | None,
) -> Selection:
    own = [next(iter(rule.targets), None) for rule in elimination.rules]
    converged, systems = reason == "selected", {}
    for index, name in enumerate(names):
        target, status = own[index], elimination.status(index)
        gap, low, high = _gap(elimination, index, own)
        found = _findings(elimination, target) if target and target.series.n else {}
        systems[name] = System(
            estimate=target.estimate if target else math.nan,
            n=elimination.rules[index].used,
            gap=gap,
            gap_low=low,
            gap_high=high,
            status="best" if status == "leader" and converged else status,
            warnings=tuple(found.values()),
            warning_codes=tuple(found),
        )
    texts = [f"{name}: {text}" for name, one in systems.items() for text in one.warnings]
    if elimination.rules[0].settings.method == "classical":
        texts.append(ASSUMES)
    return Selection(
        best=names[elimination.leader],
        converged=converged,
        contenders=tuple(names[index] for index in elimination.contenders),
        goal="min" if elimination.sign > 0 else "max",
        tolerance=elimination.tolerance,
        confidence_level=elimination.level,
        statistic=str(elimination.rules[0].settings.statistic),
        output=output,
        assume=elimination.rules[0].settings.assume,
        method=elimination.rules[0].settings.method,
        warnings=(*texts, *elimination.rules[0].request.slips().values(), *warnings.values()),
        systems=systems,
        reason=reason,
        n_total=n_total,
        seed=seed,
        error=error,
        _prolonged_by_jumps=reason != "running" and elimination.is_prolonged_by_jumps(),
    )


def _gap(
    elimination: Elimination, index: int, own: list[Target | None]
) -> tuple[float, float, float]:
    """A system's gap, low and high at the last look.

    If another system led then, they come from the two systems' own intervals.
    """
    gap, rival, leader = elimination.gaps[index], own[index], own[elimination.leader]
    if index == elimination.leader:
        return 0.0, 0.0, 0.0
    if gap and gap.leader == elimination.leader:
        return gap.estimate, gap.low, gap.high
    if not (rival and leader):
        return math.nan, -math.inf, math.inf
    ends, level = [], 1 - (1 - elimination.level) / (len(own) - 1)
    for target in (rival, leader)[:: elimination.sign]:
        found = interval_of(target, elimination.method, level, stopping=False)
        ends.append(Ends(target.estimate, found.low, found.high))
    return joined(ends[0], ends[1], 0.0, False)


def _findings(elimination: Elimination, target: Target) -> Findings:
    settings = elimination.rules[0].settings
    tails = tail_of(target.plain, settings.independent)
    found = examine(target.plain, tails, settings.independent, settings.stationary)
    if settings.assume:
        found |= against_assumption(settings, target, tails[0])
    found |= target.objections if isinstance(target, Derived) else {}
    return relevant(found, target.needs_mean, settings.warmup == "auto")
