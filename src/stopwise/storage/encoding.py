"""Arrays, tuples and other things that JSON lacks, as tagged objects."""

import base64
from typing import Any

import numpy as np

from .._utils.errors import CheckpointError


def encode(value: object) -> object:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not np.isfinite(value):
        return {"$float": repr(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        little = value.astype(value.dtype.newbyteorder("<"), copy=False)
        return {
            "$array": [little.dtype.str, value.shape, base64.b64encode(little.tobytes()).decode()]
        }
    if isinstance(value, list):
        return [encode(entry) for entry in value]
    if isinstance(value, tuple):
        return {"$tuple": [encode(entry) for entry in value]}
    if isinstance(value, dict):
        if all(isinstance(key, str) and not key.startswith("$") for key in value):
            return {key: encode(entry) for key, entry in value.items()}
        return {"$dict": [[encode(key), encode(entry)] for key, entry in value.items()]}
    raise CheckpointError(
        f"a checkpoint cannot hold the {type(value).__name__} in the path's state; let get_state() "
        "give numbers, text, numeric arrays, and lists, tuples and dicts of them"
    )


def decode(value: dict[str, Any]) -> object:
    match value:
        case {"$float": text}:
            return float(text)
        case {"$tuple": entries}:
            return tuple(entries)
        case {"$dict": pairs}:
            return dict(pairs)
        case {"$array": [dtype, shape, text]}:
            if np.dtype(dtype).kind not in "biuf":
                raise ValueError("an array is not numeric")
            return np.frombuffer(base64.b64decode(text), dtype).reshape(shape).copy()
    return value
