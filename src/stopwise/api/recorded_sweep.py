"""A study of scenarios, or of curves, from replications that were recorded in files."""

import contextlib
import functools
import os
from collections.abc import Iterable, Sequence
from typing import cast

from .._utils.batch import Batch
from .._utils.errors import InputError
from ..options.checks import Column
from ..options.reading import AnalyzeOptions
from ..readers.choices import Choices, is_weighted
from ..readers.runs import Files
from ..results.amend import amend, like, with_reads, with_skipped
from ..results.baseline import with_baseline
from ..results.points import points_of_labels
from ..results.result import ResultOrResults, Results, as_either, results_of
from ..results.sweep import Sweep
from ..sources.combined import with_both
from ..sources.curves import CurveReading
from ..stopping.baseline import against_baseline
from ..stopping.choose_rule import choose_rule_in_hand
from ..stopping.conclusions.conclude import conclude
from ..stopping.conclusions.verdicts import decided
from ..stopping.request import Goal, Request, request_for
from ..stopping.rule import Rule
from ..stopping.survey import survey
from .from_rows import choices_for
from .pairing import PairedValues, gathered, matched, require_same
from .recorded_curves import curves_of, drop_outs
from .unpaired import difference_of


def recorded_sweep(
    paths: Sequence[str | os.PathLike[str]],
    column: Column | Iterable[Column] | None,
    baseline: object,
    pair_by: Column | None,
    options: AnalyzeOptions,
    curves: tuple[Column, CurveReading] | None = None,
) -> Sweep | ResultOrResults:
    """Each row is one replication or, with the step column and the reading of `curves`, each run.

    Curves need no baseline, and with no scenarios they give the one result.
    """
    is_compared = baseline is not None or pair_by is not None
    if is_compared and (baseline is None or not options["by"]):
        raise InputError(
            "to compare scenarios, name their column with by and one of them with baseline "
            "(--by COLUMN --baseline NAME)"
        )
    others = (options["clusters"], options["trials"], options["warmup"] or None)
    if curves and (is_weighted(options) or any(x is not None for x in others)):
        raise InputError(
            "with step each run is one replication; leave out any weight, time, per, clusters, "
            "trials or warm-up"
        )
    if is_weighted(options) or any(x is not None for x in others):
        raise InputError(
            "with a baseline each row is one replication; leave out any weight, time, per, "
            "clusters, trials or warm-up. To compare two groups that have those, use compare"
        )
    options, level = options | AnalyzeOptions(independent=True), options["confidence_level"]
    choices = choices_for(options, column) | Choices(pair_by=pair_by)
    with contextlib.ExitStack() as stack:
        files = Files(paths, choices | Choices(step=curves and curves[0]), stack)
        groups = files.groups(independent=True)
        gather = functools.partial(curves_of, reading=curves[1]) if curves else gathered
        sides = [gather(runs, files, ", ".join(labels)) for labels, runs in groups.items()]
    if curves:
        nan_policy = "omit" if curves[1].gaps else "raise"
        options = cast(AnalyzeOptions, options | {"curves": True, "nan_policy": nan_policy})
    points, base = points_of_labels(files.by, list(groups)), None
    if is_compared:
        points, base = with_baseline(points, baseline, may_add=False)
    if options["joint"]:
        intervals = 2 * len(sides) - 1 if is_compared else len(sides)
        options["confidence_level"] = 1 - (1 - level) / intervals
    request, warnings = request_for(options), files.warnings
    results = [
        amend(
            with_reads(_named(_judged(_rule(request, options, side.batch)), side), files.reads[x]),
            warnings,
        )
        for x, side in zip(groups, sides, strict=True)
    ]
    if not options["by"]:
        return with_skipped(results[0], files.skipped)
    dropped = drop_outs(files.by, groups)
    results = [amend(one, dropped.get(x, {})) for x, one in zip(groups, results, strict=True)]
    differences = [
        _unpaired(results[k], results[base], [side.title, sides[base].title])
        if pair_by is None
        else _paired(side, sides[base], request, options)
        for k, side in enumerate(sides)
        if base is not None and k != base
    ]
    if files.skipped:  # They belong to no scenario.
        text = f"{files.skipped:,} rows of the file were skipped as invalid, empty or cut short"
        results = [amend(result, {"many_skipped": text}) for result in results]
    found = Sweep(
        points=points,
        results=tuple(results),
        confidence_level=level,
        joint=options["joint"],
        seed=None,
    )
    if base is None:
        return found
    return found._against(base, (decided(x, options["threshold"] or 0.0) for x in differences))


def _rule(request: Request, options: AnalyzeOptions, batch: Batch) -> Rule:
    rule = choose_rule_in_hand(request, options, False, few="values")
    survey(rule, batch)
    return rule


def _judged(rule: Rule) -> ResultOrResults:
    return conclude(rule, "end_of_data", rule.used)


def _named(result: ResultOrResults, side: PairedValues) -> ResultOrResults:
    return amend(result, {}, name=side.name) if results_of(result)[0].name is None else result


def _paired(
    side: PairedValues, base: PairedValues, request: Request, options: AnalyzeOptions
) -> ResultOrResults:
    side, base, lone = matched(side, base, options["skip_invalid"])
    first, second = (_rule(request, options, x.batch) for x in (side, base))
    rule = choose_rule_in_hand(request, options, False, pair="difference", few="values")
    rule.history.is_wanted = False
    survey(rule, with_both([side.batch, base.batch], 0))
    rule = against_baseline(rule, first, second, pairs=rule.estimates)
    return with_skipped(_named(_judged(rule), side), lone)


def _unpaired(ours: ResultOrResults, base: ResultOrResults, titles: list[str]) -> ResultOrResults:
    require_same(*(tuple(x) if isinstance(x, Results) else None for x in (ours, base)))
    found = [
        difference_of(a, b, titles, Goal(b.target_width, None, b.confidence_level), False)
        for a, b in zip(results_of(ours), results_of(base), strict=True)
    ]
    return as_either(like(ours, found))
