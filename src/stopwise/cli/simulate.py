"""Commands for models written in Python."""

import gc
import inspect
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

import stopwise

from ..options.groups import RunOptions
from ..options.texts import by_name
from . import flags as o
from .flags import Flags, with_flags
from .loading import bind, built_in, source_from
from .output import Printable, deliver

if TYPE_CHECKING:
    from ..sources.base import Source

Model = Annotated[str, typer.Argument(help="A built-in model, or your own as FILE.py:NAME.")]


_NEWER: tuple[str, ...] = (
    "assume",
    "bounds",
    "cluster",
    "pair_by",
    "control",
    "per",
    "title",
    "minus",
)
_NEWER += ("nan_policy", "baseline", "scenarios", "match", "copies", "warmup_time")
"""Flags that came after a release. A model that has a parameter of the name still gets it."""


def model_of(
    model: str, context: typer.Context, given: Flags, *words: str
) -> tuple[Any, dict[str, Any]]:
    """The model and its parameters."""
    flags = [flag for option in context.command.params for flag in option.opts if flag[0] == "-"]
    offered = {key: context.params[key] for key in _NEWER if context.params.get(key)}
    if "nan_policy" not in given.typed:  # It has a default.
        offered.pop("nan_policy", None)
    if context.command.name == "select" and "method" in given.typed:  # Newer there alone.
        offered["method"] = given.typed["method"]
    found, parameters, taken = bind(model, [*context.args, *words], flags, offered)
    for key in taken:
        given.typed.pop(key, None)
    return found, parameters


def source_of(model: str, context: typer.Context, given: Flags, *words: str) -> "Source":
    return source_from(model, *model_of(model, context, given, *words))


@with_flags(RunOptions, outputs=(*o.PAGE, "save_values", "bom"))
def run(
    context: typer.Context,
    model: Model,
    flags: Flags,
    scheduler: o.Scheduler = None,
) -> None:
    """Simulate a model until the interval for its mean is narrow enough."""

    def work() -> Printable:
        simulate = stopwise.run
        gc.freeze()  # The libraries stay to the end, so the exit need not search them for garbage.
        source = source_of(model, context, flags)
        with o.simulating(flags, RunOptions, scheduler) as options:
            return simulate(source, **options)

    inputs = [model.rpartition(":")[0], flags.typed.get("checkpoint")]
    deliver(work, flags.output, inputs=inputs)


_SAVING = ("checkpoint", "checkpoint_interval")


@with_flags(RunOptions, without=(*_SAVING, "min_samples", "threshold"), max_time=60.0)
def plan(
    context: typer.Context,
    model: Model,
    flags: Flags,
    scheduler: o.Scheduler = None,
) -> None:
    """Forecast the samples and time that a width needs, from a short pilot run."""

    def work() -> Printable:
        source = source_of(model, context, flags)
        with o.simulating(flags, RunOptions, scheduler) as options:
            return stopwise.plan(source, **options)

    deliver(work, flags.output, inputs=[model.rpartition(":")[0]], needs_width=False)


@with_flags(RunOptions, without=_SAVING, outputs=["as_json"])
def study(
    context: typer.Context,
    model: Model,
    flags: Flags,
    runs: Annotated[int, typer.Option(help="How often to repeat the rule.", metavar="N")] = 1000,
    mean: Annotated[
        list[str] | None,
        typer.Option(
            help="The true value, or NAME=VALUE. Built-in models know their mean.", metavar="NUMBER"
        ),
    ] = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Repeat a run many times, and count how often it holds the true mean.

    Repeat --width to measure several widths from one set of runs.
    """

    def work() -> Printable:
        source, true = source_of(model, context, flags), by_name("--mean", mean) if mean else None
        widths = _ladder(flags)
        with o.simulating(flags, RunOptions, scheduler) as options:
            return stopwise.study(source, mean=true, runs=runs, widths=widths, **options)

    deliver(work, flags.output, needs_width=False)


def _ladder(flags: Flags) -> list[float] | None:
    """Take out a width that is repeated with no names."""
    for key, times in (("width", 1), ("half_width", 2)):
        texts = flags.typed.get(key, ())
        if len(texts) > 1 and not any("=" in text for text in texts):
            return [times * cast(float, by_name(o.flag(key), [x])) for x in flags.typed.pop(key)]
    return None


def models() -> None:
    """List the built-in models, with their parameters and defaults."""
    for name, model in built_in().items():
        parameters = inspect.signature(model).parameters.values()
        options = [
            f"[--{p.name} X]" if p.default in (None, ()) else f"--{p.name} {p.default}"
            for p in parameters
        ]
        print(name, *options)
        print("   ", (model.__doc__ or "").splitlines()[0].replace("`", ""))
    print(
        "--noise is pareto, stable or student_t (with tail index --alpha), normal or exponential."
    )
