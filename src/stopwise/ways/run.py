"""`run`, and the functions that are `run` on a derived source."""

import contextlib
import math
import os
import time
from collections.abc import Callable, Iterable
from typing import Any

from .. import _checks as checks
from .. import _stored as stored
from .._errors import InputError
from .._signals import Signals
from ..checkpoints.file import Checkpoint
from ..record import outputs_of
from ..request import Request, Width
from ..result import Result, Results, as_pilot
from ..rules.choose import choose_rule, choose_scaling
from ..rules.printed import Algorithm1, Oracle
from ..running.loop import Budget, RuleLoop, log
from ..running.parallel import can_spread
from ..running.printed import PrintedLoop
from ..running.resume import SavingLoop
from ..running.workers import pool_for
from ..sources import combined
from ..sources.base import Source
from ..sources.seeds import seed_of


def run(
    source: Source,
    *,
    width: Width = None,
    relative_width: Width = None,
    confidence_level: float = 0.95,
    max_samples: float | None = None,
    max_time: float | None = None,
    rng: Any = None,
    min_samples: int | None = None,
    warmup: int | str | None = None,
    joint: bool = True,
    exempt: Iterable[str] = (),
    method: str | Algorithm1 | Oracle = "default",
    scaling: Any = None,
    local_runs: str | None = None,
    workers: int | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    checkpoint_interval: float = 30.0,
    progress: Callable[[Any], object] | None = None,
) -> Any:
    """Simulate until the interval for the mean is at most `width` wide, from end to end.

    The mean must exist and the output must settle; its variance may be infinite and its memory
    long. Gives a `Result`, or `Results` for named outputs. If a budget runs out, the simulator
    raises or Ctrl-C is pressed, that is the result so far, with `converged` false.
    docs/reference.md describes every option.

    >>> import stopwise
    >>> result = stopwise.run(stopwise.iid(lambda rng, n: rng.pareto(2.5, n)), width=0.05, rng=1)
    >>> result.converged, result.width <= 0.05
    (True, True)
    """
    _require_source(source)
    request = Request(width, relative_width, confidence_level, joint, exempt).require_width()
    budget, seed = Budget.of(max_samples, max_time, source), seed_of(rng)
    interval = checks.number("checkpoint_interval", checkpoint_interval, above=0)
    if isinstance(method, str) and method == "algorithm1":
        method = Algorithm1()
    with contextlib.ExitStack() as stack:
        signals = stack.enter_context(Signals(defer_termination=checkpoint is not None))
        if isinstance(method, Algorithm1 | Oracle):
            extra = {
                "relative_width": relative_width,
                "min_samples": min_samples,
                "warmup": warmup,
                "local_runs": local_runs,
                "workers": workers != 1 and workers,
                "executor": executor,
                "checkpoint": checkpoint,
                "a ratio": source.is_ratio,
                "several widths": isinstance(request.width, dict),
            }
            if given := [name for name, value in extra.items() if value]:
                raise InputError(
                    f"the paper's rules do not take {', '.join(given)}; use the default method"
                )
            engine = choose_scaling(scaling, source.independent, source)
            source = _as_scaled(source, engine.sections, engine.name)
            arguments = (request.width, request.level, budget, seed, signals)
            return PrintedLoop(method, source, engine, *arguments).run(progress)
        rule = choose_rule(
            request,
            independent=source.independent,
            source=source,
            method=method,
            scaling=scaling,
            local_runs=local_runs,
            warmup=warmup,
            min_samples=min_samples,
        )
        source = _as_scaled(source, rule.settings.copies, rule.settings.scaling)
        pool = pool_for(workers, executor, source)
        if pool:
            stack.callback(pool.close)
            if not (can_spread(source) or rule.settings.local_runs == "independent"):
                log.warning(
                    "stopwise: one path cannot be split; to use the workers, use sectioning"
                )
        if checkpoint is None:
            return RuleLoop(rule, source, pool, budget, seed, signals).run(progress)
        file = stack.enter_context(Checkpoint(checkpoint, "run"))
        saved = file.read()
        if saved is not None and rng is None:
            with file.decoding():
                seed = stored.count(saved["settings"]["seed"], "the seed", most=2**4096)
        loop = SavingLoop(rule, source, pool, budget, seed, signals)
        loop.attach(file, saved, interval)
        return loop.run(progress)


