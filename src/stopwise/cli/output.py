"""What a command prints, and its exit code."""

import contextlib
import json
import logging
import os
import shlex
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import typer

from .._utils.checks import printable
from .._utils.errors import InputError, ProgramError, require
from .._utils.files import identity, mend_for
from .._utils.signals import is_interruption
from ..options.spelling import on_command_line
from ..results.answer import ANSWERED
from ..results.base import Reportable
from ..results.result import Result, Results, results_of
from ..results.solution import Solution
from ..results.sweep import Sweep

REACHED, FAILED, BAD_INPUT, NOT_REACHED, GATED, INTERRUPTED = 0, 1, 2, 3, 4, 130
_CODES = dict.fromkeys(("width_reached", "side_settled", "selected", *ANSWERED), REACHED)
_CODES |= {"simulator_failed": FAILED, "bad_value": FAILED, "interrupted": INTERRUPTED}


class Printable(Protocol):
    def to_dict(self) -> dict[str, Any]: ...


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        if record.exc_info and isinstance(record.exc_info[1], ProgramError):
            return f"stopwise: {record.exc_info[1]}"  # Our own traceback would only hide it.
        return printable(super().format(record))


def log_handler() -> logging.Handler:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter())
    return handler


@contextlib.contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """Keep what a simulator prints out of the JSON, also from C code and from workers."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(kept, 1)
        os.close(kept)


def _check_target(path: Path, what: str, inputs: Sequence[str | Path | None]) -> None:
    if path.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(
            f"cannot write the {what} {str(path)!r}; choose a file in an existing folder"
        )
    if any(identity(path) == identity(other) for other in inputs if other):
        raise InputError(f"the {what} would overwrite {str(path)!r}; choose another name")
    try:
        if path.is_file():
            path.open("ab").close()
    except OSError as error:  # As when it is open in Excel.
        raise InputError(
            f"cannot write the {what} {str(path)!r}: {error.strerror}; {mend_for(error)}"
        ) from None


@dataclass(frozen=True)
class Output:
    """How the result is to be printed, and the files to write."""

    as_json: bool = False
    csv: Path | None = None
    report: Path | None = None
    title: str | None = None
    save_values: Path | None = None
    bom: bool = False


def _write_files(result: Printable, output: Output) -> None:
    from ..results.report import long_tables, table_files

    save_values, table, report = output.save_values, output.csv, output.report
    try:
        if save_values and isinstance(result, Result | Results):
            table_files.write(save_values, results_of(result)[0]._trace.kept or {}, output.bom)
        if save_values and isinstance(result, Sweep):
            table_files.write(save_values, long_tables.observations(result._table), output.bom)
        if table and isinstance(result, Sweep | Solution):
            result.to_csv(table, bom=output.bom)
        if report and isinstance(result, Reportable):
            command = shlex.join(["stopwise", *sys.argv[1:]])
            result._write_page(report, output.title or "", command)
    except OSError as error:
        place = printable(repr(str(error.filename or save_values or table or report)))
        print(f"stopwise: error: cannot write {place}: {error.strerror or error}", file=sys.stderr)
        raise typer.Exit(BAD_INPUT) from None


def _print(result: Printable, as_json: bool) -> None:
    text = json.dumps(result.to_dict(), indent=2, allow_nan=False) if as_json else str(result)
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def deliver(
    work: Callable[[], Printable],
    output: Output,
    *,
    inputs: Sequence[str | Path | None] = (),
    needs_width: bool = True,
    fail_if: Sequence[str] = (),
) -> None:
    """Do a command's work, show its result and leave with the code that fits it."""
    as_json, table, report = output.as_json, output.csv, output.report
    save_values = output.save_values
    spelling = on_command_line.set(True)
    try:
        _check_files_to_write(output, inputs)
        with _stdout_to_stderr() if as_json else contextlib.nullcontext():
            result = work()
    except InputError as error:
        if error.result is not None and getattr(error.result, "n", error.result.n_total):
            _print(error.result, as_json)
            _write_files(error.result, Output(save_values=save_values, bom=output.bom))
        print(f"stopwise: error: {printable(str(error))}", file=sys.stderr)
        raise typer.Exit(BAD_INPUT) from None
    except (Exception, KeyboardInterrupt) as error:
        if is_interruption(error):
            raise typer.Exit(INTERRUPTED) from None
        logging.getLogger("stopwise").exception("stopwise: the run failed")
        raise typer.Exit(FAILED) from None
    finally:
        on_command_line.reset(spelling)
    try:
        _print(result, as_json)
    except OSError:  # The terminal or the pipe has closed, and the files are all that will be left.
        if not (report or save_values or table):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    _write_files(result, output)
    raise typer.Exit(_exit_code(result, needs_width, fail_if))


def _check_files_to_write(output: Output, inputs: Sequence[str | Path | None]) -> None:
    """Refuse a file that cannot be written, or that would replace another, before any work."""
    if output.report:
        require("matplotlib", "plot", "--report")
        _check_target(output.report, "report", inputs)
    tables = ((output.save_values, "table of values", output.csv), (output.csv, "table", None))
    for path, what, other in tables:
        if path:
            from ..results.report import table_files

            table_files.check(path)
            _check_target(path, what, [*inputs, output.report, other])


def _exit_code(result: Printable, needs_width: bool, fail_if: Sequence[str]) -> int:
    """The code for how the run ended. If it ended in good order, its verdicts decide."""
    by_default = NOT_REACHED if needs_width else REACHED
    code = _CODES.get(getattr(result, "reason", ""), by_default)
    if isinstance(result, Result | Results | Sweep) and result._table.is_whole_budget:
        code = REACHED
    if not isinstance(result, Result | Results) or code not in (REACHED, NOT_REACHED):
        return code
    verdicts = {one.verdict for one in results_of(result)} - {None}
    if verdicts & set(fail_if):
        return GATED
    if verdicts and "undecided" not in verdicts:
        return REACHED
    if fail_if:  # Under a gate, 0 says that it was passed.
        return NOT_REACHED
    return code
