"""Build the `Selection` from a contest as it stands."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ...results.ranking import System
from ...results.selection import Selection
from ...stats.diagnostics.findings import Findings, examine, relevant, tail_of
from ...stats.estimands.contrast import Ends, joined
from ...stats.estimands.linear import Derived
from ...stats.estimands.target import Target, interval_of
from ..elimination import Contest
from .assess import against_ordinary


def standings(
    contest: Contest,
    names: Sequence[Any],
    output: str | None,
    warnings: Mapping[str, str],
    reason: str,
    n_total: int,
    seed: int,
    error: BaseException | None,
) -> Selection:
    own = [next(iter(rule.targets()), None) for rule in contest.rules]
    converged, systems = reason == "selected", {}
    for index, name in enumerate(names):
        target, status = own[index], contest.status(index)
        gap, low, high = _gap(contest, index, own)
        found = _findings(contest, target) if target else {}
        systems[name] = System(
            estimate=target.estimate if target else math.nan,
            n=contest.rules[index].used,
            gap=gap,
            gap_low=low,
            gap_high=high,
            status="best" if status == "leader" and converged else status,
            warnings=tuple(found.values()),
            warning_codes=tuple(found),
        )
    texts = [f"{name}: {text}" for name, one in systems.items() for text in one.warnings]
    return Selection(
        best=names[contest.leader],
        converged=converged,
        contenders=tuple(names[index] for index in contest.contenders),
        goal="min" if contest.sign > 0 else "max",
        tolerance=contest.tolerance,
        confidence_level=contest.level,
        statistic=str(contest.rules[0].settings.statistic),
        output=output,
        assume=contest.rules[0].settings.assume,
        warnings=(*texts, *contest.rules[0].request.slips().values(), *warnings.values()),
        systems=systems,
        reason=reason,
        n_total=n_total,
        seed=seed,
        error=error,
    )


def _gap(contest: Contest, index: int, own: list[Target | None]) -> tuple[float, float, float]:
    """As at the last look or, if another system led then, from the two's own intervals."""
    gap, rival, leader = contest.gaps[index], own[index], own[contest.leader]
    if index == contest.leader:
        return 0.0, 0.0, 0.0
    if gap and gap.leader == contest.leader:
        return gap.estimate, gap.low, gap.high
    if not (rival and leader):
        return math.nan, -math.inf, math.inf
    ends, level = [], 1 - (1 - contest.level) / (len(own) - 1)
    for target in (rival, leader)[:: contest.sign]:
        found = interval_of(target, contest.method, level, stopping=False)
        ends.append(Ends(target.estimate, found.low, found.high))
    return joined(ends[0], ends[1], 0.0, False)


def _findings(contest: Contest, target: Target) -> Findings:
    settings = contest.rules[0].settings
    tails = tail_of(target.plain, settings.independent)
    found = examine(target.plain, tails, settings.independent, settings.stationary)
    if settings.assume:
        found |= against_ordinary(target, tails[0], settings.independent)
    found |= target.objections if isinstance(target, Derived) else {}
    return relevant(found, target.needs_mean, settings.warmup == "auto")
