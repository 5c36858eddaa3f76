"""The result when each cluster of values is one independent observation."""

import dataclasses
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from .._utils.batch import Batch, Indices
from .._utils.checks import show
from .._utils.errors import InputError
from ..options.groups import DataOptions
from ..results.amend import amend_each, like
from ..results.result import ResultOrResults, results_of
from ..sources.clusters import Clusters
from ..sources.intake import Intake
from ..sources.values import column
from ..sources.weights import since_1970
from ..stats.diagnostics.records import Forecast
from ..stats.estimands.base import is_plain_mean
from ..stopping.bounds_check import BoundsCheck
from ..stopping.request import warmup_of
from .pooling import Pooling, Values


def for_clusters(pooling: Pooling) -> tuple[Pooling, BoundsCheck]:
    """How the clusters' means are judged, and the bounds on their rows."""
    if not is_plain_mean(pooling.options["statistic"]) or pooling.options["controls"]:
        raise InputError(
            "clusters give the mean of their means; leave statistic and controls out, or work it "
            "out for each cluster and pass those as independent values"
        )
    options = pooling.options | DataOptions(independent=True, warmup=0)
    of_rows = dataclasses.replace(pooling, options=options, few="clusters")
    of_means = dataclasses.replace(of_rows, is_ratio=pooling.pair == "relative")
    return of_means, of_rows.rule(()).tally.bounds_check


def of_clusters(pooling: Pooling, clusters: Clusters, cut: int, is_auto: bool) -> ResultOrResults:
    """`n` counts the rows. `cut` more were a warm-up. With `is_auto` one is looked for."""
    transients = clusters.transients()
    if is_auto and (longest := max(transients)):
        cut, transients = cut + clusters.cut(longest), clusters.transients(after=longest)
    means, rows = clusters.means(), clusters.rows
    found, outputs = pooling.result([Values("", lambda: [means], len(means))]), []
    for one in results_of(found):
        if ahead := one.forecast:
            counts = (ahead.low, ahead.likely, ahead.high)
            low, likely, high = (round(x * (rows + cut) / len(means)) for x in counts)
            ahead = Forecast(low, likely, high)
        outputs.append(
            dataclasses.replace(
                one, n=rows, n_total=rows + cut, warmup=cut, clusters=len(means), forecast=ahead
            )
        )
    return amend_each(like(found, outputs), [_warning(x, is_auto) for x in transients])


def _warning(rows: int, is_auto: bool) -> dict[str, str]:
    if rows and is_auto:
        return {
            "drift": "the clusters still climb or fall after the warm-up that was cut, so they "
            "have not reached a steady state. Run each for longer"
        }
    text = (
        f"the first {rows:,} values or so of each cluster look like an initial transient. If you "
        "want the steady-state mean, that biases it: set the warm-up to auto, or to a count"
    )
    return {"transient": text} if rows else {}


def of_labelled(
    batch: Batch,
    labels: Sequence[Hashable],
    places: Indices,
    pooling: Pooling,
    weights: Any = None,
    times: Any = None,
) -> ResultOrResults:
    """The result for clustered values in memory. A warm-up and times are each cluster's own."""
    is_auto, intake, cut = pooling.options["warmup"] == "auto", Intake(), 0
    warmup = 0 if is_auto else pooling.options["warmup"]
    (pooling, bounds_check), clusters = (
        for_clusters(pooling),
        Clusters(pooling.is_ratio and not pooling.pair),
    )
    bounds_check.check(batch, 0)
    sides = [
        None if x is None else column(since_1970(x) if x is times else x, 0, name)
        for x, name in ((weights, "weights"), (times, "times"))
    ]
    if any(x is not None and len(x) != len(batch) for x in sides):
        raise InputError(f"there are {len(batch):,} values; give a weight or a time for each")
    groups = [np.arange(len(batch))]
    if warmup or times is not None:
        groups = np.split(np.argsort(places, kind="stable"), np.cumsum(np.bincount(places))[:-1])
    for rows in groups:
        skip = int(warmup_of(warmup, len(rows)))
        if len(rows) - skip < (1 if times is None else 2):
            raise InputError(
                f"the cluster {show(labels[places[rows[0]]])} has {len(rows):,} values, which "
                "leave none after the warm-up, or no span of time; leave it out"
            )
        rows, cut = rows[skip:], cut + skip
        some = Batch(batch.names, batch.data[:, :, rows])
        if clusters.weighted:
            intake.new_run()
            some = intake.batch(some, 0, *(x if x is None else x[rows] for x in sides))
        clusters.add(some, labels, places[rows[: len(some)]])
    return of_clusters(pooling, clusters, cut, is_auto)
