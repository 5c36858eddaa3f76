"""Numba settings shared by every kernel."""

import contextlib
import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., object])


@functools.cache
def _package_stamp() -> int:
    """It changes with any file of the package's code."""
    files = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hash(tuple((found.st_mtime_ns, found.st_size) for found in map(Path.stat, files)))


class _Cache(FunctionCache):
    """A cache whose failures cost only time: a full quota, or an index that a crash left empty."""

    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        # Numba looks only at a kernel's own file, and compiles in code and constants from others.
        self._cache_file._source_stamp = _package_stamp()

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:
            with contextlib.suppress(Exception):
                self.flush()  # An empty index in its place, so that the next save can mend it.
            return None

    def save_overload(self, *arguments: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(*arguments)


def _compile(function: Function, **options: object) -> Function:
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    # This is what cache=True does. It raises if no cache folder is writable.
    with contextlib.suppress(RuntimeError, OSError, AttributeError):
        compiled._cache = _Cache(function)
    return compiled


def kernel(function: Function) -> Function:
    """Compile on first use, and cache on disk where that is possible."""
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """A kernel over finite values whose sums may be reordered into SIMD lanes."""
    return _compile(function, fastmath={"reassoc", "nnan", "ninf", "nsz"})


def inline(function: Function) -> Function:
    """A piece of a kernel. Inlining lets it take another piece as an argument and still cache."""
    return numba.njit(inline="always")(function)
