"""The interval from one file, or from several runs of one model."""

import contextlib
import dataclasses
import functools
import os
from collections.abc import Iterable, Iterator, Mapping
from types import SimpleNamespace
from typing import Any

from .._errors import InputError
from ..batch import Batch
from ..readers.columns import Rows
from ..readers.options import Options
from ..readers.runs import Files, Reading, Run, clock_of
from ..record import outputs_of
from ..request import Request, Width
from ..result import Results, amend, within_unit
from ..rules.choose import warmup_of
from ..rules.conclude import conclude
from ..rules.pooling import Pooling, Values
from ..sources.intake import Intake

STREAMED = 2**24
"""A file of more bytes than this is first tried as one plain run, which needs no second look."""


def analyze(
    paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    column: str | int | Iterable[str | int] | None = None,
    *,
    independent: bool = False,
    confidence_level: float = 0.95,
    width: Width = None,
    relative_width: Width = None,
    half_width: Width = None,
    relative_half_width: Width = None,
    warmup: int | str = 0,
    joint: bool = True,
    exempt: Iterable[str] = (),
    statistic: Any = None,
    method: str = "default",
    assume: str | None = None,
    scaling: Any = None,
    skip_invalid: bool = False,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    comment: str | None = None,
    table: int | None = None,
    sheet: str | int | None = None,
    where: Mapping[str | int, Any] | Iterable[str] | None = None,
    by: str | int | None = None,
    run: str | int | None = None,
    weight: str | int | None = None,
    time: str | int | None = None,
) -> Any:
    """`interval` for a column of a file, chosen by name or by number from 1.

    Several files are independent runs of one model, as are the rows with each label in the column
    `run`. `where` keeps some rows, `by` gives a result for each group, and `weight` or `time` names
    a column to weight by. With too few values for the default method it gives the classical
    interval, and says so. docs/files.md describes the formats and the options for reading them.
    """
    given = dict(locals())
    request, options = Request.of(SimpleNamespace(**given)), Options.of(given)
    paths = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not paths:
        raise InputError("name at least one file")
    counted = warmup_of(warmup, 100)
    is_ratio, finds_warmup = weight is not None or time is not None, counted == "auto"
    pooling = Pooling(
        request, independent, method, scaling, finds_warmup, is_ratio, statistic, assume
    )
    pooling.rule((), warmup=counted)  # Fail before reading.
    with contextlib.ExitStack() as stack:
        files = Files(paths, options, stack)
        result = _streamed(files, pooling) if warmup in (0, "auto") else None
        if result is None:
            groups = files.groups(independent)
            if by is None:
                result = _pooled(groups[None], pooling, warmup, files.names)
            else:
                result = _by_group(groups, pooling, warmup, files.names)
    named = {} if isinstance(result, Results) else {"name": files.names[0]}
    return amend(result, files.warnings, skipped=files.skipped, **named)


def _batches(rows: Iterable[Rows], intake: Intake, names: tuple[str, ...] = ()) -> Iterator[Batch]:
    """Columns that are chosen by number may have other names in later files."""
    intake.new_run()
    position = 0
    for some in rows:
        batch = some.batch
        if batch.names and len(names) == len(batch.names) and set(names) != set(batch.names):
            batch = Batch(names, batch.data)
        yield intake.batch(batch, position, some.side("weight"), some.side("time"))
        position += len(some)


def _streamed(files: Files, pooling: Pooling) -> Any:
    """The result for one large file in one pass, or None if it is not one plain run."""
    (path, *others), options = files.paths, files.options
    large = path.is_file() and path.stat().st_size > STREAMED
    if others or not large or options.by is not None or options.run is not None:
        return None
    reading, intake, clock = Reading(path, files.titles[0], options), Intake(), None
    plain = True

    def watched() -> Iterator[Rows]:
        nonlocal clock, plain
        for rows in reading:
            if rows.sides("run"):
                plain = False
                return
            if clock := clock or clock_of(rows):
                clock.note(rows.sides("clock")[0][1])
            yield rows

    rule = pooling.rule(_batches(watched(), intake))
    if not plain or rule.n < 2 * rule.method.least or (clock and sum(map(len, clock.runs())) > 1):
        return None
    files.close(reading, [clock], pooling.independent)
    return _finished(conclude(rule, "end_of_data", rule.used), reading.sieve.warmup, intake)


def _pooled(runs: list[Run], pooling: Pooling, warmup: int | str, names: tuple[str, ...]) -> Any:
    intake, values, dropped = Intake(), [], 0
    for run in runs:
        # A warm-up counts from the file's first row, so it takes in any that the file marks.
        counted = warmup_of(warmup, run.marked + run.n)
        cut = max(counted - run.marked, 0) if isinstance(counted, int) else 0
        if run.n <= cut:
            raise InputError(
                f"{run.title} has no values after a warm-up of {counted:,}; it has "
                f"{run.marked + run.n:,}"
            )
        first = next(run.after(cut))
        n = run.n - cut - (first.side("time") is not None)
        if not n:
            raise InputError(f"{run.title} has one row, and a time average needs two or more")
        batches = functools.partial(_replayed, run, cut, intake, names)
        values.append(Values(run.title, batches, n))
        dropped += run.marked + cut
    return _finished(pooling.result(values), dropped, intake)


def _replayed(run: Run, cut: int, intake: Intake, names: tuple[str, ...]) -> Iterator[Batch]:
    return _batches(run.after(cut), intake, names)


def _finished(result: Any, dropped: int, intake: Intake) -> Any:
    first = outputs_of(result)[0]
    result = amend(result, {}, warmup=first.warmup + dropped, n_total=first.n_total + dropped)
    return within_unit(result, intake.binary) if intake.is_ratio else result


def _by_group(
    groups: dict[str | None, list[Run]], pooling: Pooling, warmup: int | str, names: tuple[str, ...]
) -> Results:
    """Each group is an output, or one for each column, named by its label."""
    request = pooling.request
    own_names = pooling.rule(()).tally.labels(names if len(names) > 1 else None)
    keys = {
        label: [f"{name}, {label}" for name in own_names] if own_names else [str(label)]
        for label in groups
    }
    every = tuple(key for some in keys.values() for key in some)
    goals = dict(zip(every, request.goals(every), strict=True))
    results = []
    for label, runs in groups.items():
        own = dataclasses.replace(pooling, request=request.fixed([goals[x] for x in keys[label]]))
        found = outputs_of(_pooled(runs, own, warmup, names))
        results += [
            dataclasses.replace(x, name=key) for x, key in zip(found, keys[label], strict=True)
        ]
    return Results(results, request.level, request.joint, len(groups))
