"""A sweep as long tables, by column."""

from collections.abc import Container, Sequence
from typing import Any

import numpy as np

from ..result import results_of
from ..sweep import Sweep

_FIELDS = ("estimate", "low", "high", "n", "converged", "reason")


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
    columns: dict[str, list[Any]] = {"output": [name for name, _ in rows]}
    columns |= {field: [getattr(one, field) for _, one in rows] for field in fields}
    columns["warnings"] = [" ".join(one.warning_codes) for _, one in rows]
    return _with_parameters(sweep, list(map(len, by_point)), columns)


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
