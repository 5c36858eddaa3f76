"""Intervals from values that are already there."""

import math
from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

import numpy as np

from .. import _checks as checks
from .._errors import InputError
from ..intervals.subsampling import subsample_interval
from ..request import Request, Width
from ..result import Result
from ..rules.choose import choose_rule_in_hand
from ..rules.conclude import conclude
from ..sources.seeds import Seeds, seed_of
from ..sources.values import column, text_labels, to_batch


def interval(
    values: Any,
    *,
    independent: bool = False,
    confidence_level: float = 0.95,
    width: Width = None,
    relative_width: Width = None,
    half_width: Width = None,
    relative_half_width: Width = None,
    warmup: int | str = 0,
    joint: bool = True,
    exempt: Iterable[str] = (),
    method: str = "default",
    scaling: Any = None,
) -> Any:
    """The interval for the mean of all these values, which are one run in its own order.

    Gives a `Result`, or `Results` for a mapping or a data frame. With a width, `converged` says
    whether it is met, and `forecast` how much data would meet it. Under 100 values (20 if they are
    independent) the ends are infinite; `method="classical"` then gives Student's interval.

    >>> import numpy as np
    >>> result = interval(np.random.default_rng(1).exponential(size=20_000), independent=True)
    >>> result.low < 1 < result.high
    True
    """
    request = Request.of(SimpleNamespace(**locals()))
    rule = choose_rule_in_hand(request, independent, method, warmup, scaling)
    batch = to_batch(values, 0)
    if not len(batch):
        raise InputError("there are no values; an interval needs some")
    rule.survey(batch)
    return conclude(rule, "end_of_data", rule.used)


def subsample(
    values: Any,
    *,
    size: int | None = None,
    subsets: int = 2000,
    confidence_level: float = 0.95,
    rng: Any = None,
) -> Result:
    """The fixed-sample subsampling interval of the paper's section 2, for independent values.

    It studentises subsets of `size` values (by default the square root of their number): all of
    them if there are at most `subsets`, and that many random ones otherwise.

    >>> import numpy as np
    >>> subsample(np.random.default_rng(1).pareto(1.5, 5000), rng=1).width > 0
    True
    """
    if labels := text_labels(values):
        raise InputError(
            f"subsample takes one output, but the Series names {checks.listing(labels, 3)}. For a "
            "run of values, pass series.to_numpy()"
        )
    data, level, seed = column(values, 0), checks.level(confidence_level), seed_of(rng)
    size = max(math.isqrt(len(data)), 2) if size is None else checks.count("size", size, least=2)
    if size >= len(data):
        raise InputError(f"subsets of {size} need more than {size} values; got {len(data)}")
    subsets = checks.count("subsets", subsets)
    low, high = subsample_interval(data, size, subsets, level, Seeds(seed).generator())
    if np.isfinite(high) and np.isin(data, (0, 1)).all():
        low, high = max(low, 0.0), min(high, 1.0)
    warnings = {"constant": "too many subsets are constant"} if np.isinf(high) else {}
    return Result(
        estimate=float(data.mean()),
        low=low,
        high=high,
        n=len(data),
        n_total=len(data),
        converged=False,
        reason="end_of_data",
        warnings=tuple(warnings.values()),
        warning_codes=tuple(warnings),
        confidence_level=level,
        basis=None if warnings else "subsets",
        standard_error=float(np.std(data, ddof=1)) / math.sqrt(len(data)) or None,
        effective_samples=float(len(data)),
        method=f"subsample(size={size}, subsets={subsets})",
        seed=seed,
    )
