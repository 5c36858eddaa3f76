"""The command that sweeps a model's parameters, or a program's."""

import functools
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

import stopwise

from .._utils.checks import show
from .._utils.errors import InputError
from ..options.groups import LONG_RUNS, RunOptions
from . import flags as o
from .flags import Flags, with_flags
from .loading import value_of
from .output import Printable, deliver
from .simulate import model_of
from .words import axes_of, unquoted, words_of

if TYPE_CHECKING:
    from ..sources.program import Program

Grid = dict[str, list[Any]]
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_NAME = re.compile(r"0\d.*|[1-9]\d*\.\d+0")
"""Numbers with a zero that may matter, as in the label 007 or the version 3.10."""


@with_flags(RunOptions, joint=False, outputs=(*o.PAGE, "csv", "save_values", "bom"))
def sweep(
    context: typer.Context,
    model: Annotated[
        list[str],
        typer.Argument(
            help="A built-in model, FILE.py:NAME, or after -- a program with {seed} and {NAME}."
        ),
    ],
    vary: o.Vary,
    flags: Flags,
    timeout: o.Timeout = None,
    last_line: o.LastLine = False,
    wall_time: o.WallTime = False,
    column: o.Keys = None,
    match: o.Match = None,
    scheduler: o.Scheduler = None,
    restart_changed: Annotated[
        bool,
        typer.Option(
            "--restart-changed",
            help="Simulate afresh any point in the checkpoint that is damaged or has changed.",
            rich_help_panel=LONG_RUNS,
        ),
    ] = False,
) -> None:
    """Simulate each point of a grid until its own interval is narrow enough.

    --max-samples is for each point, and --max-time for all of them. Each interval holds by itself;
    with --joint they all hold together.
    """
    own = {"timeout": timeout, "last_line": last_line, "column": column}

    def work() -> Printable:
        axes = axes_of(vary)
        if wall_time or context.meta["command"] or "{seed}" in model[0]:
            function, grid = _of_program(_program(), axes)
        elif unused := [key for key, given in own.items() if given]:
            other = ", or give it to stopwise.replications" * (unused[0] == "timeout")
            raise InputError(f"{o.flag(unused[0])} applies to a program only; leave it out{other}")
        else:
            function, grid = _of_model(model, axes, context, flags)
        with o.simulating(flags, RunOptions, scheduler) as options:
            return stopwise.sweep(function, grid, restart_changed=restart_changed, **options)

    def _program() -> "Program":
        words, stray = model, model[: -context.meta["command"]] or context.args
        if not context.meta["command"]:
            words, stray = words_of(model[0], is_command=True), model[1:] or context.args
        if stray:
            raise InputError(
                f"{show(stray[0])} is no option of sweep. Put all of the program's words after --"
            )
        source = stopwise.program(
            words,
            timeout=timeout,
            outputs=flags.with_controls(column),
            last_line=last_line,
            wall_time=wall_time,
            match=match,
        )
        return cast("Program", source)

    inputs = [*model, *(word.rpartition(":")[0] for word in model), flags.typed.get("checkpoint")]
    deliver(work, flags.output, inputs=inputs)


def _of_model(
    words: list[str], axes: dict[str, list[str]], context: typer.Context, flags: Flags
) -> tuple[Callable[..., Any], Grid]:
    name, *fixed = words
    function, parameters = model_of(name, context, flags, *fixed, *(f"--{x}=..." for x in axes))
    grid = {x.replace("-", "_"): list(map(value_of, values)) for x, values in axes.items()}
    constant = {key: value for key, value in parameters.items() if key not in grid}
    return functools.partial(function, **constant) if callable(function) else function, grid


def _of_program(program: "Program", axes: dict[str, list[str]]) -> tuple[Callable[..., Any], Grid]:
    """The table has numbers where it can, and the program gets each value as it was typed."""
    program.require_places(axes)
    typed = {name: _by_value(values) for name, values in axes.items()}
    return functools.partial(_as_typed, program, typed), {x: list(typed[x]) for x in typed}


def _by_value(values: list[str]) -> dict[Any, str]:
    plain = (text for text in values if _NUMBER.fullmatch(text) and not _NAME.fullmatch(text))
    numbers = {value_of(text): text for text in plain}
    return numbers if len(numbers) == len(values) else {x: x for x in map(unquoted, values)}


def _as_typed(program: "Program", typed: dict[str, dict[Any, str]], /, **point: Any) -> "Program":
    return program.filled(**{name: typed[name][value] for name, value in point.items()})
