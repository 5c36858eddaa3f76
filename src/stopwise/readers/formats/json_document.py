"""One JSON document. A column is a key with one array index left open, as in results[].mean."""

import functools
import itertools
import json
import operator
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ..._utils.checks import listing, show
from ..._utils.errors import InputError
from ..choices import BATCH, ROLES, Choices, conditions_of, groups_of
from ..opening import open_text
from ..picking.columns import Columns, Rows
from ..picking.names import plain
from .json_lines import Key, leaves, spell, too_deep
from .json_stream import stream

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
        runs = {re.sub(r"\[\d+\](?=[^\[]*$)", "[]", name) + "[]" for name in matches}
        pooled = len(runs) < len(matches) and not any("[]" in name for name in matches)
        text = (
            f"{show(wanted)} fits {listing(matches)}. Give one in full, or its place in this list "
            "with --table"
        )
        if pooled:
            text += f". If they are runs of one model, give {listing(sorted(runs))}"
        raise InputError(text)
    return matches[0] if matches else wanted


def _survey(found: Leaves) -> dict[Key, bool]:
    """The columns, and whether each holds a number."""
    numeric: dict[Key, bool] = {}
    for key, value in found:
        if (column := _column_of(key)) is not None:
            numeric[column] = numeric.get(column, False) or type(value) in (int, float)
        if len(numeric) > 10_000 or (key and isinstance(key[0], int) and key[0] > 1000):
            break
    if not numeric:
        raise InputError("there is no array of values in it")
    return numeric


def _array_of(column: Key) -> Key:
    return column[: column.index(None)]


def _entries(found: Leaves, array: Key) -> Iterator[tuple[int, dict[Key, Any]]]:
    """Each entry of an array, with its leaves by the rest of their keys."""
    at = len(array)
    inside = ((key[at], key[at + 1 :], x) for key, x in found if key[:at] == array and key[at:])
    for index, some in itertools.groupby(inside, key=operator.itemgetter(0)):
        yield index, {rest: value for _, rest, value in some}


def _runs(columns: list[Key], options: Choices) -> Key | None:
    """The array of arrays that the one wanted name stands for. Its inner arrays are runs."""
    if (
        len(options["columns"]) != 1
        or options["table"]
        or not isinstance(options["columns"][0], str)
    ):
        return None
    wanted = "." + plain(options["columns"][0]).lstrip(".")
    nested = (_array_of(x) for x in columns if x[-2:] == (None, 1))
    fitting = [array for array in nested if ("." + plain(spell(array))).endswith(wanted)]
    if len(fitting) > 1:
        raise InputError(
            f"{show(options['columns'][0])} fits {listing(map(spell, fitting))}; give one in full"
        )
    return (*fitting[0], None, None) if fitting else None


def _gathered(columns: list[Key], options: Choices) -> Key | None:
    """The arrays that a full name with an open index stands for, as runs[].values[] does."""
    wanted = str(options["columns"][0]).lstrip(".") if len(options["columns"]) == 1 else ""
    whole = wanted.endswith("[]") or re.search(r"\[\d", wanted)
    if options["table"] or not whole or "[]" not in wanted.removesuffix("[]"):
        return None
    shape = map(re.escape, re.split(r"\[\d*\]", wanted.removesuffix("[]") + "[]"))
    ending, found = re.compile(r"(?:.*\.)?" + r"\[\d*\]".join(shape), re.I), dict[Key, None]()
    for column in columns:
        if column[-1] is None and ending.fullmatch(spell(column)):
            indices = re.findall(r"\[(\d*)\]", wanted)  # They are the column's last ones.
            places = [k for k, step in enumerate(column) if not isinstance(step, str)]
            inner = zip(places[-2::-1], indices[::-1][wanted.endswith("[]") :], strict=False)
            given = {k: int(index) if index else None for k, index in inner}
            if all(index in (None, column[k]) for k, index in given.items()):
                found[tuple(given.get(k, step) for k, step in enumerate(column))] = None
    if len(found) > 1:
        raise InputError(f"{show(wanted)} fits {listing(map(spell, found))}; give one in full")
    return next(iter(found), None)


def _fits(key: Key, pattern: Key) -> bool:
    """A key that goes on past the pattern fits too, so that it is refused and not passed over."""
    steps = zip(key, pattern, strict=False)
    return len(key) >= len(pattern) and all(
        isinstance(x, int) if wanted is None else x == wanted for x, wanted in steps
    )


def read(path: Path, options: Choices) -> Iterator[Rows]:
    with open_text(path, options["encoding"]) as file:
        text = file.read(IN_MEMORY)
    walk: Callable[[], Leaves] = functools.partial(stream, path, options["encoding"])
    if len(text) < IN_MEMORY:
        walk = functools.partial(leaves, _load(text))
    numeric = _survey(walk())
    rows: Iterator[list[float] | None]
    if pattern := _runs(list(numeric), options) or _gathered(list(numeric), options):
        names = [_name(pattern), "run"]
        columns = Columns(names, [0], [], options | Choices(columns=(1,), run=2))
        inner = ((key, x) for key, x in walk() if _fits(key, pattern))
        rows = (columns.record([x, spell(key[: len(pattern) - 1])], spell(key)) for key, x in inner)
    else:
        columns, rows = _table(walk, numeric, options)
    while some := list(itertools.islice(rows, BATCH)):
        yield columns.rows(some)


def _table(
    walk: Callable[[], Leaves], numeric: dict[Key, bool], options: Choices
) -> tuple[Columns, Iterator[list[float] | None]]:
    keys = list(numeric)
    names = list(map(_name, keys))
    resolve = functools.partial(_resolve, names=names, table=options["table"])
    options = options | Choices(
        columns=tuple(map(resolve, options["columns"])),
        controls=tuple(str(resolve(name)) for name in options["controls"]),
        by=tuple(map(resolve, groups_of(options))),
        where=tuple((resolve(name), x) for name, x in conditions_of(options)),
    )
    for role in ROLES:
        if (name := options[role]) is not None:
            options[role] = resolve(name)
    indices = [i for i, key in enumerate(keys) if numeric[key]]
    first = keys[(Columns(names, indices, [], options, guessed=()).chosen or [0])[0]]
    main, rests = _array_of(first), [key[key.index(None) + 1 :] for key in keys]
    siblings = [i for i, key in enumerate(keys) if _array_of(key) == main][:200]
    opening = itertools.islice(_entries(walk(), main), 1000 if len(siblings) > 1 else 0)
    sample = [{i: entry.get(rests[i]) for i in siblings} for _, entry in opening]
    columns = Columns(names, indices, [defaultdict(str, x) for x in sample], options, siblings)
    arrays = list(dict.fromkeys([main, *(_array_of(keys[i]) for i in columns.used)]))
    places = [(i, arrays.index(_array_of(keys[i])), rests[i]) for i in columns.used]
    before, after = spell(main), spell(("_", *first[len(main) + 1 :]))[1:]

    def rows() -> Iterator[list[float] | None]:
        for entries in itertools.zip_longest(*(_entries(walk(), array) for array in arrays)):
            if None in entries:
                shown = listing(names[i] for i in columns.used)
                raise InputError(f"{shown} differ in length; analyze them one at a time")
            cells = {i: entries[place][1].get(rest) for i, place, rest in places}
            yield columns.record(cells, f"{before}[{entries[0][0]}]{after}")

    return columns, rows()
