"""Numba settings shared by every kernel."""

from collections.abc import Callable
from typing import Any

import numba


def _compile(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Neither the install folder nor the user's cache folder is writable.
        return numba.njit(**options)(function)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, and cache on disk where that is possible."""
    return _compile(function)


def vector_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel over finite values whose sums may be reordered into SIMD lanes."""
    return _compile(function, fastmath={"reassoc", "nnan", "ninf", "nsz"})


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """A piece of a kernel. Inlining lets it take another piece as an argument and still cache."""
    return numba.njit(inline="always")(function)
