"""JSON Lines: one record on each line."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ..._utils.checks import show
from ..._utils.errors import InputError
from ..choices import MAX_DEPTH, Choices, invalid
from ..layout.records import Record, RecordTable
from ..opening import UNENDED, chunks
from ..picking.columns import CUT, Columns, Rows

Key = tuple[str | int | None, ...]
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


class JsonLines:
    """Reads chunks of whole lines. The first records show which fields there are."""

    def __init__(self, line: int, text: str, options: Choices) -> None:
        self.options = options
        sample = list(self._records(line, text.replace(UNENDED, "\n").split("\n", 1000)[:-1]))
        self.table = RecordTable(sample, options)

    @property
    def columns(self) -> Columns:
        return self.table.columns

    def _records(self, first: int, lines: Sequence[str]) -> Iterator[Record]:
        for number, line in enumerate(lines, first):
            if not line.strip() or line.lstrip().startswith(("#", "//")):
                continue
            try:
                record = json.loads(line)
            except RecursionError:
                raise too_deep() from None
            except ValueError:
                invalid(self.options, f"line {number}", f"{show(line)} is not valid JSON")
                yield f"line {number}", None
                continue
            flat = type(record) is dict and not {dict, list} & set(map(type, record.values()))
            cells = record if flat else {spell(key) or "1": x for key, x in leaves(record)}
            yield f"line {number}", cells

    def convert(self, line: int, text: str, last: bool = False) -> Rows:
        lines = text.removesuffix(UNENDED).split("\n")
        cut = text.endswith(UNENDED) and lines[-1].lstrip()[:1] == "{" and not _is_json(lines[-1])
        if not cut:
            return self.table.rows(self._records(line, lines))
        self.columns.notes["cut_short"] = (
            f"line {line + len(lines) - 1} has no ending and is not whole, so it was left out"
        )
        self.columns.left_out[CUT] = 1
        return self.table.rows(self._records(line, lines[:-1]))


def _is_json(line: str) -> bool:
    try:
        json.loads(line)
    except RecursionError:
        raise too_deep() from None
    except ValueError:
        return False
    return True


def read(path: Path, options: Choices) -> Iterator[Rows]:
    table = None
    for line, text in chunks(path, options["encoding"]):
        table = table or JsonLines(line, text, options)
        yield table.convert(line, text)
