"""Turn whatever a simulator gives into checked arrays."""

import decimal
import numbers
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._utils.batch import LARGEST, Array, Batch, Names, conform
from .._utils.checks import in_seconds, listing, show
from .._utils.errors import InputError
from .tables import columns_of

SCALARS = frozenset({float, int, bool, np.float64, np.float32, np.int64, np.int32, np.bool_})


_OMIT = (
    "mend what produced it. If independent values may be missing, leave those out with "
    'nan_policy="omit" (--nan-policy omit)'
)


def to_batch(item: Any, position: int, outputs: Names = None, gaps: bool = False) -> Batch:
    """Check a value, an array, a mapping or a data frame whose first value has this index."""
    if type(item) is dict and not outputs and (quick := _of_scalars(item, gaps)):
        return quick
    plain = type(item) is np.ndarray and outputs is None and not item.dtype.names
    named = None if plain else _named(item, position, outputs)
    if named is None:
        return Batch(None, column(item, position, gaps=gaps)[None, None, :])
    if outputs:
        if missing := set(outputs) - set(map(str, named)):
            raise InputError(
                f"the observation at index {position} has no {listing(sorted(missing))}; it has "
                f"{listing(named)}"
            )
        named = {name: values for name, values in named.items() if str(name) in outputs}
    columns = {str(name): column(values, position, name, gaps) for name, values in named.items()}
    if not columns or len(columns) < len(named):
        raise InputError(f"the observation at index {position} needs outputs with distinct names")
    if len({len(values) for values in columns.values()}) > 1:
        lengths = ", ".join(f"{show(name)} has {len(values)}" for name, values in columns.items())
        raise InputError(
            f"outputs from index {position} on need equally many values: {lengths}. "
            "For a series from each replication, use stopwise.curves"
        )
    batch = Batch(tuple(columns), np.array(list(columns.values()))[:, None, :])
    return conform(batch, outputs, position) if outputs else batch


def _of_scalars(item: dict[Any, Any], gaps: bool) -> Batch | None:
    """One replication's named numbers, all at once. None if they need a closer look."""
    if not (item and {float, np.float64, int} >= set(map(type, item.values()))):
        return None
    fit = all(-LARGEST < x < LARGEST or (gaps and x != x) for x in item.values())
    if fit and {str} == set(map(type, item)):
        return Batch(tuple(item), np.array(list(item.values()), float)[:, None, None])
    return None


def text_labels(item: Any) -> list[str]:
    """The labels of a pandas Series whose every label is text."""
    index = getattr(item, "index", None)
    if getattr(index, "inferred_type", None) == "string" and not hasattr(item, "columns"):
        return list(item.index)
    is_category = getattr(index, "inferred_type", None) == "categorical" and item.ndim == 1
    return (
        list(item.index) if is_category and item.index.categories.inferred_type == "string" else []
    )


def _named(item: Any, position: int, outputs: Names) -> Mapping[Any, Any] | None:
    if isinstance(item, Mapping):
        return item
    if hasattr(type(item), "collect") and not hasattr(item, "__len__"):
        raise InputError(
            f"the {type(item).__name__} at index {position} is a query and holds no values yet; "
            "pass the result of its collect()"
        )
    if (columns := columns_of(item)) is not None:
        return columns
    if labels := text_labels(item):
        if len(set(labels)) < len(labels):
            raise InputError(
                f"the Series at index {position} has text labels, which name outputs, but some are "
                "repeated. For a run of values, pass series.to_numpy()"
            )
        return dict(item.items())
    if isinstance(item, tuple) and hasattr(item, "_fields"):
        return dict(zip(item._fields, item, strict=True))
    if outputs is None:
        return None
    return _named_in_order(item, position, outputs)


