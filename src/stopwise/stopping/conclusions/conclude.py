"""Build the result from a rule as it stands."""

import math
from dataclasses import replace

from ...results.estimate import largest_step
from ...results.fields import Trace
from ...results.result import Result, ResultOrResults, as_either, face_of
from ...results.table import Row, Table
from ..rule import Rule
from .row import RowConclusion, first_interval, provenance


def conclude(rule: Rule, reason: str, n_total: int, pace: float | None = None) -> ResultOrResults:
    """The result as it stands. `pace` is in seconds for each observation."""
    if not rule.targets:
        return as_either(_without_values(rule, reason, n_total, pace))
    if reason == "end_of_data":
        rule.require_function()
    rows = [RowConclusion(rule, row, reason, pace) for row in range(len(rule.goals))]
    each = zip(rule.estimates.keys, rows, strict=True)
    table = Table(
        rows=tuple(Row(key, row.result(n_total)) for key, row in each),
        confidence_level=rule.request.level,
        joint=rule.request.joint,
    )
    if rule.settings.curves and not rule.request.joint:
        table = _with_largest_steps(rule, table, stopping=rows[0].is_a_stop)
    return face_of(table)


def _without_values(rule: Rule, reason: str, n_total: int, pace: float | None) -> Result:
    request = rule.request
    return Result(
        estimate=math.nan,
        low=-math.inf,
        high=math.inf,
        n=0,
        n_total=n_total,
        converged=False,
        reason=reason,
        warnings=("there are no values to estimate from",),
        warning_codes=("too_short",),
        confidence_level=request.level,
        target_width=request.width if isinstance(request.width, float) else None,
        warmup=rule.tally.dropped * rule.settings.copies,
        statistic=rule.settings.statistics[0].label,
        verdict=None if request.threshold is None else "undecided",
        _trace=Trace(first=first_interval(rule, pace)),
        **provenance(rule.settings),
    )


def _with_largest_steps(rule: Rule, table: Table, stopping: bool) -> Table:
    """The table, in which each curve's largest step has the whole curve's band too.

    A report picks that step because its estimate is the largest, so its own interval would often
    miss.
    """
    largest = {largest_step(steps).name for (steps,) in table.curves.values()}
    found = []
    for row, one in enumerate(table):
        if one.name in largest:
            level = rule.estimates.level_among_rows(row, rule.goals[row].level)
            band = rule.interval(row, level, stopping)
            one = replace(one, _trace=replace(one._trace, as_largest=(band.low, band.high)))
        found.append(one)
    return table.with_estimates(found)
