"""The interval from one file, or from several runs of one model."""

import contextlib
import dataclasses
import functools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Protocol, Unpack, overload

import numpy as np

from .._utils.batch import Batch, Names, join
from .._utils.errors import InputError
from .._utils.keys import Key
from ..options.checks import Column
from ..options.declaration import takes_options
from ..options.reading import AnalyzeOptions
from ..options.spelling import errors_with_keywords
from ..readers.choices import is_weighted
from ..readers.formats.frames import Frame, is_frame
from ..readers.picking.account import ReadCounts
from ..readers.picking.columns import Rows
from ..readers.picking.labels import Respelled, keys_of
from ..readers.picking.observations import is_warm
from ..readers.runs import FileReader, Files, Input, Labels, Run, clock_of
from ..results.amend import amend, with_reads, with_skipped, within_unit
from ..results.points import points_of_labels
from ..results.result import ResultOrResults, Results, as_either, results_of
from ..results.sweep import Sweep
from ..results.table import Row, Table
from ..sources.curves import CurveReading
from ..sources.intake import Intake
from ..stats.estimands.base import functions_of
from ..stats.intervals.normal_theory import LEAST_PATH
from ..stopping.conclusions.conclude import conclude
from ..stopping.conclusions.verdicts import decided
from ..stopping.request import request_for, warmup_of
from ..stopping.targets import TargetList
from .clusters import for_clusters
from .counts import of_counts, refuse_beside_trials
from .from_rows import batches_of, choices_for, cut_of
from .pooling import Pooling, Values
from .recorded_clusters import clusters_in
from .recorded_curves import drop_outs
from .recorded_sweep import recorded_sweep

STREAMED = 2**24
"""A file of more bytes than this is first tried as one plain run, which needs no second look."""
Judge = Callable[[list[Run], Pooling, int | str, tuple[str, ...]], ResultOrResults]


class HasColumns(Protocol):
    """A pandas or a Polars data frame."""

    @property
    def columns(self) -> Any: ...


Paths = str | os.PathLike[str] | HasColumns | Iterable[str | os.PathLike[str] | HasColumns]
Columns = Column | Iterable[Column] | None


@overload
def analyze(
    paths: Paths, column: Columns = None, **options: Unpack[AnalyzeOptions]
) -> ResultOrResults: ...


@overload
def analyze(
    paths: Paths,
    column: Columns = None,
    *,
    step: Column | None,
    at: Iterable[float] | None = None,
    after_end: str | None = None,
    baseline: object = None,
    pair_by: Column | None = None,
    **options: Unpack[AnalyzeOptions],
) -> Any: ...


@overload
def analyze(
    paths: Paths,
    column: Columns = None,
    *,
    baseline: object,
    pair_by: Column | None = None,
    **options: Unpack[AnalyzeOptions],
) -> Sweep: ...


@takes_options(joint=None)
@errors_with_keywords
def analyze(
    paths: Paths,
    column: Columns = None,
    *,
    baseline: object = None,
    pair_by: Column | None = None,
    step: Column | None = None,
    at: Iterable[float] | None = None,
    after_end: str | None = None,
    **options: Unpack[AnalyzeOptions],
) -> ResultOrResults | Sweep:
    """Give the interval for a column of a file or a data frame, or compare the scenarios in one.

    With too few values for the default method it gives Student's interval, and says so. A result's
    `read` says which rows were taken.

    Parameters
    ----------
    paths : path, data frame, or a list of them
        Text, Excel, JSON, XML, Parquet, NumPy or NetCDF, or a pandas or Polars data frame for any
        other layout. Several are runs of one model.
    column : str, int or list, optional
        By name or by number from 1; "*" takes every numeric column.
    baseline : str or mapping, optional
        The label, in the column `by`, of the scenario to subtract from the others. Each row, or
        each cluster, is then one independent replication. A baseline that names only some of the
        columns is taken at each level of the others.
    pair_by : str or int, optional
        With a baseline: the column, such as the seed, by which rows are paired.
    step : str or int, optional
        The column of steps or times. Each `run`, or each file, is then one curve.
    at, after_end : optional
        With `step`: where to read each run, and what its end means, as in `curves`.

    Returns
    -------
    Result, Results or Sweep
        `Results` for several columns or groups, and a `Sweep` with a baseline, or for
        groups of curves.
    """
    paths = _listed(paths)
    options["joint"] = baseline is None if options["joint"] is None else options["joint"]
    if step is not None:
        reading = CurveReading.of(at, after_end, gaps=options["nan_policy"] == "omit")
        return recorded_sweep(paths, column, baseline, pair_by, options, (step, reading))
    if at is not None or after_end is not None:
        raise InputError("at and after_end are for curves; name the column of steps (--step NAME)")
    if baseline is not None or pair_by is not None:
        return recorded_sweep(paths, column, baseline, pair_by, options)
    return _of_columns(paths, column, options)


