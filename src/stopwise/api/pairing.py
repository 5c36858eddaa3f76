"""Two sets of values in hand, paired by position or by a key."""

import contextlib
import os
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._utils.batch import Batch, Names, join
from .._utils.checks import listing, show
from .._utils.errors import InputError
from ..options.checks import Column
from ..options.reading import CompareOptions
from ..readers.choices import Choices, is_weighted
from ..readers.picking.account import require_same_units
from ..readers.picking.labels import label_of
from ..readers.runs import Files, Run
from ..results.amend import amend, with_reads, with_skipped
from ..results.fields import Read
from ..results.result import ResultOrResults
from ..sources.clusters import EACH_RUN, Clusters, coded
from ..sources.combined import as_share, with_both
from ..sources.intake import Intake
from ..sources.tables import labels_in, without
from ..stopping.request import request_for, warmup_of
from .clusters import of_labelled
from .from_rows import Labelled, batches_of, choices_for
from .pooling import Pooling, Values


@dataclass
class PairedValues:
    """One system's values, with a key and a cluster's label for each if those were asked for."""

    title: str
    batch: Batch
    name: str | None
    keys: list[str]
    labels: list[Hashable]
    skipped: int = 0
    warnings: dict[str, str] = field(default_factory=dict)
    reads: list[list[Read]] = field(default_factory=list)


def is_file(side: object) -> bool:
    return isinstance(side, str | os.PathLike)


def clusters_of_each(given: Any) -> tuple[Any, Any]:
    """The option may be a tuple of the first system's labels and the second's."""
    two = isinstance(given, tuple) and len(given) == 2
    return given if two and all(np.iterable(x) and not is_file(x) for x in given) else (given,) * 2


def require_same(first: Names, second: Names) -> None:
    if set(first or ()) != set(second or ()):
        a, b = (listing(x) if x else "one output" for x in (first, second))
        raise InputError(f"the first gives {a} and the second {b}; choose columns that both have")


def of_pairs(
    a: Any, b: Any, columns: tuple[Column, ...], relative: bool, options: CompareOptions
) -> ResultOrResults:
    if is_weighted(options) or options["by"] or options["trials"] is not None:
        raise InputError(
            "pairs take no weight, time, per, trials or groups; leave those out, or the pairing"
        )
    key, clusters = options["pair_by"], clusters_of_each(options["clusters"])
    first, second = (
        _read(x, columns, options) if is_file(x) else _taken(x, title, columns, labels, options)
        for x, title, labels in zip((a, b), ("the first", "the second"), clusters, strict=True)
    )
    require_same(first.batch.names, second.batch.names)
    require_same_units(*first.reads, *second.reads)
    rows, lone = len(first.batch) + len(second.batch), 0
    if by_cluster := key is not None and isinstance(clusters[0], str | int) and clusters[0] == key:
        first, second = _by_key(first), _by_key(second)
    if key is None:
        _require_in_step(a, b, first, second)
    else:
        first, second, lone = matched(first, second, options["skip_invalid"])
    if first.labels != second.labels:
        raise InputError("the two values of a pair lie in different clusters; check their labels")
    both = (as_share if relative else with_both)([first.batch, second.batch], 0)
    pooling = Pooling(
        request_for(options), options, relative, "relative" if relative else "difference"
    )
    if first.labels:
        result = of_labelled(both, *coded(first.labels, len(both)), pooling)
    else:
        cut = options | CompareOptions(warmup=warmup_of(options["warmup"], len(both)))
        result = replace(pooling, options=cut).result([Values("", lambda: [both], len(both))])
    result = amend(result, second.warnings | first.warnings)
    result = with_skipped(result, first.skipped + second.skipped + lone)
    if by_cluster:
        result = amend(result, {}, n=rows, n_total=rows)
    if not both.names:
        result = amend(result, {}, name=first.name)
    return with_reads(result, first.reads + second.reads)


def _taken(
    values: Any, title: str, columns: tuple[Column, ...], clusters: Any, options: CompareOptions
) -> PairedValues:
    intake = Intake(outputs=list(map(str, columns)) or None, nan_policy=options["nan_policy"])
    batch = intake.batch(without(values, key := options["pair_by"], clusters), 0)
    if not len(batch):
        raise InputError(f"{title} has no values; a comparison needs some")
    found: list[list[str]] = []
    for given, option in ((key, "pair_by"), (clusters, "clusters")):
        if given is None:
            found.append([])
        else:
            labels, places = coded(labels_in(values, given, option), len(batch), option)
            found.append([label_of(labels[k]) for k in places])
    name = batch.names[0] if batch.names and len(batch.names) == 1 else None
    return PairedValues(
        title, Batch(None, batch.data) if name else batch, name, found[0], list(found[1])
    )


