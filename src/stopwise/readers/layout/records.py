"""A table whose rows are records: mappings from names to cells, in which a name may be missing."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..._utils.errors import InputError
from .. import numbers
from ..choices import Choices
from ..picking.columns import OTHER, Columns, Rows

Record = tuple[str, Mapping[Any, Any] | None]
"""Where it stands, and its cells. None for a broken one that the user asked to skip."""


class RecordTable:
    """The first records show which fields there are."""

    def __init__(self, sample: Sequence[Record], options: Choices, mixed: bool = False) -> None:
        """Choose the fields from a sample.

        In a `mixed` file, records that have none of them are of another kind.
        """
        numeric: dict[Any, bool] = {}
        for _, record in sample:
            for key, cell in (record or {}).items():
                is_number = numbers.is_number(cell) if mixed else type(cell) in (int, float)
                numeric[key] = numeric.get(key, False) or is_number
        if not numeric:
            raise InputError("there are no records in it")
        self.keys, self.mixed = list(numeric), mixed
        indices = [i for i, key in enumerate(self.keys) if numeric[key]]
        cells = [self._cells(record or {}, range(len(numeric))) for _, record in sample[:1000]]
        self.columns = Columns(list(map(str, self.keys)), indices, cells, options)
        self._used = self.columns.used

    def _cells(self, record: Mapping[Any, Any], indices: Iterable[int]) -> Any:
        return {i: record.get(self.keys[i]) for i in indices}

    def rows(self, records: Iterable[Record]) -> Rows:
        columns = self.columns
        found: list[list[float] | None] = []
        for where, record in records:
            if record is None:
                found.append(columns.skip)
            elif not self.mixed or any(
                self.keys[i] in record for i in columns.chosen or self._used
            ):
                found.append(columns.record(self._cells(record, self._used), where))
            else:
                columns.left_out[OTHER] += 1
        return columns.rows(found)
