"""Quantiles of the paper's limit laws, as benchmarks/limits.py works them out."""

import functools
import json
from pathlib import Path

import numpy as np

from ..._utils.batch import Array
from ..._utils.quantiles import normal_quantile, student_quantile


def limit_quantile(law: str, h: float, level: float, stopping: bool) -> float:
    """The longer side of the exact interval, in units of the default scaling's s.

    The `law` is that of "independent" values or of a "path" with a one-sided tail of index 1 / h,
    or that of a path with the long "memory" of Hurst index h.
    """
    key = f"{law}, {'stopped' if stopping else 'fixed'}"
    return float(np.interp(h, _table()["rates"], _at(key, (1 - level) / 2)))


@functools.cache
def _table() -> dict[str, Array]:
    table = json.loads(Path(__file__).with_suffix(".json").read_text("utf-8"))
    return {key: np.array(rows) for key, rows in table.items()}


@functools.lru_cache(maxsize=64)
def _at(key: str, tail: float) -> list[float]:
    """Past the table, along Student's law with 8, whose tail is longer than any of these."""
    scores, last = list(map(normal_quantile, _table()["tails"])), _table()["tails"][-1]
    beyond = max(student_quantile(tail, 8) / student_quantile(last, 8), 1)
    return [np.interp(normal_quantile(tail), scores, row) * beyond for row in _table()[key]]
