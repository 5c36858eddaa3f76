"""Clusters from a file that has several rows for each."""

import itertools

import numpy as np

from ..readers.runs import Run
from ..results.amend import within_unit
from ..results.result import ResultOrResults
from ..sources.clusters import Clusters
from ..sources.intake import Intake
from .clusters import for_clusters, of_clusters
from .from_rows import Labelled, batches_of, cut_of
from .pooling import Pooling


def clusters_in(
    runs: list[Run], pooling: Pooling, warmup: int | str, names: tuple[str, ...]
) -> tuple[ResultOrResults, Clusters]:
    """The result for the clusters in some runs of a file, and those clusters after any warm-up."""
    of_means, bounds_check = for_clusters(pooling)
    intake, clusters, column = Intake(), Clusters(pooling.is_ratio), Labelled("cluster")
    dropped, is_binary = 0, np.ones(len(names), bool)
    for run in runs:
        cut, waiting = cut_of(run, warmup), np.empty(0, np.int64)
        ours, theirs = itertools.tee(run.after(cut))
        for rows, batch in zip(ours, batches_of(theirs, intake, names, run.order), strict=True):
            labels, places = [run.title], np.zeros(len(rows), np.int64)
            if rows.sides("cluster"):
                labels, places = column.of(rows)
            # In a time average, a row waits for the next to end it.
            places, waiting = np.split(np.append(waiting, places), [len(batch)])
            bounds_check.check(batch, clusters.rows)
            clusters.add(batch, labels, places)
            is_binary &= np.isin(batch.data[:, -1], (0, 1)).all(axis=1)
        dropped += run.marked + cut
    result = of_clusters(of_means, clusters, dropped, is_auto=warmup == "auto")
    return within_unit(result, is_binary.tolist()), clusters
