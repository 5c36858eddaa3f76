"""The flags of a command: those of the options' declarations, and some that commands share."""

import contextlib
import functools
import inspect
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, cast

import typer

from .._utils.checks import show
from .._utils.errors import InputError, require
from ..options.declaration import (
    BUDGET,
    LONG_RUNS,
    METHOD,
    PRECISION,
    READING,
    STATISTIC,
    Flag,
    Group,
    Option,
    declared,
)
from ..options.groups import Widths
from .output import Output

OUTPUT = "Output"
_PANELS = (None, PRECISION, STATISTIC, BUDGET, METHOD, LONG_RUNS, READING, OUTPUT)


def _option(panel: str, text: str, *names: str, word: str = "") -> object:
    return typer.Option(*names, help=text, rich_help_panel=panel, metavar=word or None)


def _file(text: str) -> object:
    return Annotated[Path | None, _option(OUTPUT, text, word="FILE")]


WallTime = Annotated[
    bool, _option(STATISTIC, "The value is the command's elapsed time, in seconds.", "--wall-time")
]
Timeout = Annotated[
    float | None, _option(BUDGET, "Most seconds for one replication.", word="SECONDS")
]
Scheduler = Annotated[
    str | None, _option(LONG_RUNS, "Address of a Dask scheduler.", word="ADDRESS")
]
Columns = Annotated[
    list[str] | None,
    _option(READING, "Name, number from 1, or '*' for all. Repeat for several outputs."),
]
LastLine = Annotated[
    bool, _option(READING, "Take the last of several printed values.", "--last-line")
]
Match = Annotated[
    str | None,
    _option(
        READING,
        "Pick the outputs out of what the program prints: each named group is one.",
        word="REGEX",
    ),
]
Baseline = Annotated[
    str | None,
    typer.Option(help="The scenario to subtract from the others: its name, or NAME=A,OTHER=B."),
]
Vary = Annotated[
    list[str],
    typer.Option(help="A parameter and its values. Repeat for a grid.", metavar="NAME=A,B,C"),
]
Keys = Annotated[
    list[str] | None, typer.Option(help="A key of the JSON object that the program prints.")
]
_OUTPUTS = {
    "as_json": Annotated[bool, _option(OUTPUT, "Print the result as JSON.", "--json")],
    "csv": _file("Write a row for each scenario and output here. Also as .tsv, .xlsx or .parquet."),
    "report": _file("Write a self-contained HTML page here."),
    "title": Annotated[str | None, _option(OUTPUT, "The heading of that page.", word="TEXT")],
    "save_values": _file("Write every observation here: CSV, or .tsv, .xlsx or .parquet."),
    "bom": Annotated[
        bool, _option(OUTPUT, "Mark a CSV as UTF-8, so that Excel shows non-ASCII names.", "--bom")
    ],
}
PAGE = ("as_json", "report", "title")


def flag(key: str) -> str:
    return "--" + key.replace("_", "-")


@dataclass
class Flags:
    """What the user typed for the flags of some options."""

    typed: dict[str, Any]
    """The value of each flag that was given another than its default."""
    output: Output

    @property
    def has_width(self) -> bool:
        return bool(self.among(Widths))

    def with_controls(self, keys: list[str] | None) -> list[str] | None:
        """The keys to take from what a program prints."""
        controls = (text.rpartition("=")[0] for text in self.typed.get("control", ()))
        return keys and list(dict.fromkeys([*keys, *filter(None, controls)]))

    def among(self, group: Callable[..., object]) -> list[str]:
        """The names of this group's flags that were given."""
        every = (one.name or name for name, x in declared(group).items() for one in x.flags)
        return [key for key in every if key in self.typed]

    def options(self, group: Callable[..., Group]) -> Group:
        """A group of options, as keywords for the library."""
        found = {}
        for name, option in declared(group).items():
            keys = [one.name or name for one in option.flags]
            if self.typed.keys() & keys:
                given = [self.typed.get(key) for key in keys]
                found[name] = option.read(flag(keys[0]), *given) if option.read else given[0]
        return group(**found)


def with_flags(
    *groups: Callable[..., object],
    without: Sequence[str] = (),
    outputs: Sequence[str] = PAGE,
    **defaults: object,
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """A command's parameter `flags` stands for the flags of these groups, and its `outputs`."""
    added = {
        one.name or name: _parameter(name, option, one, defaults)
        for group in groups
        for name, option in declared(group).items()
        for one in option.flags
        if not {name, one.name} & set(without)
    }

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def gathered(**given: Any) -> None:
            values = {key: given.pop(key) for key in added}
            typed = {key: x for key, x in values.items() if x != added[key].default and x != []}
            output = Output(**{key: given.pop(key) for key in outputs})
            command(flags=Flags(typed, output), **given)

        own = (x for x in inspect.signature(command).parameters.values() if x.name != "flags")
        every = [*added.values(), *(x.replace(kind=x.KEYWORD_ONLY) for x in own)]
        every += [
            _keyword(key, False if key in ("as_json", "bom") else None, annotation)
            for key, annotation in _OUTPUTS.items()
            if key in outputs
        ]
        every.sort(key=_place)
        vars(gathered)["__signature__"] = inspect.Signature(every)
        gathered.__annotations__ = {x.name: x.annotation for x in every}
        return gathered

    return decorate


def _parameter(
    name: str, option: Option, one: Flag, defaults: Mapping[str, object]
) -> inspect.Parameter:
    key, kind = one.name or name, cast(type, one.kind)
    default = defaults.get(name, None if option.default == () else option.default)
    if kind is bool and one.name:
        default = False
    names = [flag(key)] if default is False and not option.default else []  # Else --no- too.
    info = _option(one.panel, one.help or option.help, *names, word=one.word)
    annotation = Annotated[kind | None if default is None else kind, info]  # type: ignore[valid-type]
    return _keyword(key, default, annotation)


def _keyword(key: str, default: object, annotation: object) -> inspect.Parameter:
    return inspect.Parameter(
        key, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


def _place(parameter: inspect.Parameter) -> int:
    (info, *_) = getattr(parameter.annotation, "__metadata__", [None])
    return _PANELS.index(getattr(info, "rich_help_panel", None))


@contextlib.contextmanager
def _executor_at(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    distributed = require("distributed", "dask", "--scheduler")
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {show(address)} ({error}); check that it is running"
        ) from None
    with client:
        yield client


@contextlib.contextmanager
def simulating(flags: Flags, group: Callable[..., Group], scheduler: str | None) -> Iterator[Group]:
    """The keywords for a way in that calls the simulator, while any cluster is joined."""
    options: dict[str, Any] = dict(flags.options(group))
    if flags.output.save_values:
        options["keep_values"] = True
    with _executor_at(scheduler) as executor:
        yield group(**options, executor=executor, progress=sys.stderr.isatty())
