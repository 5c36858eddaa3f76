"""A study of scenarios, or of curves, from replications that were recorded."""

import contextlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import cast

from .._utils.errors import InputError
from ..options.checks import Column
from ..options.reading import AnalyzeOptions
from ..readers.choices import Choices, is_weighted
from ..readers.runs import Files, Input, Labels, Run
from ..results.amend import amend, like, with_reads, with_skipped
from ..results.baseline import with_baseline
from ..results.points import points_of_labels
from ..results.result import ResultOrResults, Results, as_either, results_of
from ..results.sweep import Sweep
from ..sources.clusters import EACH_RUN
from ..sources.combined import with_both
from ..sources.curves import CurveReading
from ..stopping.baseline import against_baseline
from ..stopping.conclusions.conclude import conclude
from ..stopping.conclusions.verdicts import decided
from ..stopping.request import Goal, request_for
from ..stopping.rule import Rule
from .clusters import for_clusters
from .from_rows import choices_for
from .pairing import PairedValues, gathered, matched, require_same
from .pooling import Pooling
from .recorded_clusters import clusters_in
from .recorded_curves import curves_of, drop_outs
from .unpaired import difference_of

Curves = tuple[Column, CurveReading]
"""The column of steps, and how each run is read along it."""


@dataclass(frozen=True)
class RecordedScenario:
    values: PairedValues
    """One observation for each replication."""
    pooling: Pooling
    """How those are judged."""
    result: ResultOrResults


def recorded_sweep(
    paths: Sequence[Input],
    column: Column | Iterable[Column] | None,
    baseline: object,
    pair_by: Column | None,
    options: AnalyzeOptions,
    curves: Curves | None = None,
) -> Sweep | ResultOrResults:
    """The study in which each row, each cluster or each run of `curves` is one replication.

    Curves need no baseline, and with no scenarios they give the one result.
    """
    _refuse_what_does_not_fit(baseline, pair_by, options, curves)
    with contextlib.ExitStack() as stack:
        files = Files(paths, _choices(column, pair_by, options, curves), stack)
        groups = files.groups(independent=True)
        points = points_of_labels(files.by, list(groups)) or ({},)
        plan = None if baseline is None else with_baseline(points, baseline, may_add=False)
        intervals = len(points) + (len(plan.baselines) if plan else 0)
        pooling = _pooling(options, intervals, curves, is_paired=pair_by is not None)
        scenarios = [
            _scenario(files, labels, runs, replace(pooling, point=point), options, curves)
            for (labels, runs), point in zip(groups.items(), points, strict=True)
        ]
    if not options["by"]:
        return with_skipped(scenarios[0].result, files.skipped)
    found = Sweep(
        points=points,
        results=tuple(_with_word_on_lost_rows(scenarios, files, groups)),
        confidence_level=options["confidence_level"],
        joint=options["joint"],
        seed=None,
    )
    if plan is None:
        return found
    subtract = _unpaired if pair_by is None else _paired
    differences = (subtract(scenarios[k], scenarios[base]) for k, base in plan.baselines.items())
    return found._against(plan, (decided(x, options["threshold"] or 0.0) for x in differences))


def _refuse_what_does_not_fit(
    baseline: object, pair_by: Column | None, options: AnalyzeOptions, curves: Curves | None
) -> None:
    is_compared = baseline is not None or pair_by is not None
    if is_compared and (baseline is None or not options["by"]):
        raise InputError(
            "to compare scenarios, name their column with --by COLUMN, and one of them with "
            "--baseline NAME"
        )
    clusters, is_counted = options["clusters"], options["trials"] is not None
    has_more_to_a_row = is_weighted(options) or bool(options["warmup"])
    if curves and (has_more_to_a_row or is_counted or clusters is not None):
        raise InputError(
            "with step each run is one replication; leave out any weight, time, per, clusters, "
            "trials or warm-up"
        )
    if is_counted or (has_more_to_a_row and clusters is None):
        raise InputError(
            "with a baseline each row is one replication; leave out any weight, time, per, trials "
            "or warm-up. If a replication has several rows, name its column with --cluster NAME"
        )
    cluster_column = options["run"] if clusters == EACH_RUN else clusters
    if clusters is not None and pair_by not in (None, cluster_column):
        raise InputError(
            "each cluster is one replication, so clusters are what is paired. Give --cluster and "
            "--pair-by the same column"
        )


