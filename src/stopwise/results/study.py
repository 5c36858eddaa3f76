"""What a coverage study gives back."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._utils.batch import Array
from .._utils.version import __version__


@dataclass(frozen=True, kw_only=True, repr=False)
class Study:
    """How often an interval held the true mean. A run that ended early counts with what it gave.

    Attributes
    ----------
    runs : int
        How many were made. The fractions below are of all of them.
    coverage, coverage_low, coverage_high : float
        The fraction that held the mean, and its exact 95% binomial interval.
    missed_low, missed_high : float
        Those whose interval lay wholly below the mean, and wholly above it.
    converged, unbounded, warned : float
        Those that met the width, that had an infinite interval, and that carried a warning.
    silent_misses : float
        Those that converged with no warning, and missed.
    samples_median, samples_mean, samples_p90 : float
        Of each run's `n_total`.
    seed, version
        What repeats the study.
    """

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

    @classmethod
    def of(cls, table: Array, seed: int) -> "Study":
        """The study from rows of: below, above, converged, unbounded, warned and samples."""
        from ..stats.intervals.binomial import clopper_pearson

        runs = table.shape[1]
        (below, above, converged, unbounded, warned), samples = table[:5].astype(bool), table[5]
        missed = below | above
        hits = runs - int(missed.sum())
        low, high = clopper_pearson(hits, runs, 0.95)
        return cls(
            runs=runs,
            coverage=hits / runs,
            coverage_low=low,
            coverage_high=high,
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

    def to_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    def __repr__(self) -> str:
        return f"<Study: coverage {self.coverage:.3f} in {self.runs:,} runs>"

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


class Ladder(Mapping[float, Study]):
    """A `Study` for each of several widths, from the widest down."""

    def __init__(self, studies: Iterable[tuple[float, Study]]) -> None:
        self._studies = dict(studies)

    def __getitem__(self, width: float) -> Study:
        return self._studies[width]

    def __iter__(self) -> Iterator[float]:
        return iter(self._studies)

    def __len__(self) -> int:
        return len(self._studies)

    def __repr__(self) -> str:
        each = (f"{one.coverage:.3f} at width {width:g}" for width, one in self.items())
        return f"<Ladder: coverage {', '.join(each)}>"

    def to_dict(self) -> dict[str, Any]:
        return {"studies": [{"width": width} | one.to_dict() for width, one in self.items()]}

    def __str__(self) -> str:
        lines = ["    width  coverage    95% interval  converged  warned  silent misses    samples"]
        lines += [
            f"{width:9.4g}{s.coverage:10.3f}{s.coverage_low:7.3f} to {s.coverage_high:.3f}"
            f"{s.converged:11.1%}{s.warned:8.1%}{s.silent_misses:15.1%}{s.samples_median:11,.0f}"
            for width, s in self.items()
        ]
        first = next(iter(self.values()))
        return "\n".join([*lines, f"{first.runs:,} runs, median samples, seed {first.seed}"])
