"""The model, the options, the level and the width of a study, drawn at random."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

import stopwise

from .outcomes import RARE_EVENTS
from .pools import Generator, Pool, draw_pool, log_uniform, pick, with_gaps

LEVELS = (0.95, 0.95, 0.95, 0.95, 0.9, 0.99)
BUDGET = 20_000
FEWEST_JUMPS = 4
"""A run that expects fewer jumps than this often has none, and nothing in it shows them."""


@dataclass(frozen=True)
class Question:
    pool: Pool
    options: dict[str, Any]
    """Those that every entry point takes."""
    oracle: float
    """The n at which a known variance would reach the width, for one system."""

    @property
    def level(self) -> float:
        return self.options["confidence_level"]

    @property
    def statistic(self) -> Any:
        return self.options.get("statistic", stopwise.Mean())

    def truth(self, scenario: int) -> float:
        values = self.pool.values[scenario]
        return value_of(self.statistic, values[~np.isnan(values)])

    @property
    def width(self) -> float:
        """The full width, which for a variance is in the square of the unit."""
        spread = self.pool.spread
        unit = 2 * spread**2 if self.statistic == stopwise.Variance() else spread
        return 2 * stats.norm.isf((1 - self.level) / 2) * unit / math.sqrt(self.oracle)

    @property
    def for_a_run(self) -> dict[str, Any]:
        """Cheap draws are stopped by the rule that replications get."""
        fewest = 30 if self.options.get("method") else 20
        return self.options | {"width": self.width, "min_samples": fewest, "max_samples": BUDGET}

    def excuse(self, n: float) -> str | None:
        """The known failure that a sample of n values of this model is open to, if any."""
        if "bounds" in self.options and self.statistic == stopwise.Mean():
            return None
        if n * self.pool.rarest < FEWEST_JUMPS:
            return RARE_EVENTS
        return None

    def __str__(self) -> str:
        options = ", ".join(f"{key}={_short(value)}" for key, value in self.options.items())
        return f"{self.pool}; {options}; a width for n = {self.oracle:g}"


def _short(value: object) -> str:
    return "(...)" if isinstance(value, tuple) else getattr(value, "label", None) or repr(value)


def value_of(statistic: Any, values: np.ndarray) -> float:
    """A statistic of a whole pool."""
    if isinstance(statistic, stopwise.Quantile | stopwise.ExpectedShortfall):
        quantile = float(np.quantile(values, statistic.p, method="inverted_cdf"))
        if isinstance(statistic, stopwise.Quantile):
            return quantile
        return quantile + float(np.maximum(values - quantile, 0).mean()) / (1 - statistic.p)
    functions = {"mean": np.mean, "variance": np.var, "sd": np.std}
    return float(functions[statistic.label](values))


def _statistic(rng: Generator) -> Any:
    p = pick(rng, (0.1, 0.5, 0.75, 0.9, 0.95))
    kinds = [stopwise.Quantile(p), stopwise.Quantile(p), stopwise.ExpectedShortfall(p)]
    return pick(rng, [*kinds, stopwise.Variance(), stopwise.StandardDeviation()])


def _statement(rng: Generator, pool: Pool) -> dict[str, Any]:
    """Something true that the user may know of the model."""
    known: list[dict[str, Any]] = [{"bounds": (np.nanmin(pool.values), np.nanmax(pool.values))}]
    if pool.is_light:
        known += [{"assume": "ordinary"}] * 2
    if pool.tail_index:
        known += [{"assume": stopwise.TailIndex(pool.tail_index, "both")}] * 2
    return pick(rng, known)


def draw_question(rng: Generator, statistics: bool = True, gaps: bool = True) -> Question:
    """A question that may ask for other `statistics` than the mean, or have missing values."""
    pool, options = draw_pool(rng), {"confidence_level": pick(rng, LEVELS)}
    if statistics and rng.random() < 0.3:
        options["statistic"] = _statistic(rng)
    elif gaps and rng.random() < 0.2:
        pool, options["nan_policy"] = with_gaps(rng, pool), "omit"
    if rng.random() < 0.35:
        options |= _statement(rng, pool)
    return Question(pool, options, log_uniform(rng, 10, 1500))
