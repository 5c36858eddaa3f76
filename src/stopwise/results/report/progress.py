"""Progress as a bar: in a terminal, in Jupyter, or as an occasional line in a log."""

import contextlib
import html
import math
import sys
import time
from collections.abc import Callable, Iterator
from typing import TypeVar

from ..._utils.checks import figure, printable
from ..fields import DONE
from ..result import Result, Results
from ..sweep import Sweep
from .numbers import time_left

State = TypeVar("State")
Bar = Callable[[float | None, str], object]
"""Takes the share that is done, if that is known, and some words."""


def status(result: Result | Results) -> tuple[float | None, str]:
    """The fraction that is done and some words, for the output furthest from its width."""
    one = max(result._table, key=lambda x: x.width / x.target_width if x.target_width else 0)
    parts, goal, seconds = [f"n {one.n_total:,}"], None, None
    if math.isfinite(one.width):
        target = f" of {figure(one.target_width, 3)}" if one.target_width else ""
        parts.append(f"width {figure(one.width, 3)}{target}")
        if one.forecast:
            goal, seconds = one.forecast.likely, (one.forecast.seconds or [None] * 3)[1]
    elif one._trace.first:
        goal, seconds = one._trace.first
        parts.append(f"the first interval needs {goal:,}")
    else:
        parts.append("no interval yet")
    if seconds is not None:
        parts.append(time_left(seconds))
    quiet = {"classical", "too_short"} if one._trace.first else {"classical"}
    parts += [code.replace("_", " ") for code in one.warning_codes if code not in quiet]
    return goal and one.n_total / goal, "   ".join(parts)


def sweep_status(began: float, sweep: Sweep) -> tuple[float | None, str]:
    """The fraction of a sweep's time that has passed, since its scenarios end together."""
    reasons = [result.reason for result in sweep.results]
    ended = [reason for reason in reasons if reason != "running"]
    parts = [f"{len(ended):,} of {len(reasons):,} scenarios done", f"n {sweep.n_total:,}"]
    short = [reason for reason in ended if reason not in DONE]
    if short:
        parts.append(f"{len(short):,} fell short")
    if sweep.seconds_left is None:
        return None, "   ".join(parts)
    fraction = 1 - sweep.seconds_left / (sweep.seconds_left + time.monotonic() - began)
    return fraction, "   ".join([*parts, time_left(sweep.seconds_left)])


@contextlib.contextmanager
def reporter(
    progress: Callable[[State], object] | bool | None,
    describe: Callable[[State], tuple[float | None, str]],
) -> Iterator[Callable[[State], object] | None]:
    """The function to call for the option `progress`: the user's own, a bar for True, or None."""
    if progress is True:
        with _bar() as bar:
            yield lambda state: bar(*describe(state))
    else:
        yield progress or None


def _bar() -> contextlib.AbstractContextManager[Bar]:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    if hasattr(shell, "kernel"):
        return _in_notebook()
    return _in_terminal() if sys.stderr.isatty() else _in_log()


@contextlib.contextmanager
def _in_notebook() -> Iterator[Bar]:
    from IPython.display import display

    def page(share: float | None, text: str) -> dict[str, str]:
        value = "" if share is None else f' value="{share:.3f}"'
        return {
            "text/html": f"<progress{value}></progress> {html.escape(text)}",
            "text/plain": text,
        }

    handle = display(page(None, "starting"), raw=True, display_id=True)
    try:
        yield lambda share, text: handle.update(page(share, text), raw=True)
    finally:
        handle.update({"text/html": "", "text/plain": ""}, raw=True)


@contextlib.contextmanager
def _in_terminal() -> Iterator[Bar]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    bar = Progress(
        BarColumn(20),
        TextColumn("{task.description}", markup=False),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    )
    task = bar.add_task("starting", total=None)
    bar.start()
    try:
        yield lambda share, text: bar.update(
            task, total=share and 1, completed=share or 0, description=printable(text)
        )
    finally:
        with contextlib.suppress(OSError):  # The terminal has closed.
            bar.stop()


@contextlib.contextmanager
def _in_log() -> Iterator[Bar]:
    due = -math.inf

    def write(share: float | None, text: str) -> None:
        nonlocal due
        if time.monotonic() > due:
            print(f"stopwise: {printable(text)}", file=sys.stderr)
            due = time.monotonic() + 30

    yield write
