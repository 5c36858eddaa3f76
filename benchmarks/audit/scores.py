"""Run a study many times, and count what went wrong."""

import collections
import logging
import traceback
from dataclasses import dataclass, field

import numpy as np

from .studies import draw_study

SLACK = 0.03
"""Unwarned misses may pass the level's own rate by this much: to 8% at 95%."""


@dataclass(frozen=True)
class Score:
    index: int
    words: str
    level: float
    runs: int
    silent_seeds: tuple[int, ...] = ()
    """Those of the runs that missed with no warning."""
    misses: int = 0
    needless: collections.Counter[str] = field(default_factory=collections.Counter)
    """Of the runs that covered: how many had each warning, and under "" how many had any."""
    n: float = 0.0
    """The median."""
    cost: float | None = None
    """That over what a known variance needs."""
    excuse: str | None = None
    error: str | None = None
    """What a run raised."""

    @property
    def silent(self) -> float:
        return len(self.silent_seeds) / self.runs

    @property
    def limit(self) -> float:
        return 1 - self.level + SLACK

    @property
    def false_alarms(self) -> float:
        """The fraction of runs that were warned though they covered, if the study covers."""
        return self.needless[""] / self.runs if self.misses <= self.limit * self.runs else 0.0


def score(seed: int, index: int, run_seeds: range) -> Score:
    """The study of an audit's `seed` at this `index`, run once for each of the `run_seeds`."""
    logging.getLogger("stopwise").setLevel(logging.ERROR)
    study, outcomes = draw_study(seed, index), {}
    for run_seed in run_seeds:
        try:
            outcomes[run_seed] = study.judge(study.run(run_seed))
        except Exception:
            error = traceback.format_exc(limit=-1).strip()
            return Score(index, study.words, study.level, 1, (run_seed,), error=error)
    covered = [one for one in outcomes.values() if not one.missed]
    needless = collections.Counter(code for one in covered for code in one.warnings)
    needless[""] = sum(bool(one.warnings) for one in covered)
    n = float(np.median([one.n for one in outcomes.values()]))
    silent = {k: one.n for k, one in outcomes.items() if one.missed and not one.warnings}
    return Score(
        index=index,
        words=study.words,
        level=study.level,
        runs=len(outcomes),
        silent_seeds=tuple(silent),
        misses=len(outcomes) - len(covered),
        needless=needless,
        n=n,
        cost=study.oracle and n / study.oracle,
        excuse=study.excuse(float(np.median([*silent.values()] or n))),
    )
