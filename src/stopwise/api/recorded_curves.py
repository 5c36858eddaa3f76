"""Curves from a file that has a row for each run and step."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from .._utils.batch import Batch, join
from .._utils.checks import show
from .._utils.errors import InputError
from ..readers.picking.names import bare
from ..readers.runs import Files, Labels, Run
from ..results.points import points_of_labels
from ..sources.curves import CurveReading
from .from_rows import Labelled
from .pairing import PairedValues

_STEP = re.compile(
    r"(time|global)?[ _]?step|time|t|tick|frame|cycle|iter(ation)?|epoch|generation|round|period"
    r"|second|minute|hour|day|week|month|year"
)
"""Names of columns that count the time within a run."""


def curves_of(runs: list[Run], files: Files, title: str, reading: CurveReading) -> PairedValues:
    """One observation for each run, with its key if the runs are to be paired."""
    batches, keys, by_key = list[Batch](), list[str](), Labelled("pair_by")
    for run in runs:
        pieces = list(run.after(0))
        steps = np.concatenate([rows.sides("step")[0][1] for rows in pieces])
        values = np.concatenate([rows.values[run.order] for rows in pieces], axis=1)
        order = np.argsort(steps, kind="stable")
        is_whole = bool((steps % 1 == 0).all() and np.abs(steps).max() < 2**53)
        times = steps[order].astype(int if is_whole else float)
        series = {name: (times, x[order]) for name, x in zip(files.names, values, strict=True)}
        if reading.at is None or is_whole:
            _require_distinct(times, run)
        batches.append(reading.batch(run.title, series))
        _require_same_steps(batches[0], batches[-1], runs[0], run, title)
        if pieces[0].sides("pair_by"):
            labels, places = by_key.of(pieces[0])
            keys.append(labels[places[0]])
    return PairedValues(title, join(batches, 0), None, keys, [])


def _require_distinct(times: np.ndarray, run: Run) -> None:
    if len(twice := times[1:][np.diff(times) == 0]):
        raise InputError(
            f"{run.title} has several rows at step {twice[0]:g}. Name the column that tells the "
            "runs apart with run (--run NAME), and any column of scenarios with by (--by NAME)"
        )


def _require_same_steps(
    first: Batch, batch: Batch, first_run: Run, run: Run, scenario: str
) -> None:
    if batch.names != first.names:
        where = f"in {show(scenario)}, " if scenario else ""
        raise InputError(
            f"{where}{run.title} has other steps than {first_run.title}. Give the steps at which "
            "to read every run with at (--at 0,10,20), and say what a run's end means with "
            "after_end (--after-end hold, or omit)"
        )


def drop_outs(
    by: Sequence[str], groups: Mapping[Labels, list[Run]]
) -> dict[Labels, dict[str, str]]:
    """A warning for each group that is a step which fewer runs have reached than the first."""
    points = dict(zip(groups, points_of_labels(by, list(groups)), strict=True))
    rows = {labels: sum(run.n for run in runs) for labels, runs in groups.items()}
    found: dict[Labels, dict[str, str]] = {}
    for place, name in enumerate(by):
        steps = {labels: point[name] for labels, point in points.items()}
        if not _STEP.fullmatch(bare(name)) or any(isinstance(x, str) for x in steps.values()):
            continue
        curves: dict[Labels, list[Labels]] = {}
        for labels in sorted(groups, key=steps.__getitem__):
            curves.setdefault(labels[:place] + labels[place + 1 :], []).append(labels)
        for curve in curves.values():
            counts = [rows[labels] for labels in curve]
            if counts == sorted(counts, reverse=True):
                short = (labels for labels in curve if rows[labels] < counts[0])
                found |= dict.fromkeys(short, _warning(name, counts))
    return found


def _warning(name: str, counts: list[int]) -> dict[str, str]:
    return {
        "runs_drop_out": f"the rows fall from {counts[0]:,} at the first {show(name)} to "
        f"{counts[-1]:,} at the last, so runs drop out, and a later mean is of the runs that "
        f"lasted. To count them all, give --step {show(name)} and --run NAME in the place of --by, "
        "with the steps to read (such as --at 0,10,20) and --after-end hold"
    }
