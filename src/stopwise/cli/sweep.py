"""The command that sweeps a model's parameters, or a program's."""

from typing import Annotated

import typer

import stopwise

from ..options.groups import RunOptions
from . import flags as o
from .flags import Flags, with_flags
from .output import Printable, deliver
from .scenarios import Model, RestartChanged, TypedModel
from .words import axes_of


@with_flags(RunOptions, joint=False, outputs=(*o.PAGE, "csv", "save_values", "bom"))
def sweep(
    context: typer.Context,
    model: Model,
    flags: Flags,
    vary: Annotated[
        list[str] | None,
        typer.Option(help="A parameter and its values. Repeat for a grid.", metavar="NAME=A,B,C"),
    ] = None,
    scenarios: Annotated[
        str | None,
        typer.Option(
            help="A table with a row for each scenario and a column for each parameter. A column "
            "'scenario' names them.",
            metavar="FILE",
        ),
    ] = None,
    baseline: o.Baseline = None,
    equal_n: Annotated[
        bool | None,
        typer.Option(help="Give every scenario the same n. It is the default with --baseline."),
    ] = None,
    timeout: o.Timeout = None,
    last_line: o.LastLine = False,
    wall_time: o.WallTime = False,
    column: o.Keys = None,
    match: o.Match = None,
    scheduler: o.Scheduler = None,
    restart_changed: RestartChanged = False,
) -> None:
    """Simulate several scenarios, and compare them with a baseline.

    --max-samples is for each scenario, and --max-time for all of them. Each interval holds by
    itself; with --joint they all hold together.
    """
    typed = TypedModel(
        words=model,
        context=context,
        flags=flags,
        timeout=timeout,
        last_line=last_line,
        wall_time=wall_time,
        column=column,
        match=match,
    )

    def work() -> Printable:
        table = typed.unless_its_own("scenarios", scenarios)
        function, points = typed.with_points(axes_of(vary or []), table)
        with o.simulating(flags, RunOptions, scheduler) as options:
            return stopwise.sweep(
                function,
                points,
                baseline=typed.unless_its_own("baseline", baseline),
                equal_n=equal_n,
                restart_changed=restart_changed,
                **options,
            )

    deliver(work, flags.output, inputs=[*typed.files, scenarios])
