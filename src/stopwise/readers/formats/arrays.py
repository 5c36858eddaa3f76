"""Typed columns: .npy, Parquet and NetCDF."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..._utils.batch import LARGEST, Array, Indices
from ..._utils.checks import in_seconds, show
from ..._utils.errors import InputError, require
from ...sources.chains import entries_of
from ..choices import BATCH, Choices, bad_cell, bad_value
from ..opening import open_binary
from ..picking.columns import Columns, Rows, seconds_of

NUMERIC_KINDS = "biufm"


def typed_columns(
    names: Sequence[str],
    types: Sequence[Any],
    numeric: list[int],
    sample: Any,
    options: Choices,
    guessed: Sequence[int] = (),
) -> Columns:
    columns = Columns(names, numeric, sample, options, guessed)
    for i in columns.chosen:
        if i not in numeric and options["minus"] is None:  # Then it may hold dates.
            raise InputError(
                f"the column {show(names[i])} holds {types[i]}, not numbers; choose another"
            )
    return columns


def typed_rows(columns: Columns, column: Callable[[int], Any], row: int) -> Rows:
    """`column(index)` gives a column of the rows from number `row` on, as an array."""
    clock = next((side.index for side in columns.sides if side.role == "time"), None)
    columns.passed(f"row {row + 1}", f"row {row + len(column(columns.used[0]))}")

    def numbers_of(index: int) -> Array:
        data = column(index)
        data = data - np.datetime64(0, "s") if data.dtype.kind == "M" else data
        if (index == clock or columns.options["minus"] is not None) and data.dtype.kind in "OU":
            place = (columns.options, f"a row after row {row}", columns.names[index])
            return np.array([seconds_of(cell, *place) for cell in data.tolist()])
        if data.dtype.kind not in NUMERIC_KINDS:
            raise InputError(f"the column {show(columns.names[index])} does not hold numbers")
        return np.asarray(in_seconds(data), dtype=float)

    def labels_of(index: int) -> tuple[Sequence[Any], Indices]:
        data = column(index)
        distinct, places = np.unique(
            data.astype(str) if data.dtype.hasobject else data, return_inverse=True
        )
        return list(distinct), places

    rows = columns.from_arrays(numbers_of, labels_of)
    roles = ["value"] * len(columns.chosen) + [side.role for side in columns.sides]
    bad = ~(np.abs(rows.data) < LARGEST) & np.not_equal(roles, "clock")[:, None]
    if columns.options["gaps"]:
        bad[: len(columns.chosen)] &= ~np.isnan(rows.values)
    if bad.any():
        index, place = np.argwhere(bad.T)[0]
        name = [*columns.labels, *(side.name for side in columns.sides)][place]
        where = f"a row after row {row}" if columns.conditions else f"row {row + index + 1}"
        refuse = bad_value if place < len(columns.chosen) else bad_cell
        rows.data[bad] = refuse(columns.options, where, name, rows.data[place, index])
    return rows


def read_npy(path: Path, options: Choices) -> Iterator[Rows]:
    with open_binary(path) as file:
        old = np.lib.format.read_magic(file) == (1, 0)
        header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, by_column, dtype = header(file)
        if dtype.hasobject:
            raise InputError("it holds pickled objects, which are never loaded; save it as numbers")
        if not 1 <= len(shape) <= (1 if dtype.names else 2):
            raise InputError(
                f"its shape is {shape}; save one row for each observation. For chains, load it and "
                "use stopwise.interval(draws, chains=True)"
            )
        rows, width, start = shape[0], math.prod(shape[1:]), file.tell()
        names = list(dtype.names or map(str, range(1, width + 1)))
        types = [dtype[name] if dtype.names else dtype for name in names]

        def items(first: int, number: int) -> Any:
            file.seek(start + first * dtype.itemsize)
            if len(data := file.read(number * dtype.itemsize)) < number * dtype.itemsize:
                raise InputError("the file ends early; copy or save it again")
            return np.frombuffer(data, dtype)

        def part(row: int, size: int) -> Callable[[int], Any]:
            if by_column and width > 1:
                return lambda i: items(i * rows + row, size)
            table = items(row * width, size * width)
            return lambda i: table[names[i]] if dtype.names else table[i::width]

        numeric = [i for i, kind in enumerate(types) if kind.kind in NUMERIC_KINDS]
        flat = dtype.names and not any(kind.shape for kind in types)
        sample = list(items(0, min(rows, 1000))) if flat else []
        columns = typed_columns(
            names, types, numeric, sample, options, range(len(names) if flat else 0)
        )
        step = 4 * BATCH // (width or 1)
        for row in range(0, rows, step or 1):
            yield typed_rows(columns, part(row, min(step or 1, rows - row)), row)


def read_parquet(path: Path, options: Choices) -> Iterator[Rows]:
    arrow, parquet = (
        require(m, "files", "Reading Parquet") for m in ("pyarrow", "pyarrow.parquet")
    )

    def is_one_of(kind: Any, *families: str) -> bool:
        return any(getattr(arrow.types, f"is_{family}")(kind) for family in families)

    def as_array(column: Any) -> Any:
        if is_one_of(column.type, "decimal") or (
            column.null_count and is_one_of(column.type, "boolean")
        ):
            column = column.cast(arrow.float64(), safe=False)
        return column.to_numpy(zero_copy_only=False)

    with open_binary(path) as stream:
        file = parquet.ParquetFile(stream, buffer_size=2**20, pre_buffer=False)
        names, types = file.schema_arrow.names, file.schema_arrow.types
        families = ("integer", "floating", "decimal", "boolean", "duration")
        numeric = [i for i, kind in enumerate(types) if is_one_of(kind, *families)]

        def parts(indices: Sequence[int], size: int) -> Iterator[dict[int, Any]]:
            # Columns are asked for by name, so one that is repeated comes with its namesakes.
            wanted = dict.fromkeys(names[i] for i in indices)
            order = [i for name in wanted for i, other in enumerate(names) if other == name]
            for part in file.iter_batches(size, columns=list(wanted)):
                yield dict(zip(order, part.columns, strict=True))

        simple = [
            i for i, kind in enumerate(types[:100]) if not is_one_of(kind, "nested", "temporal")
        ]
        first = {i: x.to_pylist() for i, x in next(parts(simple, 1000), {}).items()}
        length = len(next(iter(first.values()), ()))
        sample = [defaultdict(int, {i: x[k] for i, x in first.items()}) for k in range(length)]
        columns, row = typed_columns(names, types, numeric, sample, options, simple), 0
        for part in parts(columns.used, 4 * BATCH):
            yield typed_rows(columns, {i: as_array(x) for i, x in part.items()}.__getitem__, row)
            row += len(part[columns.used[0]])


def read_netcdf(path: Path, options: Choices) -> Iterator[Rows]:
    """The posterior of an ArviZ file, or any variables with `chain` and `draw` dimensions."""
    xarray = require("xarray", "netcdf", "Reading NetCDF")
    with path.open("rb") as file:
        engine = "scipy" if file.read(3) == b"CDF" else "h5netcdf"
    require(engine, "netcdf", "Reading NetCDF")
    # Left to itself, xarray turns a number with units="days" into a duration, in some versions.
    as_stored = {"engine": engine, "decode_times": False, "decode_timedelta": False}
    for group in ({"group": "posterior"}, {})[engine == "scipy" :]:
        try:
            data = xarray.open_dataset(path, **as_stored, **group)
        except (OSError, KeyError, ValueError, IndexError, TypeError) as error:
            if group:
                continue
            raise ValueError(str(error).splitlines()[0]) from None
        with data:
            if {"chain", "draw"} <= set(data.dims) and data.sizes["chain"] and data.sizes["draw"]:
                yield from _chains(data, options)
                return
    raise InputError(
        "this HDF5 or NetCDF file has no `chain` and `draw` dimensions, and stopwise reads no "
        "other kind; load it, and pass the values to stopwise.interval"
    )


def _chains(data: Any, options: Choices) -> Iterator[Rows]:
    def entries(chain: int, draws: slice) -> dict[str, Any]:
        part = data.isel(chain=[chain], draw=draws)
        return {name: x[0] for key in variables for name, x in entries_of(str(key), part[key], 0)}

    variables = list(data)
    first = entries(0, slice(1))
    names, types = ["chain", *first], [None, *(x.dtype for x in first.values())]
    numeric = [i for i, kind in enumerate(types) if kind is not None and kind.kind in NUMERIC_KINDS]
    options = options | Choices(columns=options["columns"] or ("*",), run=options["run"] or "chain")
    columns = typed_columns(names, types, numeric, [], options)
    used, opening = {names[i] for i in columns.used}, data.isel(chain=[0], draw=[0])
    variables = [key for key in data if used & dict(entries_of(str(key), opening[key], 0)).keys()]
    step = max(64 * BATCH // len(names), 1)
    for chain, label in enumerate(data["chain"].values):
        for row in range(0, data.sizes["draw"], step):
            part = entries(chain, slice(row, row + step))
            part["chain"] = np.full(min(step, data.sizes["draw"] - row), label)
            yield typed_rows(columns, lambda i: part[names[i]], row)  # noqa: B023
