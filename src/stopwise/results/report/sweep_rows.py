"""A sweep as long tables, by column."""

from collections.abc import Container, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..points import SCENARIO, heading_of
from ..result import results_of
from ..sweep import Sweep
from . import table_files
from .sweep import interval_cell, is_tall

_FIELDS = ("estimate", "low", "high", "n", "converged", "reason")
_DIFFERENCE = {
    "difference": "estimate",
    "difference_low": "low",
    "difference_high": "high",
    "percent": "percent",
    "verdict": "verdict",
}


def _beside(name: str, taken: Container[str]) -> str:
    """A parameter that is named as another column gives way."""
    while name in taken:
        name = f"parameter_{name}"
    return name


def _with_parameters(
    sweep: Sweep, repeats: Sequence[int], columns: dict[str, Any]
) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, values in sweep._columns.items():
        taken = {*columns, *found, *sweep._columns} if name in columns else ()
        found[_beside(name, taken)] = [
            x for x, times in zip(values, repeats, strict=True) for _ in range(times)
        ]
    return found | columns


def estimates(sweep: Sweep) -> dict[str, list[Any]]:
    """A row for each point and output."""
    by_point = [
        [(name, one) for name, each in sweep._outputs.items() if (one := each[k])]
        for k in range(len(sweep.points))
    ]
    rows = [row for some in by_point for row in some]
    fields = [*_FIELDS, *["verdict"] * any(one.verdict for _, one in rows)]
    fields += ["percent"] * sweep._is_differences + ["skipped"] * any(
        x._trace.missing for _, x in rows
    )
    columns: dict[str, list[Any]] = {"output": [one.curve or name for name, one in rows]}
    fields = ["at"] * bool(sweep._curves) + fields
    columns |= {field: [getattr(one, field) for _, one in rows] for field in fields}
    columns["warnings"] = [" ".join(one.warning_codes) for _, one in rows]
    if differences := sweep.differences:
        others = dict(zip(map(id, differences.points), range(len(differences)), strict=True))
        paired = [
            differences._outputs.get(name, [None] * len(others))[others[id(point)]]
            if id(point) in others
            else None
            for point, some in zip(sweep.points, by_point, strict=True)
            for name, _ in some
        ]
        columns |= {
            x: [one and getattr(one, field) for one in paired] for x, field in _DIFFERENCE.items()
        }
    return _with_parameters(sweep, list(map(len, by_point)), columns)


def for_a_paper(sweep: Sweep) -> dict[str, list[str]]:
    """A row for each output: its name, its cell in each scenario, and each difference."""
    columns = {"output": list(sweep._outputs)}
    for part in filter(None, (sweep, sweep.differences)):
        base = heading_of(part.baseline or {}) if SCENARIO in (part.baseline or {}) else "baseline"
        for k, heading in enumerate(part._headings):
            each = (
                part._outputs[name][k] if name in part._outputs else None for name in sweep._outputs
            )
            heading += f" vs {base}" * part._is_differences
            columns[_beside(heading, columns)] = [interval_cell(one, marks=False) for one in each]
    return columns


def write(sweep: Sweep, path: Path, bom: bool) -> None:
    """A workbook opens on the table for a paper, if that has more rows than scenarios."""
    table = for_a_paper(sweep) if is_tall(sweep) or sweep.baseline is not None else None
    table_files.write(path, estimates(sweep), bom, table)


def observations(sweep: Sweep) -> dict[str, Any]:
    """A row for each value that was kept. Empty if none were."""
    tables = [results_of(result)[0]._trace.kept or {} for result in sweep.results]
    lengths = [len(next(iter(table.values()), ())) for table in tables]
    filled = [(table, n) for table, n in zip(tables, lengths, strict=True) if n]
    columns = {
        name: np.concatenate([table.get(name, np.full(n, np.nan)) for table, n in filled])
        for name in dict.fromkeys(name for table, _ in filled for name in table)
    }
    return _with_parameters(sweep, lengths, columns) if columns else {}
