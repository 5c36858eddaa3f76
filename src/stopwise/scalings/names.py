"""The option `scaling`."""

import re
from collections.abc import Callable
from typing import Any

from .._utils.checks import choice, listing, show
from .._utils.errors import InputError
from . import (
    BatchMeans,
    OverlappingBatchMeans,
    RandomScaling,
    Scaling,
    Sectioning,
    SumOfSquares,
    Supplied,
)
from .base import BaseScaling, Custom

SCALINGS: dict[str, Callable[..., BaseScaling]] = {
    "sum_of_squares": SumOfSquares,
    "overlapping_batch_means": OverlappingBatchMeans,
    "batch_means": BatchMeans,
    "random_scaling": RandomScaling,
    "sectioning": Sectioning,
    "supplied": Supplied,
}


def scaling_of(given: Any) -> BaseScaling:
    """The scaling for the user's own, for one of ours, or for a name such as "batch_means(20)"."""
    if isinstance(given, str):
        sized = re.fullmatch(
            r"(\w*batch_means|sectioning)\((\d+)\)", text := given.replace("-", "_")
        )
        kind = SCALINGS[choice("scaling", sized[1] if sized else text, SCALINGS)]
        return kind(int(sized[2])) if sized else kind()
    if isinstance(given, BaseScaling):
        return given
    if isinstance(given, type) or not isinstance(given, Scaling):
        raise InputError(
            f"scaling must be one of {listing(SCALINGS)}, or an instance with a name and a "
            f"start() method; got {show(given)}"
        )
    return Custom(given)