def _choices(
    column: Column | Iterable[Column] | None,
    pair_by: Column | None,
    options: AnalyzeOptions,
    curves: Curves | None,
) -> Choices:
    choices = choices_for(options | AnalyzeOptions(independent=True), column)
    if options["clusters"] is None:
        return choices | Choices(pair_by=pair_by, step=curves[0] if curves else None)
    if choices["run"] is None and (options["warmup"] or options["time"] is not None):
        choices["run"] = choices["cluster"]  # Each cluster has a start and a clock of its own.
    return choices


def _pooling(
    options: AnalyzeOptions, intervals: int, curves: Curves | None, is_paired: bool
) -> Pooling:
    """How each scenario's replications are judged, in a study with so many sets of intervals."""
    options = options | AnalyzeOptions(independent=True, warmup=0)
    if options["joint"]:
        options["confidence_level"] = 1 - (1 - options["confidence_level"]) / intervals
    if curves:
        nan_policy = "omit" if curves[1].gaps else "raise"
        options = cast(AnalyzeOptions, options | {"curves": True, "nan_policy": nan_policy})
    return Pooling(request_for(options), options, is_weighted(options), has_baseline=is_paired)


def _scenario(
    files: Files,
    labels: Labels,
    runs: list[Run],
    pooling: Pooling,
    options: AnalyzeOptions,
    curves: Curves | None,
) -> RecordedScenario:
    title = ", ".join(labels)
    if options["clusters"] is not None:
        result, clusters = clusters_in(runs, pooling, options["warmup"] or 0, files.names)
        keys = list(map(str, clusters.codes))
        values = PairedValues(title, clusters.means(), files.names[0], keys, labels=[])
        pooling = for_clusters(pooling)[0]
    else:
        values = (
            curves_of(runs, files, title, curves[1]) if curves else gathered(runs, files, title)
        )
        result = _judged(pooling.rule([values.batch]))
    result = amend(with_reads(_named(result, values), files.reads[labels]), files.warnings)
    return RecordedScenario(values=values, pooling=pooling, result=result)


def _with_word_on_lost_rows(
    scenarios: Sequence[RecordedScenario], files: Files, groups: dict[Labels, list[Run]]
) -> list[ResultOrResults]:
    """Each scenario's result, with warnings about runs that drop out and rows that were skipped."""
    dropped, skipped = drop_outs(files.by, groups), {}
    if files.skipped:  # They belong to no scenario.
        text = f"{files.skipped:,} rows of the file were skipped as invalid, empty or cut short"
        skipped = {"many_skipped": text}
    each = zip(groups, scenarios, strict=True)
    return [amend(one.result, dropped.get(labels, {}) | skipped) for labels, one in each]


def _judged(rule: Rule) -> ResultOrResults:
    return conclude(rule, "end_of_data", rule.used)


def _named(result: ResultOrResults, values: PairedValues) -> ResultOrResults:
    """The result, named for its column if it is of one column and has no name."""
    first = results_of(result)[0]
    if first.name is not None or first._trace.of_differences:
        return result
    return amend(result, {}, name=values.name)


def _paired(scenario: RecordedScenario, baseline: RecordedScenario) -> ResultOrResults:
    pooling = scenario.pooling
    counts_lone = cast(AnalyzeOptions, pooling.options)["skip_invalid"]
    ours, theirs, lone = matched(scenario.values, baseline.values, counts_lone)
    first, second = pooling.rule([ours.batch]), baseline.pooling.rule([theirs.batch])
    pairs = with_both([ours.batch, theirs.batch], 0)
    rule = replace(pooling, pair="difference").rule([pairs], alone=True)
    result = _judged(against_baseline(rule, first, second, pairs=rule.estimates))
    if pooling.few == "clusters":
        result = like(result, (replace(one, clusters=len(pairs)) for one in results_of(result)))
    return with_skipped(_named(result, ours), lone)


def _unpaired(scenario: RecordedScenario, baseline: RecordedScenario) -> ResultOrResults:
    ours, theirs = scenario.result, baseline.result
    require_same(*(tuple(x) if isinstance(x, Results) else None for x in (ours, theirs)))
    titles = [scenario.values.title, baseline.values.title]
    found = []
    for one, other in zip(results_of(ours), results_of(theirs), strict=True):
        goal = Goal(width=other.target_width, relative_width=None, level=other.confidence_level)
        found.append(difference_of(one, other, titles, goal, relative=False))
    return as_either(like(ours, found))
