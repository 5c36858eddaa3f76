"""The command that sweeps a model's parameters, or a program's."""

import functools
import itertools
import math
import re
from collections.abc import Callable, Container, Mapping
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

import stopwise

from .._utils.checks import listing, show
from .._utils.errors import InputError
from ..options.groups import LONG_RUNS, RunOptions
from ..results.points import SCENARIO
from . import flags as o
from .flags import Flags, with_flags
from .loading import parameters_of, value_of, with_parameters
from .output import Printable, deliver
from .simulate import model_of
from .words import axes_of, unquoted, words_of

if TYPE_CHECKING:
    from ..sources.program import Program

Rows = list[dict[str, Any]]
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
    restart_changed: Annotated[
        bool,
        typer.Option(
            "--restart-changed",
            help="Simulate afresh any scenario in the checkpoint that is damaged or has changed.",
            rich_help_panel=LONG_RUNS,
        ),
    ] = False,
) -> None:
    """Simulate several scenarios, and compare them with a baseline.

    --max-samples is for each scenario, and --max-time for all of them. Each interval holds by
    itself; with --joint they all hold together.
    """
    own = {"timeout": timeout, "last_line": last_line, "column": column}

    def work() -> Printable:
        given = {"baseline": baseline, "scenarios": scenarios, "match": match}
        if wall_time or context.meta["command"] or "{seed}" in model[0]:
            function, points = _of_program(_program(), _rows(vary, scenarios, {}))
        else:
            names = parameters_of(model[0])
            given = {key: None if key in names else x for key, x in given.items()}
            if unused := [key for key, x in (own | {"match": given["match"]}).items() if x]:
                text = f"{o.flag(unused[0])} applies to a program only; leave it out"
                if unused[0] == "timeout":
                    text += ", or give it to stopwise.replications"
                raise InputError(text)
            rows = _rows(vary, given["scenarios"], {"true": "True", "false": "False"})
            _require_parameters(model[0], rows, names, axes_of(vary or []))
            function, points = _of_model(model, rows, context, flags)
        with o.simulating(flags, RunOptions, scheduler) as options:
            return stopwise.sweep(
                function,
                points,
                baseline=given["baseline"],
                equal_n=equal_n,
                restart_changed=restart_changed,
                **options,
            )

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

    inputs = [
        *model,
        *(word.rpartition(":")[0] for word in model),
        flags.typed.get("checkpoint"),
        scenarios,
    ]
    deliver(work, flags.output, inputs=inputs)


def _rows(vary: list[str] | None, scenarios: str | None, respelt: dict[str, str]) -> Rows:
    """Each point's values as they were typed. A grid is crossed with any table."""
    from ..readers.scenarios import EMPTY, rows_of
    from ..results.points import require_few

    if not (vary or scenarios):
        raise InputError("name the scenarios with --vary NAME=A,B,C, or with --scenarios FILE")
    axes, table = axes_of(vary or []), rows_of(scenarios) if scenarios else [{}]
    if twice := [name for name in axes if name in table[0]]:
        raise InputError(f"{show(twice[0])} is both varied and a column of the scenarios; keep one")
    require_few(len(table) * math.prod(map(len, axes.values())))
    # An empty cell leaves the model's default.
    table = [
        {name: respelt.get(x, x) for name, x in row.items() if x not in EMPTY} for row in table
    ]
    grid = [dict(zip(axes, x, strict=True)) for x in itertools.product(*axes.values())]
    return [row | point for row in table for point in grid]


def _require_parameters(
    model: str, rows: Rows, known: Mapping[str, Any], axes: Container[str]
) -> None:
    """A misspelt --vary gets the hint that any other option does."""
    if any(one.kind == one.VAR_KEYWORD for one in known.values()):
        return
    for name in dict.fromkeys(name for row in rows for name in row):
        if name != SCENARIO and name not in axes and name.replace("-", "_") not in known:
            raise InputError(
                f"the scenarios vary {show(name)}, which is no parameter of {show(model)}. Rename "
                f"it or leave it out; the model takes {listing(known) or 'none'}"
            )


def _of_model(
    words: list[str], rows: Rows, context: typer.Context, flags: Flags
) -> tuple[Any, Rows]:
    (name, *fixed), varied = words, dict.fromkeys(name for row in rows for name in row)
    placeholders = (f"--{x}=..." for x in varied if x != SCENARIO or x in parameters_of(name))
    function, parameters = model_of(name, context, flags, *fixed, *placeholders)
    points = [{x.replace("-", "_"): value_of(text) for x, text in row.items()} for row in rows]
    constant = {key: value for key, value in parameters.items() if value is not ...}
    return with_parameters(function, constant), points


def _of_program(program: "Program", rows: Rows) -> tuple[Callable[..., Any], Rows]:
    """The table has numbers where it can, and the program gets each value as it was typed."""
    names = dict.fromkeys(name for row in rows for name in row)
    program.require_places(x for x in names if x != SCENARIO or len(names) == 1)
    if lacking := [x for row in rows for x in names if x not in row]:
        raise InputError(f"a scenario has no {show(lacking[0])}; a program needs every cell filled")
    typed = {x: _by_value(list(dict.fromkeys(row[x] for row in rows))) for x in names}
    values = {x: {text: value for value, text in each.items()} for x, each in typed.items()}
    points = [{x: values[x].get(text, unquoted(text)) for x, text in row.items()} for row in rows]
    return functools.partial(_as_typed, program, typed), points


def _by_value(values: list[str]) -> dict[Any, str]:
    plain = (text for text in values if _NUMBER.fullmatch(text) and not _NAME.fullmatch(text))
    numbers = {value_of(text): text for text in plain}
    return numbers if len(numbers) == len(values) else {x: x for x in map(unquoted, values)}


def _as_typed(program: "Program", typed: dict[str, dict[Any, str]], /, **point: Any) -> "Program":
    return program.filled(**{name: typed[name][value] for name, value in point.items()})
