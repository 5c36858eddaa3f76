"""The model and the scenarios that a command is given, as `sweep` and `solve` take them."""

import functools
import itertools
import math
import re
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

import stopwise

from .._utils.checks import listing, show
from .._utils.errors import InputError
from ..options.declaration import LONG_RUNS
from ..results.points import SCENARIO
from .flags import Flags, flag
from .loading import parameters_of, value_of, with_parameters
from .simulate import model_of
from .words import unquoted, words_of

if TYPE_CHECKING:
    from ..sources.program import Program

Model = Annotated[
    list[str],
    typer.Argument(
        help="A built-in model, FILE.py:NAME, or after -- a program with {seed} and {NAME}."
    ),
]
RestartChanged = Annotated[
    bool,
    typer.Option(
        "--restart-changed",
        help="Simulate afresh any scenario in the checkpoint that is damaged or has changed.",
        rich_help_panel=LONG_RUNS,
    ),
]
Axes = dict[str, list[str]]
Rows = list[dict[str, Any]]
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_NAME = re.compile(r"0\d.*|[1-9]\d*\.\d+0")
"""Numbers with a zero that may matter, as in the label 007 or the version 3.10."""


@dataclass(frozen=True, kw_only=True)
class TypedModel:
    """A Python model or a program, with the flags that say how a program is read."""

    words: list[str]
    context: typer.Context
    flags: Flags
    timeout: float | None
    last_line: bool
    wall_time: bool
    column: list[str] | None
    match: str | None

    @property
    def is_program(self) -> bool:
        return bool(self.wall_time or self.context.meta["command"] or "{seed}" in self.words[0])

    @property
    def files(self) -> list[str | Path | None]:
        """What may name a file that it reads."""
        modules = (word.rpartition(":")[0] for word in self.words)
        return [*self.words, *modules, self.flags.typed.get("checkpoint")]

    def unless_its_own(self, name: str, value: str | None) -> str | None:
        """A flag's value. None if the model has a parameter of that name, which then gets it."""
        is_taken = not self.is_program and name in parameters_of(self.words[0])
        return None if is_taken else value

    def with_points(self, axes: Axes, scenarios: str | None = None) -> tuple[Any, Rows]:
        """The model's function and its points, from a grid and from a file of scenarios."""
        if self.is_program:
            return _of_program(self._program(), _rows(axes, scenarios, {}))
        self._refuse_flags_of_programs()
        rows = _rows(axes, scenarios, {"true": "True", "false": "False"})
        _require_parameters(self.words[0], rows, parameters_of(self.words[0]), axes)
        return _of_model(self.words, rows, self.context, self.flags)

    def _refuse_flags_of_programs(self) -> None:
        given = {"timeout": self.timeout, "last_line": self.last_line, "column": self.column}
        unused = [name for name, value in given.items() if value]
        if self.unless_its_own("match", self.match):
            unused.append("match")
        if unused:
            text = f"{flag(unused[0])} applies to a program only; leave it out"
            if unused[0] == "timeout":
                text += ", or give it to stopwise.replications"
            raise InputError(text)

    def _program(self) -> "Program":
        context, words = self.context, self.words
        stray = words[: -context.meta["command"]] or context.args
        if not context.meta["command"]:
            words, stray = words_of(words[0], is_command=True), words[1:] or context.args
        if stray:
            raise InputError(
                f"{show(stray[0])} is no option of {context.info_name}. Put all of the program's "
                "words after --"
            )
        source = stopwise.program(
            words,
            timeout=self.timeout,
            outputs=self.flags.with_controls(self.column),
            last_line=self.last_line,
            wall_time=self.wall_time,
            match=self.match,
        )
        return cast("Program", source)


def _rows(axes: Axes, scenarios: str | None, respelt: dict[str, str]) -> Rows:
    """Each point's values as they were typed. A grid is crossed with any table."""
    from ..readers.scenarios import EMPTY, rows_of
    from ..results.points import require_few

    if not (axes or scenarios):
        raise InputError("name the scenarios with --vary NAME=A,B,C, or with --scenarios FILE")
    table = rows_of(scenarios) if scenarios else [{}]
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
