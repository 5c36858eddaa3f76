"""A data frame of text, for a paper. Importing this loads pandas."""

import html
import re
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas

from ..._utils.checks import printable
from .for_a_paper import Sheet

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
    """A table that is shown with the note in its `attrs`.

    Its LaTeX is escaped by default, since a bare % would hide the rest of a row.
    """

    @classmethod
    def of(cls, sheet: Sheet) -> "PaperTable":
        (_, names), *columns = sheet.columns.items()
        table = cls(dict(columns), index=names)
        table.attrs["note"] = sheet.note
        return table

    def __repr__(self) -> str:
        note = textwrap.fill(printable(self.attrs.get("note", "")), 100)
        return f"{self.to_string()}\n{note}".rstrip()

    def _repr_html_(self) -> str:
        note = html.escape(printable(self.attrs.get("note", "")))
        return f"{self.to_html()}<p><small>{note}</small></p>"

    @property
    def _constructor(self) -> type["PaperTable"]:
        return PaperTable

    @property
    def _constructor_sliced(self) -> type["PaperColumn"]:
        return PaperColumn

    def to_latex(
        self, buf: Any = None, *arguments: Any, escape: bool | None = True, **options: Any
    ) -> Any:
        table = pandas.DataFrame(self)
        if escape:
            table = table.map(as_latex).rename(index=as_latex, columns=as_latex)
            table = table.rename_axis(index=as_latex, columns=as_latex)
            options = _with_escaped_names(options)
        note = self.attrs.get("note", "")
        text = _with_note(table.to_latex(None, *arguments, escape=False, **options), note)
        if buf is None:
            return text
        if hasattr(buf, "write"):
            buf.write(text)
        else:
            Path(buf).expanduser().write_text(text, options.get("encoding") or "utf-8")
        return None


def _with_note(latex: str, note: str) -> str:
    """A tabular with the note across a last row."""
    rows = [line for line in latex.splitlines() if line.endswith(r"\\")]
    if not (note and rows):
        return latex
    columns = len(re.findall(r"(?<!\\)&", rows[-1])) + 1
    row = rf"\multicolumn{{{columns}}}{{p{{0.9\linewidth}}}}{{\footnotesize {as_latex(note)}}} \\"
    return latex.replace("\\bottomrule\n", f"\\bottomrule\n{row}\n", 1)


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
