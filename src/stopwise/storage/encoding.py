"""State as JSON, with its arrays in a binary part after it."""

import base64
import math
from typing import Any

import numpy as np

from .._utils.errors import CheckpointError

ROW = 8
"""Rows of this many numbers or more are stored one by one, so that equal ones share bytes."""


class Encoder:
    def __init__(self) -> None:
        self.binary = bytearray()
        self._starts: dict[bytes, int] = {}

    def _place(self, data: bytes) -> int:
        """A run's values stand in its summary, and again in whatever else keeps the first ones."""
        start = self._starts.get(key := data[: 8 * ROW], -1)
        if start < 0 or self.binary[start : start + len(data)] != data:
            start = self._starts[key] = len(self.binary)
            self.binary += data
        return start

    def _array(self, value: np.ndarray) -> object:
        little = value.astype(value.dtype.newbyteorder("<"), copy=False)
        by_row = little.ndim > 1 and little.shape[-1] >= ROW
        rows = little.reshape(-1, little.shape[-1]) if by_row else [little]
        return {"$rows": [little.dtype.str, value.shape, [self._place(x.tobytes()) for x in rows]]}

    def encode(self, value: object) -> object:
        """Arrays, tuples and other things that JSON lacks become tagged objects."""
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            return {"$float": repr(value)}
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
            return self._array(value)
        if isinstance(value, list):
            return list(map(self.encode, value))
        if isinstance(value, tuple):
            return {"$tuple": list(map(self.encode, value))}
        if isinstance(value, dict):
            if all(isinstance(key, str) and not key.startswith("$") for key in value):
                return {key: self.encode(entry) for key, entry in value.items()}
            return {"$dict": [[self.encode(key), self.encode(x)] for key, x in value.items()]}
        raise CheckpointError(
            f"a checkpoint cannot hold the {type(value).__name__} in the path's state; let "
            "get_state() give numbers, text, numeric arrays, and lists, tuples and dicts of them"
        )


def decode(binary: memoryview, value: dict[str, Any]) -> object:
    match value:
        case {"$float": text}:
            return float(text)
        case {"$tuple": entries}:
            return tuple(entries)
        case {"$dict": pairs}:
            return dict(pairs)
        case {"$array": [dtype, shape, text]}:  # Before version 4.
            return _array(base64.b64decode(text), dtype, shape)
        case {"$rows": [dtype, shape, starts]}:
            size = math.prod(shape) * np.dtype(dtype).itemsize // max(len(starts), 1)
            return _array(b"".join(binary[start : start + size] for start in starts), dtype, shape)
    return value


def _array(data: bytes, dtype: str, shape: list[int]) -> np.ndarray:
    if np.dtype(dtype).kind not in "biuf":
        raise ValueError("an array is not numeric")
    return np.frombuffer(data, dtype).reshape(shape).copy()
