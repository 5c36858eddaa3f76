"""One JSON document. A column is a key with one array index left open, as in results[].mean."""

import functools
import itertools
import json
import re
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import listing, show
from .._errors import InputError, require
from ..batch import LARGEST, Batch
from .json_lines import Key, leaves, number_in, spell, too_deep
from .opening import open_text
from .options import BATCH, MAX_DEPTH, Options, labels, pick, plain

IN_MEMORY = 2**24
"""Characters up to which the standard library reads a document; it also accepts NaN."""

Leaves = Iterator[tuple[Key, Any]]


def _load(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_object)
    except RecursionError:
        raise too_deep() from None
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}: this is not valid JSON ({error.msg}); mend it"
        ) from None


def _object(pairs: list[tuple[str, Any]]) -> Any:
    if len(found := dict(pairs)) < len(pairs):
        twice = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"an object has the key {show(twice)} twice; keep one")
    if pairs and all(key.isdecimal() for key in found):  # How pandas writes a column.
        return list(found.values())
    return found


class _Utf8:
    def __init__(self, file: Any) -> None:
        self.read = lambda size=-1: file.read(size).encode()


def _stream(path: Path, encoding: str | None) -> Leaves:
    ijson = require("ijson", "files", "Reading a large JSON file")
    key: list[Any] = []
    empty = False
    with open_text(path, encoding) as file:
        try:
            for event, value in ijson.basic_parse(_Utf8(file), use_float=True):
                if event == "map_key":
                    numbered = value.isdecimal() and not isinstance(key[-1], str)
                    key[-1] = (-1 if key[-1] is None else key[-1]) if numbered else value
                elif event in ("end_map", "end_array"):
                    key.pop()
                    if empty:
                        yield tuple(key), None
                else:
                    if key and isinstance(key[-1], int):
                        key[-1] += 1
                    if event not in ("start_map", "start_array"):
                        yield tuple(key), value
                    elif len(key) >= MAX_DEPTH:
                        raise too_deep()
                    else:
                        key.append(-1 if event == "start_array" else None)
                empty = event in ("start_map", "start_array")
        except ijson.JSONError as error:
            problem = str(error).splitlines()[0]
            raise InputError(
                f"this is not valid JSON near {spell(tuple(key))} ({problem})"
            ) from None


def _column_of(key: Key) -> Key | None:
    """The key with its last index opened. In an array of arrays, the inner ones are rows."""
    last = max((i for i, step in enumerate(key) if isinstance(step, int)), default=None)
    if last is None:
        return None
    if last and isinstance(key[last - 1], int):
        last -= 1
    return (*key[:last], None, *key[last + 1 :])


def _name(column: Key) -> str:
    return spell(column).removeprefix("[].").removesuffix("[]") or "1"


def _choose(found: Leaves, options: Options) -> tuple[list[Key], tuple[str, ...]]:
    numeric: dict[Key, bool] = {}
    for key, value in found:
        if (column := _column_of(key)) is not None:
            numeric[column] = numeric.get(column, False) or type(value) in (int, float)
        if len(numeric) > 10_000 or (key and isinstance(key[0], int) and key[0] > 1000):
            break
    if not numeric:
        raise InputError("there is no array of values in it")
    columns = list(numeric)
    names = [_name(column) for column in columns]
    wanted = [_resolve(one, names, options.table) for one in options.columns]
    chosen = pick(names, wanted, [i for i, column in enumerate(columns) if numeric[column]])
    return [columns[i] for i in chosen], labels(names, chosen)


def _resolve(wanted: str | int, names: list[str], table: int | None) -> str | int:
    """Complete a name that leaves out indices or outer keys."""
    if isinstance(wanted, int) or wanted in names or wanted.isdigit():
        return wanted

    def bare(name: str) -> str:
        return "." + plain(re.sub(r"\[\d*\]", "", name)).removeprefix(".")

    exact = [name for name in names if plain(name) == plain(wanted).lstrip(".").removesuffix("[]")]
    if exact or re.search(r"\[\d", wanted):
        return exact[0] if len(exact) == 1 else wanted
    matches = [name for name in names if bare(name).endswith(bare(wanted))]
    if table is not None and table <= len(matches):
        return matches[table - 1]
    if len(matches) > 1 or (matches and table):
        raise InputError(
            f"{show(wanted)} fits {listing(matches)}. Give one in full, or its place in this list "
            "with --table"
        )
    return matches[0] if matches else wanted


def _values(found: Leaves, column: Key, options: Options) -> Iterator[float]:
    at = column.index(None)
    before, after, name = column[:at], column[at + 1 :], _name(column)
    inside = ((key[at], key[at + 1 :], x) for key, x in found if key[:at] == before and key[at:])
    for index, entries in itertools.groupby(inside, key=lambda leaf: leaf[0]):
        cell = next((value for _, rest, value in entries if rest == after), None)
        if type(cell) is float and abs(cell) < LARGEST:
            yield cell
        else:
            yield number_in(cell, options, spell((*before, index, *after)), name)


def read(path: Path, options: Options) -> Iterator[Batch]:
    with open_text(path, options.encoding) as file:
        text = file.read(IN_MEMORY)
    walk: Callable[[], Leaves] = functools.partial(_stream, path, options.encoding)
    if len(text) < IN_MEMORY:
        walk = functools.partial(leaves, _load(text))
    columns, names = _choose(walk(), options)
    streams = [_values(walk(), column, options) for column in columns]
    while True:
        parts = [list(itertools.islice(stream, BATCH)) for stream in streams]
        if len({len(part) for part in parts}) > 1:
            raise InputError(f"{listing(names)} differ in length; analyze them one at a time")
        if not parts[0]:
            return
        yield Batch(names, np.array(parts)[:, None, :])
