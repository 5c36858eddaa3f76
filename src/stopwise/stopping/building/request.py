"""What is asked for, from the options."""

from collections.abc import Mapping

from ..._utils.errors import InputError
from ...options.groups import Judging, Widths
from ..request import Numbers, Request


def full_widths(options: Widths) -> tuple[Numbers, Numbers]:
    """`width` and `relative_width`, each from itself or from twice its half."""
    return (
        _full("", options["width"], options["half_width"]),
        _full("relative_", options["relative_width"], options["relative_half_width"]),
    )


def _full(kind: str, full: Numbers, half: Numbers) -> Numbers:
    if half is None:
        return full
    if full is not None:
        raise InputError(f"give {kind}width or {kind}half_width, but not both")
    return {key: 2 * x for key, x in half.items()} if isinstance(half, Mapping) else 2 * half


def request_for(options: Judging, threshold: Numbers = None) -> Request:
    (width, relative), level = full_widths(options), options["confidence_level"]
    return Request(width, relative, level, options["joint"], options["exempt"], threshold)


def warmup_of(warmup: int | str | None, n: int) -> int | str:
    """For a run of n values that are all there, which may lose a share such as "25%"."""
    if isinstance(warmup, str) and warmup.endswith("%"):
        return int(n * float(warmup[:-1]) / 100 + 1e-9)
    return warmup or 0
