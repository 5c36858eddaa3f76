"""The result for rows that each count events among some trials."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from .._utils.batch import Array, Batch
from .._utils.checks import show
from .._utils.errors import InputError
from .._utils.keys import keys_of
from ..options.declaration import changed, refuse
from ..options.groups import EstimateOptions, ScalingOption
from ..results.result import Result, ResultOrResults, face_of
from ..results.table import Table
from ..stats.diagnostics.forecast import forecast
from ..stats.intervals.binomial import clopper_pearson, overdispersion
from ..stopping.request import Goal, Request

_OTHERS = ("clusters", "chains", "curves", "weights", "times", "weight", "time", "per", "minus")


def refuse_beside_trials(options: Mapping[str, Any]) -> None:
    groups: tuple[Callable[..., object], ...] = (EstimateOptions, ScalingOption)
    given = [x for group in groups for x in changed(group, options) if x != "confidence_level"]
    given += [x for x in _OTHERS if options.get(x) is not None and options[x] is not False]
    if options["method"] != "default":
        given.append("method")
    refuse(given, "counts of events in trials")


def of_counts(batch: Batch, trials: Array, request: Request) -> ResultOrResults:
    each = zip(
        batch.names or [None], batch.data[:, 0], request.goals(keys_of(batch.names)), strict=True
    )
    results = [_rate(name, events, trials, goal, request) for name, events, goal in each]
    return face_of(Table.of(results, request.level, request.joint))


def _rate(name: str | None, events: Array, trials: Array, goal: Goal, request: Request) -> Result:
    if (bad := (events % 1 != 0) | (trials % 1 != 0) | (events < 0) | (events > trials)).any():
        row, of = int(bad.argmax()), "" if name is None else f" of {show(name)}"
        raise InputError(
            f"the row at index {row}{of} has {events[row]:.12g} events in {trials[row]:.12g} "
            "trials; both must be whole numbers, with no more events than trials"
        )
    k, n = float(events.sum()), int(trials.sum())
    if not n:
        raise InputError("there are no trials; a rate needs some")
    (low, high), target = clopper_pearson(k, n, goal.level), goal.target(k / n)
    found = overdispersion(events, trials)
    met, ahead = high - low <= target and not found, None
    if 0 < target < high - low:
        likely = n * ((high - low) / target) ** (2 if k else 1)
        spread = math.exp(2 / math.sqrt(k or 1))
        ahead = forecast((likely / spread, likely, likely * spread), n, None)
    found |= request.slips()
    return Result(
        estimate=k / n,
        low=low,
        high=high,
        n=n,
        n_total=n,
        converged=met,
        reason="width_reached" if met else "end_of_data",
        warnings=tuple(found.values()),
        warning_codes=tuple(found),
        confidence_level=goal.level,
        target_width=target if goal.has_width else None,
        name=name,
        basis="binomial",
        standard_error=math.sqrt(k * (n - k) / n) / n or None,
        forecast=ahead,
        method="default",
        statistic="rate",
    )
