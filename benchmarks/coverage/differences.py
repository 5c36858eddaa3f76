"""A ratio of two differences, with skewed costs, against Fieller's interval."""

import functools
import math

import numpy as np
from scipy import stats

import stopwise

from ..pages import short, table
from .cases import on_all_cores

RUNS, FRACTIONS = 400, (0.5, 0.25, 0.12)
"""The fractions are relative half widths."""
RATIO = stopwise.FunctionOfDifferences(lambda cost, effect: cost / effect)


def _gamma(rng, n):
    return rng.gamma(1, 11_000, n), rng.normal(0.1, 0.2, n)


def _lognormal(rng, n):
    severity = rng.normal(size=n)
    return 1000 * np.exp(1.5 * severity), 0.3 + 0.1 * severity + rng.normal(0, 0.2, n)


def _complications(rng, n):
    is_bad = rng.random(n) < 0.03
    return rng.gamma(4, 250, n) + 40_000 * is_bad, rng.normal(0.3, 0.1, n) - 2 * is_bad


def _pareto(rng, n):
    return 1000 * (1 + rng.pareto(2.5, n)), rng.exponential(0.2, n)


CASES = {
    "Exponential extra costs, and a noisy effect": (_gamma, 110_000),
    "Lognormal extra costs, sigma 1.5": (_lognormal, 1000 * math.exp(1.125) / 0.3),
    "A dear complication in 3%": (_complications, 2200 / 0.24),
    "Pareto(2.5) extra costs": (_pareto, 1000 * 2.5 / 1.5 / 0.2),
}
"""What the treatment adds to the cost and to the effect, and the ratio of their means."""


def _arm(extra, is_treated: bool) -> stopwise.Source:
    def draw(rng, n):
        cost, effect = 3000 * rng.lognormal(size=n), rng.normal(8, 0.5, n)
        more_cost, more_effect = extra(rng, n) if is_treated else (0, 0)
        return {"cost": cost + more_cost, "effect": effect + more_effect}

    return stopwise.iid(draw)


def _fieller(extra, fraction: float, seed: int) -> tuple[float, float, int]:
    """Fieller's interval at the first pair, from the twentieth on, where it is narrow enough."""
    top, bottom = extra(np.random.default_rng(seed), 50_000)
    n = np.arange(1, len(top) + 1)
    a, b = np.cumsum(top) / n, np.cumsum(bottom) / n
    scale = stats.t.ppf(0.975, np.maximum(n - 1, 1)) ** 2 / np.maximum(n - 1, 1)
    aa, ab, bb = (
        (np.cumsum(x * y) / n - mean_x * mean_y) * scale
        for x, y, mean_x, mean_y in ((top, top, a, a), (top, bottom, a, b), (bottom, bottom, b, b))
    )
    with np.errstate(all="ignore"):
        middle = (a * b - ab) / (b * b - bb)
        half = np.sqrt(middle**2 - (a * a - aa) / (b * b - bb))
    stop = int(((b * b > bb) & (half <= fraction * abs(a / b)) & (n >= 20)).argmax())
    return middle[stop] - half[stop], middle[stop] + half[stop], stop + 1


def _trial(extra, seed: int) -> list[list[tuple[float, float, int]]]:
    def ours(fraction: float) -> tuple[float, float, int]:
        arms = _arm(extra, True), _arm(extra, False)
        options = {"relative_half_width": fraction, "min_samples": 20, "rng": seed}
        found = stopwise.compare(*arms, statistic=RATIO, **options)
        return found.low, found.high, found.n

    return [list(map(ours, FRACTIONS)), [_fieller(extra, x, seed) for x in FRACTIONS]]


def ratios_of_differences() -> str:
    rows = []
    for name, (extra, truth) in CASES.items():
        found = np.array(on_all_cores(functools.partial(_trial, extra), name, RUNS))
        for rule, (low, high, n) in zip(
            ("default", "Fieller"), found.transpose(1, 3, 0, 2), strict=True
        ):
            each = zip(
                ((low <= truth) & (truth <= high)).mean(axis=0), np.median(n, 0), strict=True
            )
            rows.append([name, rule, *(f"{hits:.3f} ({short(size)})" for hits, size in each)])
    return table(["Case", "Rule", *(f"Within {x:.0%}" for x in FRACTIONS)], rows)
