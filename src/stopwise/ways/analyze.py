"""The interval from one file, or from several runs of one model."""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from .._errors import InputError
from ..batch import Batch, Names
from ..readers import files
from ..readers.options import Options
from ..record import outputs_of
from ..request import Request, Width
from ..result import Results, amend
from ..rules.choose import choose_rule_in_hand
from ..rules.conclude import conclude
from ..rules.rule import Rule
from ..rules.runs import compare_runs, transients


class _Data:
    """Files that can be gone through more than once, with one set of output names.

    Several runs, or one short one, are gone through twice. So they are kept, if they are not large.
    """

    def __init__(self, paths: list[Any], options: Options, stack: contextlib.ExitStack) -> None:
        self.titles = ["standard input" if p == "-" else repr(os.fspath(p)) for p in paths]
        self.paths = [_rereadable(path, stack) for path in paths]
        if len({os.path.realpath(path) for path in self.paths}) < len(paths):
            raise InputError("a file is named twice, which would count its values twice")
        self.options = options
        self.names: Names = None
        self.skipped = [0] * len(paths)
        self.kept: dict[int, list[Batch]] = {}
        self.room = 2**23 if len(paths) > 1 else 2**16

    def _read(self, index: int) -> Iterator[Batch]:
        if index in self.kept:
            yield from self.kept[index]
            return
        held: list[Batch] = []
        for raw in files.read(self.paths[index], self.options, self.titles[index]):
            self.room -= raw.data.size
            if self.room >= 0:
                held.append(Batch(raw.names, raw.data.copy()))
            yield raw
        if self.room >= 0:
            self.kept[index] = held

    def batches(self, index: int, drop: int = 0) -> Iterator[Batch]:
        self.skipped[index] = total = 0
        for raw in self._read(index):
            batch = files.valid_rows(raw)
            self.skipped[index] += len(raw) - len(batch)
            self.names = self.names or batch.names
            kept, total = batch[max(drop - total, 0) :], total + len(batch)
            if len(kept):
                yield Batch(self.names if len(batch.data) > 1 else None, kept.data)
        if total <= drop:
            after = f" after a warm-up of {drop:,}; it has {total:,}" if total else ""
            raise InputError(f"{self.titles[index]} has no values{after}")


def _rereadable(path: Any, stack: contextlib.ExitStack) -> Path:
    """A pipe is copied to a temporary file."""
    if path != "-" and not Path(path).is_fifo():
        return Path(path)
    copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "input"
    with (
        copy.open("wb") as file,
        open(0 if path == "-" else path, "rb", closefd=path != "-") as pipe,
    ):
        shutil.copyfileobj(pipe, file)
    return copy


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
    method: str = "default",
    scaling: Any = None,
    skip_invalid: bool = False,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    comment: str | None = None,
    table: int | None = None,
    sheet: str | int | None = None,
) -> Any:
    """`interval` for a column of a file, chosen by name or by number from 1.

    Several files are independent runs of one model, and each loses its own warm-up. With too few
    values for the default method it gives the classical interval, and says so. docs/files.md
    describes the formats and the options for reading them.
    """
    paths = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not paths:
        raise InputError("name at least one file")
    columns = (
        () if column is None else (column,) if isinstance(column, str | int) else tuple(column)
    )
    options = Options(
        columns, skip_invalid, delimiter, decimal, encoding, header, comment, table, sheet
    )
    request = Request.of(SimpleNamespace(**locals()))

    def rule_for(warmup: int | str) -> Rule:
        return choose_rule_in_hand(request, independent, method, warmup, scaling)

    warmup = rule_for(warmup).settings.warmup
    with contextlib.ExitStack() as stack:
        data = _Data(paths, options, stack)
        cuts = [warmup if isinstance(warmup, int) else 0] * len(paths)

        def survey(rule: Rule, indices: Iterable[int]) -> Rule:
            for index in indices:
                for batch in data.batches(index, cuts[index]):
                    rule.survey(batch)
            return rule

        every = range(len(paths))
        runs = [survey(rule_for("auto" if warmup == "auto" else 0), [i]) for i in every]
        whole, warnings, least = runs[0], {}, runs[0].method.least
        short = method == "default" and sum(run.series()[0].n for run in runs) < least
        if len(runs) > 1 or short:
            cuts = [cut + run.n - run.series()[0].n for cut, run in zip(cuts, runs, strict=True)]
            classical = choose_rule_in_hand(request, independent, "classical", 0)
            whole = survey(classical if short else rule_for(0), every)
    result = conclude(whole, "end_of_data", whole.used + sum(cuts))
    if short:
        result = amend(result, {}, converged=False, reason="end_of_data", forecast=None)
        warnings["too_short"] = (
            f"the data is too short for the default method: {whole.n:,} values, where it needs "
            f"{least:,}. The classical interval is shown in its place"
            + ("" if request.is_empty else ", and meets a width only if you choose that method")
        )
    if len(runs) > 1:
        alone = [[run.series()[o] for run in runs] for o in range(len(whole.goals))]
        for each in alone:
            warnings |= transients(each, data.titles) if warmup != "auto" else {}
            warnings |= compare_runs(each, data.titles, independent, len(alone))
    changes = {"skipped": sum(data.skipped), "warmup": outputs_of(result)[0].warmup + sum(cuts)}
    named = {} if isinstance(result, Results) or not data.names else {"name": data.names[0]}
    return amend(result, warnings, **changes, **named)