def _named_in_order(item: Any, position: int, outputs: tuple[Any, ...]) -> Mapping[Any, Any]:
    """The entries of a tuple, or the columns of a table, under the names in `outputs`."""
    if isinstance(item, tuple):
        entries: Any = item
    elif np.ndim(item) == 0:
        entries = [item]
    else:
        table = np.asanyarray(item)
        entries = [table] if len(outputs) == 1 and table.ndim == 1 else table.T
    if len(entries) != len(outputs):
        raise InputError(
            f"the observation at index {position} has {len(entries)} entries for the outputs "
            f"{listing(outputs)}; give a tuple with one entry for each, or one column for each"
        )
    return dict(zip(outputs, entries, strict=True))


def is_absent(entry: object) -> bool:
    """Whether an entry is None, or pandas' NA or NaT. This does not import pandas."""
    return entry is None or type(entry).__name__ in ("NAType", "NaTType")


def column(item: Any, position: int, name: object = None, gaps: bool = False) -> Array:
    """One output's values as a row of finite floats. With `gaps`, a missing one is NaN."""
    of = "" if name is None else f" of {show(name)}"
    if hasattr(item, "_mask") and np.ma.isMaskedArray(item) and np.ma.is_masked(item):
        if gaps:
            return column(item.tolist(), position, name, gaps)
        index = position + int(np.argmax(np.ma.getmaskarray(item)))
        raise InputError(f"the value{of} at index {index} is masked; pass values.compressed()")
    if isinstance(item, Iterator):
        item = list(item)
    try:
        raw = np.asarray(item)
    except ValueError:  # Ragged: the search below names the first entry that is no number.
        raw = np.fromiter(item, dtype=object)
    if raw.ndim > 1:
        raise InputError(
            f"the values{of} from index {position} on have shape {raw.shape}; give one value or a "
            "one-dimensional array, and name several outputs with a mapping"
        )
    raw = np.asarray(in_seconds(raw))
    if raw.dtype.kind not in "fiub":
        entries = item if isinstance(item, list | tuple) else raw.reshape(-1)
        raw = _checked_one_by_one(entries, position, name, gaps)
    values = raw.astype(np.float64, copy=False).reshape(-1)
    _require_finite(values, position, of, gaps)
    return values


def _checked_one_by_one(entries: Any, position: int, name: object, gaps: bool) -> Array:
    """Python objects that are all real numbers, as an array. A missing one becomes NaN."""
    of = "" if name is None else f" of {show(name)}"
    checked = np.fromiter(map(in_seconds, entries), dtype=object)
    for index, entry in enumerate(checked, position):
        if is_absent(entry):
            if not gaps:
                raise InputError(f"the value{of} at index {index} is {show(entry)}; {_OMIT}")
            checked[index - position] = np.nan
        elif not isinstance(entry, numbers.Real | np.bool_ | decimal.Decimal):
            raise InputError(
                f"the value{of} at index {index} is {show(entry)}, not a real number; "
                "make the simulator give numbers only"
                + ("" if name is None else ", or pick the numeric fields with outputs=[...]")
            )
        if isinstance(entry, int) and abs(entry) >= LARGEST:
            raise InputError(f"the value{of} at index {index} is too large; rescale it")
    return checked


def _require_finite(values: Array, position: int, of: str, gaps: bool) -> None:
    """Refuse the first value that is infinite, too large, or NaN where none may be missing."""
    if np.einsum("i,i", values, values) < LARGEST**2 / 2:  # One pass, and not two.
        return
    bad = np.abs(values) >= LARGEST
    if not gaps:
        bad |= np.isnan(values)
    if not bad.any():
        return
    mend, value = "a mean needs finite values, so mend what produced it", values[bad.argmax()]
    if not np.isinf(value):
        mend = _OMIT if np.isnan(value) else f"rescale the output to stay below {LARGEST:g}"
    raise InputError(f"the value{of} at index {position + bad.argmax()} is {value}; {mend}")


def names_of(outputs: Any) -> Names:
    """Check the `outputs` argument of a source."""
    if outputs is None:
        return None
    outputs = [outputs] if isinstance(outputs, str) else outputs
    names = tuple(map(str, outputs)) if isinstance(outputs, list | tuple) else ()
    if not names or len(set(names)) < len(names):
        raise InputError(f"outputs must be a list of distinct names; got {show(outputs)}")
    return names
