"""The commands that compare systems: `select` and `compare`."""

import os
import re
import shutil
from typing import TYPE_CHECKING, Annotated

import typer

import stopwise

from .._utils.checks import choice, show
from .._utils.errors import InputError
from ..options.groups import Clustering, Counting, Pairing, SelectOptions, SimulationOptions
from ..options.reading import CompareOptions, ReadingOptions
from ..options.texts import is_percentage
from . import flags as o
from .flags import Flags, with_flags
from .loading import is_model
from .output import Printable, deliver
from .simulate import Model, source_of
from .words import grid_of, only_file, words_of

if TYPE_CHECKING:
    from ..sources.base import Source


@with_flags(SelectOptions, without=["with_mean"])
def select(
    context: typer.Context,
    model: Model,
    vary: o.Vary,
    goal: Annotated[str, typer.Option(help="Whether less is better (min) or more (max).")],
    tolerance: Annotated[
        float, typer.Option(help="The largest gap to the best that you would not mind.")
    ],
    flags: Flags,
    output: Annotated[str | None, typer.Option(help="Which of several outputs.")] = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Find the best value of a model's parameter, to within a tolerance."""

    def work() -> Printable:
        systems = {
            ", ".join(point): source_of(model, context, flags, *(f"--{x}" for x in point))
            for point in grid_of(vary)
        }
        with o.simulating(flags, SelectOptions, scheduler) as options:
            return stopwise.select(
                systems, goal=goal, tolerance=tolerance, output=output, **options
            )

    inputs = [model.rpartition(":")[0], flags.typed.get("checkpoint")]
    deliver(work, flags.output, inputs=inputs)


System = Annotated[
    str,
    typer.Argument(help="A file, a model such as 'mm1 --load 0.8', or a command, in quotes."),
]


@with_flags(CompareOptions, without=("scaling", "local_runs", "checkpoint_interval", "by"))
def compare(
    context: typer.Context,
    first: System,
    second: System,
    flags: Flags,
    relative: Annotated[
        bool,
        typer.Option("--relative", help="Give the difference as a fraction of the second system."),
    ] = False,
    fail_if: Annotated[
        list[str] | None,
        typer.Option(
            help="Exit with 4 on above, below or undecided. Otherwise no verdict is 3.",
            metavar="VERDICT",
        ),
    ] = None,
    wall_time: o.WallTime = False,
    timeout: o.Timeout = None,
    scheduler: o.Scheduler = None,
    column: o.Columns = None,
    last_line: o.LastLine = False,
) -> None:
    """Estimate A minus B, and test whether it is above or below a threshold.

    The systems are commands if they hold {seed}, or with --wall-time. The threshold is 0 unless
    you give another, or a width without --fail-if. One such as 5% implies --relative.
    """
    threshold, has_width = flags.typed.get("threshold"), flags.has_width
    if threshold is None and (fail_if or not has_width):
        flags.typed["threshold"] = "0"
    first, second = only_file(first), only_file(second)
    as_share = relative or is_percentage(threshold)
    kinds = {_kind(text, wall_time) for text in (first, second)}

    def work() -> Printable:
        for verdict in fail_if or ():
            choice("--fail-if", verdict, ("above", "below", "undecided"))
        if as_share and not relative and flags.typed.keys() & {"width", "half_width"}:
            raise InputError(
                f"the threshold {show(threshold)} makes the difference a fraction of the second, "
                f"and "
                "so the width too; give --relative to confirm that"
            )
        for text in (first, second):
            _require_known(text, _kind(text, wall_time), kinds)
        if len(kinds) > 1:
            raise InputError(
                f"{show(first)} is taken as a {_kind(first, wall_time)} and {show(second)} as a "
                f"{_kind(second, wall_time)}; give two of one kind, and check their spelling"
            )
        kind = min(kinds)
        own = {"scheduler": scheduler, "timeout": timeout, "last_line": last_line, "column": column}
        given = [key for key, x in own.items() if x is not None and x is not False]
        systems = [system(text) for text in (first, second)] if kind == "model" else []
        _refuse_unused(kind, flags, given, context.args)
        if kind == "file":
            options = flags.options(CompareOptions)
            return stopwise.compare(first, second, relative=as_share, column=column, **options)
        a, b = systems or map(system, (first, second))
        with o.simulating(flags, CompareOptions, scheduler) as options:
            return stopwise.compare(a, b, relative=as_share, **options)

    def system(text: str) -> "Source":
        words = words_of(text, is_command=kinds == {"command"})
        if kinds == {"model"}:
            return source_of(words[0], context, flags, *words[1:])
        return stopwise.program(
            words,
            outputs=flags.with_controls(column),
            timeout=timeout,
            last_line=last_line,
            wall_time=wall_time,
        )

    inputs = [first, second, *(re.sub(r"(?<=\.py):.*", "", x) for x in (first, second))]
    inputs.append(flags.typed.get("checkpoint", ""))
    needs_width = has_width or kinds != {"file"}
    deliver(work, flags.output, inputs=inputs, needs_width=needs_width, fail_if=fail_if or ())


def _kind(text: str, wall_time: bool) -> str:
    if wall_time or "{seed}" in text:
        return "command"
    return "file" if os.path.exists(text) or text == "-" else "model"


def _require_known(text: str, kind: str, kinds: set[str]) -> None:
    """What is neither a file nor a command is taken for a model, so say what else it may be."""
    first = (text.split() or [""])[0]
    if kind != "model" or is_model(first):
        return
    if shutil.which(first):
        raise InputError(
            f"{show(text)} looks like a command. To time it, give --wall-time; to compare what it "
            "prints, put {seed} where it takes its seed"
        )
    if "file" in kinds or re.search(r"[/\\]|\.\w+$", text.partition(" -")[0]):
        raise InputError(f"there is no file {show(text)}; check its path")


def _refuse_unused(kind: str, flags: Flags, own: list[str], parameters: list[str]) -> None:
    """`own` are the flags that were given beside the options', and `parameters` a model's."""
    reading = [
        "independent",
        *(
            x
            for group in (ReadingOptions, Clustering, Counting, Pairing)
            for x in flags.among(group)
        ),
    ]
    unused = {
        "file": [*flags.among(SimulationOptions), "scheduler", "timeout", "last_line"],
        "command": reading,
        "model": [*reading, "column", "timeout", "last_line"],
    }[kind]
    given = [o.flag(key) for key in unused if key in flags.typed or key in own]
    if given := given + (parameters if kind != "model" else []):
        raise InputError(f"{show(given[0])} does not apply to two {kind}s; leave it out")
