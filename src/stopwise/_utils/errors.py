"""The errors that stopwise raises."""

import importlib
import pickle
from types import ModuleType
from typing import Any, TypeVar

Error = TypeVar("Error", bound=BaseException)
_LOCATED = "This was "


class InputError(ValueError):
    """An argument, a value or a file that stopwise cannot use.

    When a run meets a bad value, `result` holds the result up to that value.
    """

    result: Any = None


class CheckpointError(InputError):
    """A checkpoint that cannot be read, locked or written. The file is left as it was."""


class StaleState(CheckpointError):
    """Saved values that are damaged, or that the model no longer gives."""

    def __init__(self, message: str, cause: str = "") -> None:
        super().__init__(message)
        self.cause = cause


class ProgramError(RuntimeError):
    """An external program failed or timed out."""


def picklable(error: BaseException) -> BaseException:
    """The error, or one with its words if it would not survive pickling."""
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        plain = RuntimeError(f"{type(error).__name__}: {error}")
        return locate(plain, location_of(error))
    return error


def locate(error: Error, where: str) -> Error:
    """Note which replication an error came from, unless that is known already."""
    if where and not location_of(error):
        error.add_note(_LOCATED + where)
        if isinstance(error, InputError):  # Its message is all that a command shows.
            error.args = (f"{error}. {_LOCATED}{where}",)
    return error


def location_of(error: BaseException) -> str:
    notes = (str(note) for note in getattr(error, "__notes__", ()))
    return next((x.removeprefix(_LOCATED) for x in notes if x.startswith(_LOCATED)), "")


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the package {module.partition('.')[0]}. Install stopwise with its "
            f"'{extra}' extra: in its source folder, run pip install \".[{extra}]\""
        ) from error
