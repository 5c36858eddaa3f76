"""Turn the rows of files into batches of values, with their labels."""

from collections.abc import Iterable, Iterator

import numpy as np

from .._utils.batch import Batch, Indices
from .._utils.errors import InputError
from ..options.checks import Column
from ..options.reading import AnalyzeOptions
from ..readers.choices import Choices, choices_of
from ..readers.picking.columns import Rows, SideColumn
from ..readers.runs import Run
from ..sources.clusters import EACH_RUN
from ..sources.intake import Intake
from ..stopping.request import warmup_of


def batches_of(
    rows: Iterable[Rows],
    intake: Intake,
    names: tuple[str, ...] = (),
    order: list[int] | slice = slice(None),
) -> Iterator[Batch]:
    """The rows as batches with these names, which a later file may spell or order otherwise."""
    intake.new_run()
    position = 0
    for some in rows:
        batch = some.batch
        if len(names) > 1:
            batch = Batch(names, batch.data[order])
        yield intake.batch(batch, position, *map(some.side, ("weight", "time", "per")))
        position += len(some)


def cut_of(run: Run, warmup: int | str) -> int:
    """A warm-up counts from the file's first row, so it takes in any that the file marks."""
    counted = warmup_of(warmup, run.marked + run.n)
    cut = max(counted - run.marked, 0) if isinstance(counted, int) else 0
    if run.n <= cut:
        raise InputError(
            f"{run.title} has no values after a warm-up of {counted:,}; it has "
            f"{run.marked + run.n:,}"
        )
    if run.n - cut < 2 and next(run.after(cut)).side("time") is not None:
        raise InputError(f"{run.title} has one row, and a time average needs two or more")
    return cut


class Labelled:
    """The labels in the column that has one role."""

    def __init__(self, role: str) -> None:
        self.role = role
        self._labels: dict[int, tuple[SideColumn, list[str]]] = {}

    def of(self, rows: Rows) -> tuple[list[str], Indices]:
        """All the file's labels, and each row's place among them."""
        ((side, codes),) = rows.sides(self.role)
        if id(side) not in self._labels:
            self._labels[id(side)] = side, list(side.codes or ())
        return self._labels[id(side)][1], codes.astype(np.int64)


def choices_for(options: AnalyzeOptions, column: Column | Iterable[Column] | None) -> Choices:
    choices, clusters = choices_of(options, column), options["clusters"]
    if not isinstance(clusters, str | int | None):
        raise InputError("for a file, clusters is the name or the number of the column of labels")
    if not isinstance(options["trials"], str | int | None):
        raise InputError("for a file, trials is the name or the number of their column")
    choices["trials"] = options["trials"]
    if clusters is not None:
        choices["independent"] = False
    return choices | Choices(cluster=None if clusters == EACH_RUN else clusters)
