"""What every kind of result does in the same way."""

import os
from pathlib import Path
from typing import Any, NamedTuple

from .._utils.errors import InputError, picklable


class Heading(NamedTuple):
    title: str
    command: str = ""
    """That made the page."""


class Reportable:
    """Subclasses load the report modules on first use."""

    def _page(self, heading: Heading) -> str:
        raise NotImplementedError

    def write_report(self, path: str | os.PathLike[str], *, title: str = "") -> None:
        """Write one self-contained HTML page under this title, with the answer and the pictures."""
        self._write_page(path, Heading(title))

    def _write_page(self, path: str | os.PathLike[str], heading: Heading) -> None:
        Path(path).write_text(self._page(heading), encoding="utf-8")

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def __getstate__(self) -> dict[str, Any]:
        error = vars(self).get("error")
        # An InputError holds this very result, so trying it would never end.
        if error is None or isinstance(error, InputError):
            return vars(self)
        return vars(self) | {"error": picklable(error)}
