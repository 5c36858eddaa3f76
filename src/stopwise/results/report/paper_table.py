"""A data frame of text, for a paper. Importing this loads pandas."""

from collections.abc import Mapping
from typing import Any

import pandas

from ..._utils.checks import printable

_LATEX = str.maketrans(
    {
        **{character: "\\" + character for character in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "\n": " ",
        "\t": " ",
    }
)


def as_latex(value: object) -> object:
    """Text in the form that LaTeX prints as it is. Anything else is left alone."""
    if not isinstance(value, str):
        return value
    text = printable(value).translate(_LATEX)
    # The command that ends the row before would take either of these as its own argument.
    return "{}" + text if text.lstrip().startswith(("[", "*")) else text


class PaperTable(pandas.DataFrame):
    """A table whose LaTeX is escaped by default, since a bare % would hide the rest of a row."""

    @property
    def _constructor(self) -> type["PaperTable"]:
        return PaperTable

    @property
    def _constructor_sliced(self) -> type["PaperColumn"]:
        return PaperColumn

    def to_latex(self, *arguments: Any, escape: bool | None = True, **options: Any) -> Any:
        table = pandas.DataFrame(self)
        if escape:
            table = table.map(as_latex).rename(index=as_latex, columns=as_latex)
            table = table.rename_axis(index=as_latex, columns=as_latex)
            options = _with_escaped_names(options)
        return table.to_latex(*arguments, escape=False, **options)


class PaperColumn(pandas.Series):
    """One column or row of a `PaperTable`, whose LaTeX is escaped in the same way."""

    @property
    def _constructor(self) -> type["PaperColumn"]:
        return PaperColumn

    @property
    def _constructor_expanddim(self) -> type[PaperTable]:
        return PaperTable

    def to_latex(self, *arguments: Any, **options: Any) -> Any:
        return self.to_frame().to_latex(*arguments, **options)


def _with_escaped_names(options: dict[str, Any]) -> dict[str, Any]:
    """The options of `to_latex`, where they name columns by the names that those have then."""
    options = options.copy()
    if options.get("columns") is not None:
        options["columns"] = [as_latex(name) for name in options["columns"]]
    if isinstance(options.get("formatters"), Mapping):
        options["formatters"] = {as_latex(name): x for name, x in options["formatters"].items()}
    return options
