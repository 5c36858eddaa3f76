"""A sweep as long tables, by column."""

from collections.abc import Collection, Container, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..points import SCENARIO, heading_of
from ..result import Result, results_of
from ..sweep import Sweep
from . import table_files
from .sweep import fell_short, interval_cell, is_tall

_FIELDS = ("estimate", "low", "high", "n", "converged", "reason")
_DIFFERENCE = {
    "difference": "estimate",
    "difference_low": "low",
    "difference_high": "high",
    "percent": "percent",
    "verdict": "verdict",
    "difference_reason": "reason",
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
    if sweep.differences:
        places = {id(point): k for k, point in enumerate(sweep.differences.points)}
        paired = [
            difference
            for point, some in zip(sweep.points, by_point, strict=True)
            for difference in _differences_at(sweep.differences, places.get(id(point)), dict(some))
        ]
        columns |= _with_differences([one for _, one in rows], paired)
    return _with_parameters(sweep, list(map(len, by_point)), columns)


def _differences_at(
    differences: Sweep, place: int | None, names: Collection[str]
) -> list[Result | None]:
    """One scenario's difference in each of these outputs. The baseline has no place, and none."""
    if place is None:
        return [None] * len(names)
    outputs = differences._outputs
    return [outputs[name][place] if name in outputs else None for name in names]


def _with_differences(own: list[Result], paired: list[Result | None]) -> dict[str, list[Any]]:
    """The columns of the differences, and a status that holds for each whole row."""
    columns = {
        column: [one and getattr(one, field) for one in paired]
        for column, field in _DIFFERENCE.items()
    }
    columns["difference_warnings"] = [one and " ".join(one.warning_codes) for one in paired]
    rows = list(zip(own, paired, strict=True))
    deciding = [other if other and _ends_the_row(other, one) else one for one, other in rows]
    columns["converged"] = [one.converged for one in deciding]
    columns["reason"] = [one.reason for one in deciding]
    codes = (one.warning_codes + (other.warning_codes if other else ()) for one, other in rows)
    columns["warnings"] = [" ".join(dict.fromkeys(some)) for some in codes]
    return columns


def _ends_the_row(difference: Result, own: Result) -> bool:
    """Whether the difference fell short, where the scenario's own estimate did not."""
    return own.converged and fell_short(difference)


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
