"""What every kind of result does in the same way."""

import os
from typing import Any

from .._utils.errors import InputError, picklable
from .._utils.files import replacing
from .report import html
from .report.outline import Outline, as_text


class Reportable:
    """A result that can be printed and written as a page. The reports are loaded on first use."""

    def _outline(self, page: bool) -> Outline:
        """What its report says. The outline of a `page` has the pictures too."""
        raise NotImplementedError

    def write_report(self, path: str | os.PathLike[str], *, title: str = "") -> None:
        """Write one self-contained HTML page under this title, with the answer and the pictures."""
        self._write_page(path, title, "")

    def _write_page(self, path: str | os.PathLike[str], title: str, command: str) -> None:
        page = html.page(self._outline(page=True), title, command)
        with replacing(path) as draft:
            draft.write_text(page, encoding="utf-8")

    def __str__(self) -> str:
        return as_text(self._outline(page=False))

    def _repr_html_(self) -> str:
        return html.fragment(self._outline(page=False))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def __getstate__(self) -> dict[str, Any]:
        error = vars(self).get("error")
        # An InputError holds this very result, so trying it would never end.
        if error is None or isinstance(error, InputError):
            return vars(self)
        return vars(self) | {"error": picklable(error)}
