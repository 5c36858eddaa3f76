"""JSON Lines: one record on each line."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from .._checks import show
from .._errors import InputError
from ..batch import Batch
from . import numbers
from .opening import chunks
from .options import MAX_DEPTH, Options, bad_cell, batch_of, invalid, labels, pick

Key = tuple[Any, ...]
"""The way to a value: object keys and array indices. None stands for every index."""


def too_deep() -> InputError:
    return InputError(f"the JSON is nested deeper than the limit of {MAX_DEPTH} levels; flatten it")


def leaves(value: Any, key: Key = ()) -> Iterator[tuple[Key, Any]]:
    """Every scalar and its key. An empty object or array counts as a null."""
    if not isinstance(value, dict | list):
        yield key, value
        return
    if len(key) >= MAX_DEPTH:
        raise too_deep()
    if not value:
        yield key, None
    for step, entry in value.items() if isinstance(value, dict) else enumerate(value):
        yield from leaves(entry, (*key, step))


def spell(key: Key) -> str:
    steps = (f".{x}" if isinstance(x, str) else f"[{'' if x is None else x}]" for x in key)
    return "".join(steps).removeprefix(".")


def number_in(cell: Any, options: Options, where: str, name: str) -> float:
    """A JSON number, a boolean, or a number in quotes."""
    value = numbers.parse(cell, options.decimal or ".")
    if (
        isinstance(cell, str)
        and value is not None
        and not options.decimal
        and "," in cell
        and "." not in cell
    ):
        raise numbers.unclear_mark(where, cell)
    return bad_cell(options, where, name, cell) if value is None else value


class JsonLines:
    """Reads chunks of whole lines. The first records show which fields there are."""

    def __init__(self, line: int, text: str, options: Options) -> None:
        self.options = options
        fields: dict[Key, bool] = {}
        for _, record in self._records(line, text.split("\n", 1000)[:-1]):
            for key, value in leaves(record) if record is not None else ():
                fields[key] = fields.get(key, False) or type(value) in (int, float)
        if not fields:
            raise InputError("there are no records in it")
        keys = list(fields)
        names = [spell(key) or "1" for key in keys]
        chosen = pick(names, options.columns, [i for i, key in enumerate(keys) if fields[key]])
        self.keys, self.labels = [keys[i] for i in chosen], labels(names, chosen)

    def _records(self, first: int, lines: Sequence[str]) -> Iterator[tuple[int, Any]]:
        for number, line in enumerate(lines, first):
            if not line.strip() or line.lstrip().startswith(("#", "//")):
                continue
            try:
                record = json.loads(line)
            except RecursionError:
                raise too_deep() from None
            except ValueError:
                invalid(self.options, f"line {number}", f"{show(line)} is not valid JSON")
                record = None
            if line.count("[") + line.count("{") > MAX_DEPTH:
                for _ in leaves(record):
                    pass
            yield number, record

    def convert(self, line: int, text: str) -> Batch:
        rows = [
            number_in(_follow(record, key), self.options, f"line {number}", name)
            for number, record in self._records(line, text.split("\n"))
            for key, name in zip(self.keys, self.labels, strict=True)
        ]
        return batch_of(self.labels, rows)


def _follow(record: Any, key: Key) -> Any:
    try:
        for step in key:
            record = None if isinstance(record, str) else record[step]
    except (KeyError, IndexError, TypeError):
        return None
    return record


def read(path: Path, options: Options) -> Iterator[Batch]:
    table = None
    for line, text in chunks(path, options.encoding):
        table = table or JsonLines(line, text, options)
        yield table.convert(line, text)
