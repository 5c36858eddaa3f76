"""What every kind of result does in the same way."""

import os
from pathlib import Path
from typing import Any

from ._errors import InputError, picklable


class Shown:
    """Subclasses load the report modules on first use."""

    def _page(self, title: str) -> str:
        raise NotImplementedError

    def write_report(self, path: str | os.PathLike[str], *, title: str = "") -> None:
        """Write one self-contained HTML page with the answer and the pictures."""
        Path(path).write_text(self._page(title), encoding="utf-8")

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def __getstate__(self) -> dict[str, Any]:
        error = vars(self).get("error")
        # An InputError holds this very result, so trying it would never end.
        if error is None or isinstance(error, InputError):
            return vars(self)
        return vars(self) | {"error": picklable(error)}
