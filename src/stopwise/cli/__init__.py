"""The command line. Commands import the library inside their bodies, so that --help is quick."""

import gc
import inspect
import logging
import signal
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from .._utils.version import __version__
from . import columns, compare, external, simulate, solve, sweep
from .help import Command, Group, ending
from .output import log_handler
from .words import with_home

app = typer.Typer(
    cls=Group,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    epilog=ending(
        "sweep",
        "Exit codes: 0 width reached, 3 ended without reaching it, 2 bad usage or input, 1 the "
        "simulator failed, 4 a verdict named by --fail-if, 130 interrupted.",
    ),
)


def _version(asked: bool) -> None:
    if asked:
        print(f"stopwise {__version__}")
        raise typer.Exit


@app.callback()
def _stopwise(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Run a simulation until the confidence interval for its mean is narrow enough."""


_GROUPS: dict[str, tuple[Callable[..., None], ...]] = {
    "Simulate a Python model": (
        simulate.run,
        sweep.sweep,
        solve.solve,
        compare.compare,
        compare.select,
    ),
    "Use another program, or a file": (
        external.replicate,
        external.watch,
        external.analyze,
        columns.columns,
    ),
    "Plan and check": (simulate.plan, simulate.study, simulate.models),
}
_OF_A_MODEL = (
    "Other options, such as --load 0.8, are parameters of the model. `stopwise models` lists them."
)

for _group, _commands in _GROUPS.items():
    for _command in _commands:
        _is_open = "context" in inspect.signature(_command).parameters
        app.command(
            cls=Command,
            rich_help_panel=_group,
            context_settings={"allow_extra_args": _is_open, "ignore_unknown_options": _is_open},
            epilog=ending(_command.__name__, _OF_A_MODEL if _is_open else ""),
        )(_command)


def main() -> None:
    for name in ("SIGTERM", "SIGHUP"):  # End as on Ctrl-C: save, end children, print the result.
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
            signal.signal(getattr(signal, name), signal.default_int_handler)
    logging.getLogger("stopwise").addHandler(log_handler())
    gc.set_threshold(100_000)  # Importing the libraries makes many objects, and no garbage.
    # On Windows, Typer would take every * for files, though it may be a column or a pattern.
    app(list(map(with_home, sys.argv[1:])), prog_name="stopwise")