def _listed(paths: Any) -> list[Input]:
    """One path or data frame, or several, as a list. Bare values are refused."""
    if isinstance(paths, Mapping):
        raise InputError("analyze takes a table as a data frame; pass pandas.DataFrame(table)")
    is_one = isinstance(paths, str | os.PathLike) or is_frame(paths) or not np.iterable(paths)
    listed = [paths] if is_one else list(paths)
    if not listed:
        raise InputError("name at least one file")
    if not all(isinstance(x, str | os.PathLike) or is_frame(x) for x in listed):
        raise InputError(
            "analyze reads files and data frames. Pass other values to stopwise.interval"
        )
    if len({id(x) for x in listed if is_frame(x)}) < len([x for x in listed if is_frame(x)]):
        raise InputError("a data frame is given twice, which would count its values twice")
    return [Frame(x) if is_frame(x) else x for x in listed]


def _of_columns(paths: list[Any], column: Columns, options: AnalyzeOptions) -> ResultOrResults:
    """The interval of each column, in files that hold neither scenarios to compare nor curves."""
    is_counted = options["trials"] is not None
    if is_counted:
        refuse_beside_trials(options)
    warmup, clusters = options["warmup"] or 0, options["clusters"]
    choices, threshold = choices_for(options, column), options["threshold"]
    options["warmup"] = "auto" if warmup == "auto" else 0
    pooling = Pooling(request_for(options), options, is_weighted(options))
    if clusters is None:  # Each fails before any reading.
        pooling.rule((), warmup=warmup_of(warmup, 100))
    else:
        for_clusters(pooling)
    if choices["run"] is None and (warmup or options["time"] is not None):
        choices["run"] = choices["cluster"]  # Each cluster has a start and a clock of its own.
    judge = _counted if is_counted else _pooled if clusters is None else _clustered
    with contextlib.ExitStack() as stack:
        files = Files(paths, choices, stack)
        result = _streamed(files, pooling) if warmup in (0, "auto") and judge is _pooled else None
        if result is None:
            groups = files.groups(options["independent"])
            if options["by"]:
                result = as_either(_by_group(judge, groups, pooling, warmup, files))
            else:
                result = judge(groups[()], pooling, warmup, files.names)
                result = with_reads(result, files.reads[()])
    result = with_skipped(amend(result, files.warnings), files.skipped)
    if options["per"] is not None:
        result = amend(result, {}, statistic="ratio")
    if not (isinstance(result, Mapping) or functions_of(options["statistic"])):
        result = amend(result, {}, name=files.names[0])
    return decided(result, threshold)


def _streamed(files: Files, pooling: Pooling) -> ResultOrResults | None:
    """The result for one large file in one pass, or None if it is not one plain run."""
    (path, *others), options = files.paths, files.options
    large = not isinstance(path, Frame) and path.is_file() and path.stat().st_size > STREAMED
    if others or not large or options["by"] or options["part"] or options["run"] is not None:
        return None
    reading, intake, clock = FileReader(path, files.titles[0], options), Intake(), None
    plain, account = True, ReadCounts()

    def watched() -> Iterator[Rows]:
        nonlocal clock, plain
        for rows in reading:
            if rows.sides("run"):
                plain = False
                return
            rows = rows[~is_warm(rows)] if rows.sides("warm") else rows
            if clock := clock or clock_of(rows, pooling.options["independent"]):
                clock.note(rows.sides("clock")[0][1])
            account.note(rows)
            yield rows

    try:
        rule = pooling.rule(batches_of(watched(), intake))
    except Respelled:
        return None
    if not plain or rule.n < 2 * LEAST_PATH or (clock and not clock.is_one_run):
        return None
    files.close(reading, [clock], pooling.options["independent"])
    result = _finished(conclude(rule, "end_of_data", rule.used), reading.sieve.warmup, intake)
    return with_reads(result, [account.reads(files.files[0], reading.sieve)])


