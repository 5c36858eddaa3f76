"""A data frame of text, for a paper. Importing this loads pandas."""

from typing import Any

import pandas


class PaperTable(pandas.DataFrame):
    """Its LaTeX is escaped by default, since a bare % would hide the rest of a row."""

    @property
    def _constructor(self) -> type["PaperTable"]:
        return PaperTable

    def to_latex(self, *arguments: Any, **options: Any) -> Any:
        return super().to_latex(*arguments, **{"escape": True} | options)