def _require_source(source: Any) -> None:
    if not isinstance(source, Source):
        raise InputError(
            f"expected a source; got {checks.show(source)}. Wrap your simulator in stopwise.iid, "
            "stopwise.replications or stopwise.path, or pass values in hand to stopwise.interval"
        )


def _as_scaled(source: Source, sections: int, scaling: str | None) -> Source:
    """The source with just the parts that the scaling reads."""
    if sections > 1:
        return combined.sections(source, sections)
    return source if scaling == "supplied" else combined.values_only(source)


def compare(a: Source, b: Source, *, common_random_numbers: bool = True, **options: Any) -> Any:
    """Run both systems until the interval for mean(a) - mean(b) is narrow enough.

    Both get the same random streams, which cancels shared noise where they use them alike. One
    observation is one pair. Takes the options of `run`.

    >>> from stopwise import compare, models
    >>> compare(models.mm1(load=0.6), models.mm1(load=0.5), width=0.1, rng=1).low > 0
    True
    """
    _require_source(a)
    _require_source(b)
    return run(combined.difference(a, b, common_random_numbers), **options)


def ratio(
    source: Source, numerator: str | None = None, denominator: str | None = None, **options: Any
) -> Result:
    """Run until the interval for mean(numerator) / mean(denominator) is narrow enough.

    Name two of the source's outputs, or let it give pairs. The denominator's mean must be clear
    of 0. Takes the options of `run`.

    >>> import stopwise
    >>> def cycles(rng, n):
    ...     length = rng.exponential(size=n)
    ...     return length**2, length
    >>> round(stopwise.ratio(stopwise.iid(cycles), width=0.1, rng=1).estimate)
    2
    """
    _require_source(source)
    return run(combined.quotient(source, numerator, denominator), **options)


def plan(
    source: Source, *, max_samples: float | None = None, max_time: float | None = 60, **options: Any
) -> Result | Results:
    """A short pilot run. Its result's `forecast` is the range of samples and time that `run` needs.

    The pilot takes 2**15 observations (2**11 replications). It grows, up to `max_samples`, while it
    has no interval to extrapolate, or while the range is very wide and the pilot still cheap beside
    the run. There is no forecast if the pilot itself reaches the width. Takes the options of `run`.

    >>> from stopwise import models, plan
    >>> plan(models.normal(), width=0.001, rng=1).forecast.likely > 10**7
    True
    """
    _require_source(source)
    size = first = 2**15 if getattr(source, "chunked", True) else 2**11
    most = Budget.of(size * 64 if max_samples is None else max_samples, max_time, source).samples
    options["rng"] = seed_of(options.get("rng"))
    deadline = None if max_time is None else time.monotonic() + max_time
    while True:
        result = run(source, max_samples=min(size, most), max_time=max_time, **options)
        max_time = None if deadline is None else deadline - time.monotonic()
        outputs = [one for one in outputs_of(result) if one.target_width]
        blind = any(math.isinf(one.width) for one in outputs)
        ranges = [one.forecast for one in outputs if one.forecast]
        vague = [ahead.low for ahead in ranges if ahead.high > 300 * ahead.low]
        longer = blind or any(size == first or 40 * size < low for low in vague)
        out_of_time = max_time is not None and max_time <= 0
        if not longer or result.reason != "max_samples" or size >= most or out_of_time:
            break
        size *= 4
    return as_pilot(result) if result.reason in ("max_samples", "max_time") else result
