"""Typed columns: .npy and Parquet."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import show
from .._errors import InputError, require
from ..batch import LARGEST, Batch
from .opening import open_binary
from .options import BATCH, Options, bad_cell, labels, pick


def _batch(columns: Sequence[Any], names: tuple[str, ...], row: int, options: Options) -> Batch:
    data = np.array(columns, dtype=float)
    bad = ~(np.abs(data) < LARGEST)
    if bad.any():
        index, column = np.argwhere(bad.T)[0]
        data[bad] = bad_cell(options, f"row {row + index + 1}", names[column], data[column, index])
    return Batch(names, data[:, None, :])


def _choose(names: list[str], types: list[Any], numeric: list[int], options: Options) -> list[int]:
    chosen = pick(names, options.columns, numeric)
    for i in chosen:
        if i not in numeric:
            raise InputError(
                f"the column {show(names[i])} holds {types[i]}, not numbers; choose another"
            )
    return chosen


def read_npy(path: Path, options: Options) -> Iterator[Batch]:
    with open_binary(path) as file:
        old = np.lib.format.read_magic(file) == (1, 0)
        header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, by_column, dtype = header(file)
        if dtype.hasobject:
            raise InputError("it holds pickled objects, which are never loaded; save it as numbers")
        if not 1 <= len(shape) <= (1 if dtype.names else 2):
            raise InputError(f"its shape is {shape}; save one row for each observation")
        rows, width, start = shape[0], math.prod(shape[1:]), file.tell()
        names = list(dtype.names or map(str, range(1, width + 1)))
        types = [dtype[name] if dtype.names else dtype for name in names]
        chosen = _choose(
            names, types, [i for i, t in enumerate(types) if t.kind in "biuf"], options
        )

        def items(first: int, number: int) -> Any:
            file.seek(start + first * dtype.itemsize)
            if len(data := file.read(number * dtype.itemsize)) < number * dtype.itemsize:
                raise InputError("the file ends early; copy or save it again")
            return np.frombuffer(data, dtype)

        step = max(4 * BATCH // max(width, 1), 1)
        for row in range(0, rows, step):
            size = min(step, rows - row)
            if by_column and width > 1:
                columns = [items(i * rows + row, size) for i in chosen]
            else:
                table = items(row * width, size * width)
                columns = [table[names[i]] if dtype.names else table[i::width] for i in chosen]
            yield _batch(columns, labels(names, chosen), row, options)


def read_parquet(path: Path, options: Options) -> Iterator[Batch]:
    arrow, parquet = (
        require(m, "files", "Reading Parquet") for m in ("pyarrow", "pyarrow.parquet")
    )
    kinds = (
        arrow.types.is_integer,
        arrow.types.is_floating,
        arrow.types.is_decimal,
        arrow.types.is_boolean,
    )
    with open_binary(path) as stream:
        file = parquet.ParquetFile(stream, buffer_size=2**20, pre_buffer=False)
        names, types = file.schema_arrow.names, file.schema_arrow.types
        numeric = [i for i, t in enumerate(types) if any(kind(t) for kind in kinds)]
        chosen, row = _choose(names, types, numeric, options), 0
        for part in file.iter_batches(4 * BATCH, columns=[names[i] for i in chosen]):
            columns = [part[names[i]].cast(arrow.float64(), safe=False) for i in chosen]
            arrays = [column.to_numpy(zero_copy_only=False) for column in columns]
            yield _batch(arrays, labels(names, chosen), row, options)
            row += len(part)
