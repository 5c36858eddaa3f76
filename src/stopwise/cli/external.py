"""Commands for other programs and for files."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import stopwise

from .._utils.checks import show
from .._utils.errors import InputError
from ..options.groups import DataOptions, RunOptions
from ..options.reading import AnalyzeOptions, ReadingOptions
from . import flags as o
from .flags import Flags, with_flags
from .output import Printable, deliver
from .words import with_wildcards

_OF_A_SIMULATOR = ("local_runs", "rng", "workers", "checkpoint", "checkpoint_interval")
_OF_A_WHOLE_FILE = ("by", "run", "part", "table", "sheet")


@with_flags(RunOptions, DataOptions, ReadingOptions, without=(*_OF_A_SIMULATOR, *_OF_A_WHOLE_FILE))
def watch(
    flags: Flags,
    command: Annotated[
        list[str] | None, typer.Argument(help="After --, a program to start and read from.")
    ] = None,
    follow: Annotated[
        Path | None, typer.Option(help="Read a file as it grows.", metavar="FILE")
    ] = None,
    column: o.Columns = None,
) -> None:
    """Read values from a pipe, a program or a growing file, and stop at the width."""

    def work() -> Printable:
        from ..readers import arrivals, stream
        from ..readers.choices import choices_of, is_weighted

        if command and follow:
            raise InputError("give a program after --, or --follow FILE, but not both")
        if command:
            data = arrivals.from_program(command)
        elif follow:
            data = arrivals.from_growing_file(follow)
        elif sys.stdin is None or sys.stdin.isatty():
            raise InputError(
                "nothing to watch: pipe values in, name a program after --, or --follow FILE"
            )
        else:
            data = arrivals.from_descriptor(sys.stdin.fileno())
        choices = choices_of(
            {**flags.options(ReadingOptions), **flags.options(DataOptions)}, column
        )
        source = stream.Stream(
            label=str(follow) if follow else command[0] if command else "-",
            independent="independent" in flags.typed,
            arrivals=data,
            options=choices,
            is_ratio=is_weighted(choices),
        )
        with o.simulating(flags, RunOptions, None) as options:
            return source.amended(stopwise.run(source, **options))

    deliver(work, flags.output, inputs=[follow])


@with_flags(RunOptions, without=("local_runs", "warmup"), outputs=(*o.PAGE, "save_values", "bom"))
def replicate(
    command: Annotated[list[str], typer.Argument(help="After --, the program, with {seed} in it.")],
    flags: Flags,
    timeout: o.Timeout = None,
    last_line: o.LastLine = False,
    wall_time: o.WallTime = False,
    column: o.Keys = None,
    match: o.Match = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Start a program once for each replication, until the interval is narrow enough."""

    def work() -> Printable:
        source = stopwise.program(
            command,
            timeout=timeout,
            outputs=flags.with_controls(column),
            last_line=last_line,
            wall_time=wall_time,
            match=match,
        )
        with o.simulating(flags, RunOptions, scheduler) as options:
            return stopwise.run(source, **options)

    inputs = [flags.typed.get("checkpoint"), *command]
    deliver(work, flags.output, inputs=inputs)


@with_flags(AnalyzeOptions, joint=None, outputs=(*o.PAGE, "csv", "bom"))
def analyze(
    files: Annotated[
        list[str],
        typer.Argument(help="A file, several runs of one model, or - for standard input."),
    ],
    flags: Flags,
    column: o.Columns = None,
    baseline: o.Baseline = None,
    pair_by: Annotated[
        str | None,
        typer.Option(help="With --baseline: the column that pairs rows, such as a seed."),
    ] = None,
    step: Annotated[
        str | None,
        typer.Option(help="The column of steps or times. Each --run, or file, is then one curve."),
    ] = None,
    at: Annotated[
        str | None,
        typer.Option(help="With --step: where to read every run, as in 0,10,20.", metavar="LIST"),
    ] = None,
    after_end: Annotated[
        str | None,
        typer.Option(help="With --at, for a run that ends early: hold its last value, or omit it."),
    ] = None,
) -> None:
    """Give the interval for a column of a file, or compare the scenarios in one."""

    files = with_wildcards(files)

    def work() -> Printable:
        options = flags.options(AnalyzeOptions)
        if flags.output.csv and baseline is None and not (step and options.get("by")):
            raise InputError("--csv writes a study of scenarios; give --baseline, or leave it out")
        return stopwise.analyze(
            files,
            column,
            baseline=baseline,
            pair_by=pair_by,
            step=step,
            at=None if at is None else _numbers_in(at),
            after_end=after_end,
            **options,
        )

    deliver(work, flags.output, inputs=files, needs_width=flags.has_width)


def _numbers_in(text: str) -> list[float]:
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        raise InputError(f"--at takes numbers such as 0,10,20; got {show(text)}") from None
