"""Repeat a stopping rule and count how often it covers."""

import contextlib
import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks as checks
from .._errors import InputError
from .._version import __version__
from ..record import outputs_of
from ..running.parcel import Parcel
from ..running.pool import WAITING
from ..running.workers import pool_for
from ..sources.base import Source
from ..sources.seeds import STUDY, Seeds, seed_of
from .run import run


@dataclass(frozen=True, kw_only=True)
class Study:
    """Shares are of all runs. A run that ended early counts with the interval that it gave."""

    runs: int
    coverage: float
    coverage_low: float
    """With `coverage_high`, the exact 95% binomial interval."""
    coverage_high: float
    missed_low: float
    """The interval lay wholly below the mean."""
    missed_high: float
    converged: float
    unbounded: float
    """The interval was infinite, and so covered."""
    warned: float
    silent_misses: float
    """Converged, carried no warning, and missed."""
    samples_median: float
    samples_mean: float
    samples_p90: float
    seed: int
    version: str = __version__

    def to_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    def __str__(self) -> str:
        return (
            f"coverage   {self.coverage:.3f} in {self.runs:,} runs "
            f"(95% binomial interval {self.coverage_low:.3f} to {self.coverage_high:.3f})\n"
            f"misses     {self.missed_low:.1%} below the mean, {self.missed_high:.1%} above it; "
            f"{self.silent_misses:.1%} converged without a warning and missed\n"
            f"converged  {self.converged:.1%}; {self.unbounded:.1%} had no interval; "
            f"{self.warned:.1%} carried a warning\n"
            f"samples    median {self.samples_median:,.0f}, mean {self.samples_mean:,.0f}, "
            f"90th percentile {self.samples_p90:,.0f}\n"
            f"seed       {self.seed}"
        )


def _trials(parcel: Parcel, indices: range) -> list[tuple[float, ...]]:
    experiment, options, mean, seeds = parcel.content
    rows: list[tuple[float, ...]] = []
    for index in indices:
        seed = seed_of(seeds.child(STUDY, index).generator())
        if isinstance(experiment, Source):
            result = run(experiment, rng=seed, **options)
        else:
            result = experiment(seed)
        if result.reason == "interrupted":
            raise KeyboardInterrupt
        if result.error is not None:
            result.error.add_note(f"In run {index} of the study, with rng={seed}.")
            raise result.error
        pairs = _with_means(result, mean)
        rows.append(
            (
                any(one.high < true for one, true in pairs),
                any(one.low > true for one, true in pairs),
                result.converged,
                any(np.isinf(one.width) for one, _ in pairs),
                any(set(one.warning_codes) - {"classical"} for one, _ in pairs),
                result.n_total,
            )
        )
    return rows


def _with_means(result: Any, mean: Any) -> list[tuple[Any, float]]:
    outputs = {one.name: one for one in outputs_of(result)}
    if not isinstance(mean, Mapping):
        return [(one, mean) for one in outputs.values()]
    if not mean.keys() <= outputs.keys():
        raise InputError(
            f"mean names {checks.listing(mean)}, but the outputs are {checks.listing(outputs)}"
        )
    return [(outputs[name], true) for name, true in mean.items()]


def study(
    source: Source | Callable[[int], Any],
    *,
    mean: float | Mapping[str, float] | None = None,
    runs: int = 1000,
    rng: Any = None,
    workers: int | None = None,
    executor: Any = None,
    progress: Callable[[int], object] | None = None,
    **options: Any,
) -> Study:
    """Repeat `run(source, **options)` on all cores and compare each interval with the true mean.

    Built-in models know their `mean`. In place of a source, pass a function that takes a seed and
    returns a result, to study `interval`, `compare` or `ratio`. `progress` gets the runs done.

    >>> from stopwise import models, study
    >>> study(models.normal(), width=0.2, runs=50, rng=1, workers=1).converged
    1.0
    """
    from scipy.special import betaincinv

    if not isinstance(source, Source) and (options or not callable(source)):
        raise InputError("study takes a source with the options of run, or a function of a seed")
    if "checkpoint" in options:
        raise InputError("the runs of a study cannot share a checkpoint; leave it out")
    mean = getattr(source, "mean", None) if mean is None else mean
    if mean is None:
        raise InputError("a study needs the true mean of this source: give mean")
    for true in mean.values() if isinstance(mean, Mapping) else [mean]:
        checks.number("mean", true)
    runs, seed = checks.count("runs", runs), seed_of(rng)
    content = (source, options, mean, Seeds(seed))
    pool = pool_for(-1 if workers is None and executor is None else workers, executor, content)
    size = min(max(runs // (16 * pool.window), 1), 25) if pool else 1
    jobs = (range(i, min(i + size, runs)) for i in range(0, runs, size))
    rows: list[tuple[float, ...]] = []
    with contextlib.closing(pool) if pool else contextlib.nullcontext():
        local = (_trials(Parcel(None, content), job) for job in jobs)
        for some in pool.ordered(_trials, jobs) if pool else local:
            if some is not WAITING:
                rows += some
                if progress:
                    progress(len(rows))
    table = np.array(rows, dtype=float).T
    (below, above, converged, unbounded, warned), samples = table[:5].astype(bool), table[5]
    missed = below | above
    hits = runs - int(missed.sum())
    return Study(
        runs=runs,
        coverage=hits / runs,
        coverage_low=float(betaincinv(hits, runs - hits + 1, 0.025)) if hits else 0.0,
        coverage_high=float(betaincinv(hits + 1, runs - hits, 0.975)) if hits < runs else 1.0,
        missed_low=float(below.mean()),
        missed_high=float(above.mean()),
        converged=float(converged.mean()),
        unbounded=float(unbounded.mean()),
        warned=float(warned.mean()),
        silent_misses=float((missed & converged & ~warned).mean()),
        samples_median=float(np.median(samples)),
        samples_mean=float(samples.mean()),
        samples_p90=float(np.quantile(samples, 0.9)),
        seed=seed,
    )
