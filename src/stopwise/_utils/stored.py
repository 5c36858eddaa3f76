"""Checks on restored state. A checksum shows that a file is whole, not that it is possible."""

from typing import Any

import numpy as np

from .batch import LARGEST, Array, Names

State = dict[str, Any]
"""What a checkpoint holds. It comes from the user's disk, so each entry is checked."""


def expect(condition: object, problem: str) -> None:
    """Raise the plain ValueError that a checkpoint reports as damage."""
    if not condition:
        raise ValueError(problem)


def count(value: Any, name: str, most: int = 2**62) -> int:
    expect(type(value) is int and 0 <= value <= most, f"{name} is not a possible count")
    return value


def array(
    value: Any, name: str, *shape: int | None, below: float = 2 * LARGEST, gaps: bool = False
) -> Array:
    """Finite floats of this shape, in which None is any length. With `gaps`, NaN is allowed."""
    expect(isinstance(value, np.ndarray) and value.dtype.kind == "f", f"{name} is not an array")
    fits = value.ndim == len(shape) and all(
        wanted in (None, length) for wanted, length in zip(shape, value.shape, strict=True)
    )
    expect(fits, f"the shape of {name} does not match the counts")
    fine = ~(np.abs(value) >= below) if gaps else np.abs(value) < below
    expect(np.all(fine), f"{name} holds a value that is not finite")
    return value.astype(float, copy=False)


def names(value: Any) -> Names:
    named = isinstance(value, tuple) and all(isinstance(name, str) for name in value)
    expect(
        value is None or (named and 0 < len(set(value)) == len(value)), "the names are not valid"
    )
    return value


def rows_of_numbers(rows: Any, name: str, length: int) -> None:
    """Require that each row is this many plain numbers."""
    for row in rows:
        are_numbers = all(type(value) in (int, float) for value in row)
        expect(are_numbers and len(row) == length, f"{name} is not valid")
