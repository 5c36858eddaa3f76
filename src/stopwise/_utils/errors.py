"""The errors that stopwise raises."""

import importlib
import pickle
from types import ModuleType
from typing import Any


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
        return RuntimeError(f"{type(error).__name__}: {error}")
    return error


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the package {module.partition('.')[0]}. Install stopwise with its "
            f"'{extra}' extra: in its source folder, run pip install \".[{extra}]\""
        ) from error