def _pooled(
    runs: list[Run], pooling: Pooling, warmup: int | str, names: tuple[str, ...]
) -> ResultOrResults:
    intake, values, dropped = Intake(), [], 0
    for run in runs:
        cut = cut_of(run, warmup)
        n = run.n - cut
        if next(run.after(cut)).side("time") is not None:
            n -= 1  # The last row of a time average only ends the one before it.
        batches = functools.partial(_replayed, run, cut, intake, names)
        values.append(Values(run.title, batches, n))
        dropped += run.marked + cut
    return _finished(pooling.result(values), dropped, intake)


def _clustered(
    runs: list[Run], pooling: Pooling, warmup: int | str, names: tuple[str, ...]
) -> ResultOrResults:
    return clusters_in(runs, pooling, warmup, names)[0]


def _counted(
    runs: list[Run], pooling: Pooling, warmup: int | str, names: tuple[str, ...]
) -> ResultOrResults:
    events = [x for run in runs for x in batches_of(run.after(0), Intake(), names, run.order)]
    trials = [rows.sides("trials")[0][1] for run in runs for rows in run.after(0)]
    return of_counts(join(events, 0), np.concatenate(trials), pooling.request)


def _replayed(run: Run, cut: int, intake: Intake, names: tuple[str, ...]) -> Iterator[Batch]:
    return batches_of(run.after(cut), intake, names, run.order)


def _finished(result: ResultOrResults, dropped: int, intake: Intake) -> ResultOrResults:
    first = results_of(result)[0]
    result = amend(result, {}, warmup=first.warmup + dropped, n_total=first.n_total + dropped)
    return within_unit(result, intake.binary) if intake.is_ratio else result


def _by_group(
    judge: Judge, groups: dict[Labels, list[Run]], pooling: Pooling, warmup: int | str, files: Files
) -> Results:
    """A result for each group and column, named by the group's labels."""
    request, columns = pooling.request, files.names
    points = points_of_labels(files.by, list(groups))
    settings = dataclasses.replace(pooling, point=points[0]).rule(()).settings
    own_names = TargetList.of(settings, columns if len(columns) > 1 else None).names
    names = [_names_in_group(own_names, title) for title in _titles_of(files.by, list(groups))]
    every = [name for some in names for name in some]
    if len(set(every)) < len(every):
        raise InputError("two groups have labels that read the same when joined; change one")
    goals = dict(zip(every, request.goals([Key(name) for name in every]), strict=True))
    rows, dropped = [], drop_outs(files.by, groups)
    for group, (labels, runs) in enumerate(groups.items()):
        own = request.fixed([goals[name] for name in names[group]])
        judged = judge(
            runs, dataclasses.replace(pooling, request=own, point=points[group]), warmup, columns
        )
        judged = with_reads(amend(judged, dropped.get(labels, {})), files.reads[labels])
        for (key, one), name in zip(judged._table.rows, names[group], strict=True):
            key = key._replace(scenario=group, name=key.name or columns[0])
            rows.append(Row(key, dataclasses.replace(one, name=name)))
    heading = files.by[0] if len(files.by) == 1 else "group"
    table = Table(
        rows=tuple(rows),
        confidence_level=request.level,
        joint=request.joint,
        points=points,
        row_noun=f"output, {heading}" if own_names else heading,
    )
    return Results(table)


def _titles_of(by: Sequence[str], groups: Sequence[Labels]) -> list[str]:
    """What each group is called: its one label, or its labels with the names of their columns."""
    if len(by) == 1:
        return keys_of([label for (label,) in groups])
    return [", ".join(map("=".join, zip(by, labels, strict=True))) for labels in groups]


def _names_in_group(own_names: Names, title: str) -> list[str]:
    return [f"{name}, {title}" for name in own_names] if own_names else [title]
