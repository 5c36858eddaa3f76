"""The command that solves for the value of a parameter at which a target is just met."""

from typing import Annotated

import typer

import stopwise

from ..options import texts
from ..options.declaration import PRECISION
from ..options.groups import SolveOptions
from . import flags as o
from .flags import Flags, with_flags
from .output import Printable, deliver
from .scenarios import Model, RestartChanged, TypedModel
from .words import axes_of, with_ranges


def _numbers(text: str) -> typer.models.OptionInfo:
    text += " For several outputs, repeat as NAME=NUMBER."
    return typer.Option(help=text, metavar="NUMBER", rich_help_panel=PRECISION)


@with_flags(SolveOptions, outputs=(*o.PAGE, "csv", "bom"))
def solve(
    context: typer.Context,
    model: Model,
    flags: Flags,
    vary: Annotated[
        list[str],
        typer.Option(
            help="A parameter and its values in order: 2..39, 0.1..0.9:0.05 with a step, or "
            "A,B,C. Repeat for other parameters.",
            metavar="NAME=FIRST..LAST",
        ),
    ],
    tolerance: Annotated[list[str], _numbers("By how much a target may be missed.")],
    at_most: Annotated[list[str] | None, _numbers("The output must be at most this.")] = None,
    at_least: Annotated[list[str] | None, _numbers("The output must be at least this.")] = None,
    solve_for: Annotated[
        str | None, typer.Option(help="The parameter to solve for, if several vary.")
    ] = None,
    timeout: o.Timeout = None,
    last_line: o.LastLine = False,
    wall_time: o.WallTime = False,
    column: o.Keys = None,
    match: o.Match = None,
    scheduler: o.Scheduler = None,
    restart_changed: RestartChanged = False,
) -> None:
    """Find the value of a parameter at which a target is just met.

    Each output with a target must move one way along the values. --max-samples and --max-time are
    for the whole search.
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
        function, points = typed.with_points(with_ranges(axes_of(vary)))
        name = solve_for if typed.is_program or not solve_for else solve_for.replace("-", "_")
        with o.simulating(flags, SolveOptions, scheduler) as options:
            return stopwise.solve(
                function,
                points,
                at_most=texts.by_name("--at-most", at_most) if at_most else None,
                at_least=texts.by_name("--at-least", at_least) if at_least else None,
                tolerance=texts.by_name("--tolerance", tolerance),
                vary=name,
                restart_changed=restart_changed,
                **options,
            )

    deliver(work, flags.output, inputs=typed.files)