def _read(path: Any, columns: tuple[Column, ...], options: CompareOptions) -> PairedValues:
    choices = choices_for(options, columns) | Choices(pair_by=options["pair_by"])
    with contextlib.ExitStack() as stack:
        files = Files([path], choices, stack)
        runs = files.groups(options["independent"])[()]
        found = gathered(runs, files, files.titles[0], options["clusters"] == EACH_RUN)
    return replace(found, skipped=files.skipped, warnings=files.warnings, reads=files.reads[()])


def gathered(runs: list[Run], files: Files, title: str, each_run: bool = False) -> PairedValues:
    """All the values of some runs, with their keys and labels.

    With `each_run`, every run is a cluster.
    """
    keys, labels, batches = list[str](), list[Hashable](), list[Batch]()
    by_key, by_cluster = Labelled("pair_by"), Labelled("cluster")
    for run in runs:
        for rows in run.after(0):
            batches += batches_of([rows], Intake(), files.names, run.order)
            for column, found in ((by_key, keys), (by_cluster, labels)):
                if rows.sides(column.role):
                    every, places = column.of(rows)
                    found += [every[k] for k in places]
        if each_run:
            labels += [run.title.replace(files.titles[0], "")] * run.n
    return PairedValues(title, join(batches, 0), files.names[0], keys, labels)


def _require_in_step(a: Any, b: Any, first: PairedValues, second: PairedValues) -> None:
    mend = "pair them by a key with pair_by (--pair-by NAME)"
    if len(first.batch) != len(second.batch):
        raise InputError(
            f"{first.title} has {len(first.batch):,} values and {second.title} "
            f"{len(second.batch):,}, so they cannot be paired by position; {mend}"
        )
    if first.skipped or second.skipped:
        raise InputError(f"rows were skipped, which may put the pairs out of step; {mend}")
    ours, theirs = (getattr(x, "index", None) for x in (a, b))
    if all(hasattr(x, "equals") for x in (ours, theirs)):
        assert ours is not None
        assert theirs is not None
        if not ours.equals(theirs) and set(ours) == set(theirs):
            raise InputError(
                f"the two have the same index in different orders; sort them alike, or {mend}"
            )


def _by_key(side: PairedValues) -> PairedValues:
    """One system's values with each key once, at the mean of that key's values."""
    clusters = Clusters()
    clusters.add(side.batch, *coded(side.keys, len(side.batch)))
    keys = list(map(str, clusters.codes))
    return replace(side, batch=clusters.means(), keys=keys, labels=list(keys))


def matched(
    first: PairedValues, second: PairedValues, counts_lone: bool
) -> tuple[PairedValues, PairedValues, int]:
    """Both systems' values for the keys that they share, in the first's order.

    The count is of the keys on one side only.
    """
    places = [{key: k for k, key in enumerate(side.keys)} for side in (first, second)]
    for side, own, other in zip((first, second), places, places[::-1], strict=True):
        if len(own) < len(side.keys):
            twice = next(key for k, key in enumerate(side.keys) if own[key] != k)
            raise InputError(
                f"the key {show(twice)} is in {side.title} more than once, so it cannot pair rows. "
                "If another column tells those rows apart, add it to by (--by NAME). To pair the "
                "means of each key's values, name its column as the clusters too (--cluster NAME)"
            )
        if not counts_lone and (lone := [key for key in own if key not in other]):
            raise InputError(
                f"{len(lone):,} of the keys in {side.title} are not in the other: "
                f"{listing(lone, 5)}. Add them, or skip and count them with --skip-invalid"
            )
    if not (shared := [key for key in places[0] if key in places[1]]):
        raise InputError("the two have no key in common; check the column that pairs them")
    a, b = (
        _rows(x, [own[key] for key in shared])
        for x, own in zip((first, second), places, strict=True)
    )
    return a, b, len(first.keys) + len(second.keys) - 2 * len(shared)


def _rows(side: PairedValues, rows: list[int]) -> PairedValues:
    batch = Batch(side.batch.names, side.batch.data[:, :, rows])
    return replace(side, batch=batch, labels=[side.labels[k] for k in rows] if side.labels else [])
