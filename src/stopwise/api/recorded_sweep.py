"""A study of scenarios against a baseline, from replications that were recorded in files."""

import contextlib
import os
from collections.abc import Iterable, Sequence

from .._utils.batch import Batch
from .._utils.errors import InputError
from ..options.checks import Column
from ..options.reading import AnalyzeOptions
from ..readers.choices import Choices, is_weighted
from ..readers.runs import Files
from ..results.baseline import with_baseline
from ..results.points import points_of_labels
from ..results.result import (
    ResultOrResults,
    amend,
    as_either,
    like,
    results_of,
    with_reads,
    with_skipped,
)
from ..results.sweep import Sweep
from ..sources.combined import with_both
from ..stopping.choose_rule import choose_rule_in_hand
from ..stopping.conclusions.conclude import conclude
from ..stopping.conclusions.verdicts import decided
from ..stopping.request import Goal, Request, request_for
from ..stopping.rule import Rule
from .from_rows import choices_for
from .pairing import PairedValues, gathered, matched
from .unpaired import difference_of


def recorded_sweep(
    paths: Sequence[str | os.PathLike[str]],
    column: Column | Iterable[Column] | None,
    baseline: object,
    pair_by: Column | None,
    options: AnalyzeOptions,
) -> Sweep:
    """Each row is one replication, so the rows are independent."""
    if baseline is None or not options["by"]:
        raise InputError(
            "to compare scenarios, name their column with by and one of them with baseline "
            "(--by COLUMN --baseline NAME)"
        )
    others = (options["clusters"], options["trials"], options["warmup"] or None)
    if is_weighted(options) or any(x is not None for x in others):
        raise InputError(
            "with a baseline each row is one replication; leave out any weight, time, per, "
            "clusters, trials or warm-up. To compare two groups that have those, use compare"
        )
    options, level = options | AnalyzeOptions(independent=True), options["confidence_level"]
    with contextlib.ExitStack() as stack:
        files = Files(paths, choices_for(options, column) | Choices(pair_by=pair_by), stack)
        groups = files.groups(independent=True)
        sides = [gathered(runs, files, ", ".join(labels)) for labels, runs in groups.items()]
    points, base = with_baseline(points_of_labels(files.by, list(groups)), baseline, may_add=False)
    if options["joint"]:
        options["confidence_level"] = 1 - (1 - level) / (2 * len(points) - 1)
    request, warnings = request_for(options), files.warnings
    results = [
        amend(
            with_reads(_named(_judged(_rule(request, options, side.batch)), side), files.reads[x]),
            warnings,
        )
        for x, side in zip(groups, sides, strict=True)
    ]
    differences = [
        _unpaired(results[k], results[base], [side.title, sides[base].title])
        if pair_by is None
        else _paired(side, sides[base], request, options)
        for k, side in enumerate(sides)
        if k != base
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
    return found._against(base, (decided(x, options["threshold"] or 0.0) for x in differences))


def _rule(request: Request, options: AnalyzeOptions, batch: Batch) -> Rule:
    rule = choose_rule_in_hand(request, options, False, few="values")
    rule.survey(batch)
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
    rule.keeps_history = False
    rule.survey(with_both([side.batch, base.batch], 0))
    rule.follow(first, second, differences=rule.tally)
    return with_skipped(_named(_judged(rule), side), lone)


def _unpaired(ours: ResultOrResults, base: ResultOrResults, titles: list[str]) -> ResultOrResults:
    found = [
        difference_of(a, b, titles, Goal(b.target_width, None, b.confidence_level), False)
        for a, b in zip(results_of(ours), results_of(base), strict=True)
    ]
    return as_either(like(ours, found))
