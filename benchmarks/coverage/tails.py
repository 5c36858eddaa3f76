"""Quantiles and expected shortfall."""

import functools
import math

import numpy as np
from scipy import stats

import stopwise
from stopwise import ExpectedShortfall, Quantile, models

from .. import peers
from ..pages import short, table
from .cases import Case, on_all_cores, sampler
from .default_rule import cell

Z = stats.norm.ppf(0.975)
QUEUE, AR, AR_SD = models.mm1(0.8), models.ar1(0.9), (1 - 0.9**2) ** -0.5
RUNS = 400


def _queue_quantile(p: float) -> float:
    return max(math.log(0.8 / (1 - p)) / 0.2, 0)


def _mg1_quantile(p: float, load: float, alpha: float) -> float:
    """The wait is a geometric sum of residual services: Pollaczek and Khinchine, by an FFT."""
    step, size, least = 0.002, 2**22, 1 - 1 / alpha
    x = step * (np.arange(size) + 0.5)
    beyond = np.where(x < least, 1 - x, (least / x) ** (alpha - 1) / alpha)
    residual = -np.diff(beyond, prepend=1.0)
    law = np.fft.irfft((1 - load) / (1 - load * np.fft.rfft(residual)))
    return float(np.interp(p, np.cumsum(law), x))


def _independent(name: str, law, p: float) -> tuple[Case, float, float]:
    """Widths that a known variance would reach with 50, 200 and 800 values in the tail."""
    true, tail = law.ppf(p), min(p, 1 - p)
    counts = [k / min(tail, 0.025) for k in (50, 200, 800)]
    widths = tuple(2 * Z * math.sqrt(p * (1 - p) / n) / law.pdf(true) for n in counts)
    return Case(name, stopwise.iid(law), widths[-1], true, widths), p, counts[-1]


def _row(name, source, p, true, width, needed=None) -> tuple[Case, float, float | None]:
    return Case(name, source, width, true), p, needed


def _quantile_cases():
    yield _independent("normal", stats.norm(), 0.5)
    yield _independent("Cauchy", stats.cauchy(), 0.9)
    yield _independent("Pareto(1.5)", stats.pareto(1.5), 0.99)
    for p in (0.5, 0.95):
        law = stats.geom(0.02)
        yield _row("geometric, mean 50", stopwise.iid(law), p, law.ppf(p), 1.5 / (1.2 - p) ** 0.5)
    for p, needed in ((0.5, 177e3), (0.9, 194e3), (0.99, 612e3)):
        true = _queue_quantile(p)
        yield _row("M/M/1, load 0.8", QUEUE, p, true, true / 10, needed)
    for p, needed in ((0.05, 59e3), (0.5, 32e3)):
        yield _row("AR(1) 0.9", AR, p, AR_SD * stats.norm.ppf(p), AR_SD / 10, needed)
    for p, share in ((0.9, 0.1), (0.999, 0.8)):
        true = _mg1_quantile(p, 0.5, 3)
        yield _row("M/G/1, load 0.5, Pareto(3)", models.mg1(), p, true, share * true)
    for p in (0.5, 0.95):
        yield _row("fractional noise, H 0.8", models.fgn(), p, stats.norm.ppf(p), 0.7)


def quantiles() -> str:
    rows = []
    for case, p, needed in _quantile_cases():
        ladder = case.ladder(f"quantile {p}", RUNS, statistic=Quantile(p))
        last = list(ladder.values())[-1]
        cells = [f"{width:.3g}: {cell(study)}" for width, study in ladder.items()]
        rows.append([case.name, p, *cells, f"{last.samples_median / needed:.2f}" if needed else ""])
    return table(["Case", "p", "Wide", "Middle", "Narrow", "Samples / needed"], rows)


def shortfalls() -> str:
    def pareto(alpha: float, p: float) -> float:
        return stats.pareto(alpha).ppf(p) * alpha / (alpha - 1)

    normal = stats.norm.pdf(stats.norm.ppf(0.95)) / 0.05
    rows = []
    for name, source, p, true, share in (
        ("exponential", models.exponential(), 0.99, 1 + math.log(100), 0.04),
        ("Pareto(2.5)", stopwise.iid(stats.pareto(2.5)), 0.99, pareto(2.5, 0.99), 0.15),
        ("Pareto(1.5)", stopwise.iid(stats.pareto(1.5)), 0.95, pareto(1.5, 0.95), 0.3),
        ("AR(1) 0.9", AR, 0.95, AR_SD * normal, 0.08),
        ("M/M/1, load 0.8", QUEUE, 0.9, _queue_quantile(0.9) + 5, 0.25),
        ("fractional noise, H 0.8", models.fgn(), 0.95, normal, 0.4),
    ):
        case = Case(name, source, share * true, true)
        ladder = case.ladder(f"shortfall {p}", RUNS, statistic=ExpectedShortfall(p))
        rows.append([name, p, *(f"{width:.3g}: {cell(study)}" for width, study in ladder.items())])
    return table(["Case", "p", "Wide", "Middle", "Narrow"], rows)


def _intervals(source, p: float, n: int, seed: int) -> list[tuple[float, float]]:
    values = sampler(source, seed)(n)
    ours = [stopwise.interval(values, statistic=Quantile(p), assume=x) for x in (None, "ordinary")]
    true = _queue_quantile(p) if source.mean else AR_SD * stats.norm.ppf(p)
    # An excursion ends when the run is back at its median.
    cycles = np.cumsum((values > np.median(values)) != (p > 0.5))
    passing = len(np.unique(cycles[(values > true) == (p > 0.5)]))
    ends = [*((one.low, one.high) for one in ours), peers.arviz_quantile(values, p)]
    return [*ends, (ours[0].estimate, passing), (true, bool(ours[0].warnings))]


def quantiles_in_hand() -> str:
    rows = []
    for name, source, p, lengths in (
        ("M/M/1, load 0.8", QUEUE, 0.99, (5000, 25_000, 100_000)),
        ("M/M/1, load 0.8", QUEUE, 0.9, (2500, 10_000)),
        ("AR(1) 0.9", AR, 0.025, (1000, 2000, 10_000)),
    ):
        for n in lengths:
            trial = functools.partial(_intervals, source, p, n)
            found = np.array(on_all_cores(trial, (name, p, n), RUNS)).transpose(1, 2, 0)
            *ends, (estimates, passing), (true, warned) = found
            exact = np.ptp(np.quantile(estimates, [0.025, 0.975]))
            cells = [
                f"{np.mean((low <= true) & (true <= high)):.3f}, "
                f"{np.median(high - low) / exact:.2f}"
                for low, high in ends
            ]
            shares = (f"{x.mean():.0%}" for x in (np.isfinite(ends[0][1] - ends[0][0]), warned))
            rows.append([name, p, short(n), f"{passing.mean():.0f}", *shares, *cells])
    header = ["Path", "p", "n", "Excursions", "Both ends", "Warned"]
    return table([*header, "stopwise", "Assuming ordinary", "ArviZ"], rows)
