"""The table of estimates as columns, for data frames and for files."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..estimate import JSON_KEYS, Estimate, fell_short
from ..table import Table
from . import table_files
from .columns import beside
from .for_a_paper import CellFormat, sheet_of
from .sweep_cells import is_tall

Columns = dict[str, Any]

_FIELDS = ("estimate", "low", "high", "n", "converged", "reason")
_OF_A_DIFFERENCE = {
    "difference": "estimate",
    "difference_low": "low",
    "difference_high": "high",
    "percent": "percent",
    "verdict": "verdict",
    "difference_reason": "reason",
}
"""The columns of a scenario's difference, and the field that each holds."""


def every_field(one: Estimate) -> dict[str, object]:
    """One row of a run's data frame."""
    nested = ("diagnostics", "forecast", "read")
    row = {name: getattr(one, name) for name in JSON_KEYS if name not in (*nested, "curve")}
    if one.curve is None:
        del row["at"]
    else:
        row = {"output": one.curve, "at": one.at} | row | {"name": one.curve}
    row |= dataclasses.asdict(one.diagnostics)
    for end in ("low", "likely", "high"):
        row[f"forecast_{end}"] = getattr(one.forecast, end, None)
    return row


def _with_parameters(table: Table, repeats: Sequence[int], columns: Columns) -> Columns:
    """The columns, after one for each parameter. Each scenario has `repeats` rows."""
    found: Columns = {}
    for name, values in table.columns.items():
        taken = {*columns, *found, *table.columns} if name in columns else ()
        found[beside(name, taken)] = _repeated(values, repeats)
    return found | columns


def _repeated(values: Sequence[object], repeats: Sequence[int]) -> list[object]:
    return [value for value, times in zip(values, repeats, strict=True) for _ in range(times)]


def estimates(table: Table, by_scenario: Mapping[str, Sequence[object]] | None = None) -> Columns:
    """A row for each scenario and output of a sweep, with its difference beside it.

    A function of the differences has a row whose own estimate is empty. `by_scenario` has further
    columns, with one entry for each scenario.
    """
    main = table.parts[0]
    owns = _by_scenario_and_name(main)
    differences = _by_scenario_and_name(table.differences) if len(table.parts) > 1 else {}
    rows, repeats = [], []
    every_name = _names_of(table)
    for part in main.scenarios:
        keys = [(part.scenario_index, name) for name in every_name]
        some = [key for key in keys if owns.get(key) or differences.get(key)]
        rows += some
        repeats.append(len(some))
    own = [owns.get(key) for key in rows]
    names = [(one and one.curve) or name for (_, name), one in zip(rows, own, strict=True)]
    columns: Columns = {"output": names}
    columns |= {field: [one and getattr(one, field) for one in own] for field in _fields_of(main)}
    columns["warnings"] = [one and " ".join(one.warning_codes) for one in own]
    if differences:
        columns |= _with_differences(own, [differences.get(key) for key in rows])
    columns["standard_error"] = [one and one.standard_error for one in own]
    if differences:
        paired = (differences.get(key) for key in rows)
        columns["difference_standard_error"] = [one and one.standard_error for one in paired]
    for name, entries in (by_scenario or {}).items():
        columns[name] = _repeated(entries, repeats)
    return _with_parameters(main, repeats, columns)


def _names_of(table: Table) -> list[str]:
    """The names of a sweep's own rows, and of any that only its differences have."""
    functions = [row.label for row in table.differences.rows if row.estimate._trace.of_differences]
    return list(dict.fromkeys([*table.parts[0].by_name, *functions]))


def _fields_of(table: Table) -> list[str]:
    fields = ["at", *_FIELDS] if table.curves else list(_FIELDS)
    if any(one.verdict for one in table):
        fields.append("verdict")
    if table.is_differences:
        fields.append("percent")
    if any(one._trace.missing for one in table):
        fields.append("skipped")
    return fields


def _by_scenario_and_name(table: Table) -> dict[tuple[int, str], Estimate | None]:
    return {
        (part.scenario_index, name): one
        for name, each in table.by_name.items()
        for part, one in zip(table.scenarios, each, strict=True)
    }


def _with_differences(own: list[Estimate | None], paired: list[Estimate | None]) -> Columns:
    """The columns of the differences, and a status that holds for each whole row."""
    columns = {
        column: [one and getattr(one, field) for one in paired]
        for column, field in _OF_A_DIFFERENCE.items()
    }
    columns["difference_warnings"] = [one and " ".join(one.warning_codes) for one in paired]
    rows = [[one for one in both if one] for both in zip(own, paired, strict=True)]
    deciding = [_deciding(row) for row in rows]
    columns["n"] = [row[0].n for row in rows]
    columns["converged"] = [one.converged for one in deciding]
    columns["reason"] = [one.reason for one in deciding]
    codes = (dict.fromkeys(code for one in row for code in one.warning_codes) for row in rows)
    columns["warnings"] = [" ".join(some) for some in codes]
    return columns


def _deciding(row: Sequence[Estimate]) -> Estimate:
    """Of an estimate and its difference, the one whose status is the row's."""
    own, difference = row[0], row[-1]
    return difference if own.converged and fell_short(difference) else own


def write(table: Table, path: Path, bom: bool) -> None:
    """Write a sweep's rows. A workbook opens on the table for a paper, where that is of use."""
    summary = None
    if table.differences or is_tall(table):
        columns, note = sheet_of(table, CellFormat(), is_sweep=True)
        summary = {
            name: [*cells, note if name == "output" else ""] for name, cells in columns.items()
        }
    table_files.write(path, estimates(table), bom, summary)


def observations(table: Table) -> Columns:
    """A row for each value that a sweep kept. Empty if it kept none."""
    main = table.parts[0]
    kept = [part.first._trace.kept or {} for part in main.scenarios]
    lengths = [len(next(iter(values.values()), ())) for values in kept]
    filled = [(values, n) for values, n in zip(kept, lengths, strict=True) if n]
    columns = {
        name: np.concatenate([values.get(name, np.full(n, np.nan)) for values, n in filled])
        for name in dict.fromkeys(name for values, _ in filled for name in values)
    }
    return _with_parameters(main, lengths, columns) if columns else {}
