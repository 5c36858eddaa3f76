"""How often `solve` keeps its promise, against exact answers, and what it costs."""

import functools
import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import stopwise

from ..pages import short, table
from ..promise import is_kept
from .cases import on_all_cores

RUNS = 400
JUST_OVER = 1.01
"""A value lies this many tolerances from the target, so that calling it wrongly is a fault."""
OFFERED, EFFECT, DEMAND = 2.5, 0.5, 20
CALLS = 1000
"""The load of a call centre: so large that some calls wait with 50 spare servers. A sweep could not
settle a scenario in which none did."""
Generator = np.random.Generator


def waits(rng: Generator, servers: int) -> Iterator[list[float]]:
    """An M/M/c queue that starts empty. Its services have the mean 1."""
    free_at, now = [0.0] * servers, 0.0
    while True:
        found = []
        for gap, service in rng.exponential((1 / OFFERED, 1), (1024, 2)).tolist():
            now += gap
            start = max(now, free_at[0])
            heapq.heapreplace(free_at, start + service)
            found.append(start - now)
        yield found


def erlang_wait(servers: int, offered: float = OFFERED) -> float:
    if servers <= offered:
        return math.inf
    blocked = stats.poisson.pmf(servers, offered) / stats.poisson.cdf(servers, offered)
    delayed = blocked / (1 - offered / servers * (1 - blocked))
    return delayed / (servers - offered)


def rejections(rng: Generator, n: int, size: int) -> np.ndarray:
    """Whether a two-sided t test at 5% finds the effect, in each of n trials with two arms."""
    freedom = 2 * size - 2
    t = rng.normal(EFFECT * math.sqrt(size / 2), 1, n) / np.sqrt(
        rng.chisquare(freedom, n) / freedom
    )
    return np.abs(t) > stats.t.isf(0.025, freedom)


def power(size: int) -> float:
    freedom, shift = 2 * size - 2, EFFECT * math.sqrt(size / 2)
    return stats.ncf.sf(stats.t.isf(0.025, freedom) ** 2, 1, freedom, shift**2)


def shortages(rng: Generator, n: int, stock: int) -> np.ndarray:
    return np.maximum(rng.poisson(DEMAND, n) - stock, 0)


def mean_shortage(stock: int) -> float:
    return float(stats.poisson.sf(np.arange(stock, stock + 200), DEMAND).sum())


def heavy_queue(load: float) -> stopwise.Source:
    return stopwise.models.mg1(load, 3)


class Case(NamedTuple):
    name: str
    model: Any
    parameter: str
    values: Sequence[Any]
    truth: Callable[[Any], float]
    sense: str
    near: Any
    """The value that lies just outside the tolerance."""
    widest: float
    options: dict[str, Any]

    def solved(self, limit: float, tolerance: float, seed: int) -> stopwise.Solution:
        target = {self.sense: limit, "tolerance": tolerance}
        grid = {self.parameter: self.values}
        return stopwise.solve(self.model, grid, rng=seed, **target, **self.options)


STAFFING = Case(
    name="Servers for an M/M/c queue, 2 to 52",
    model=stopwise.path(waits),
    parameter="servers",
    values=range(2, 53),
    truth=erlang_wait,
    sense="at_most",
    near=4,
    widest=0.08,
    options={},
)
POWER = Case(
    name="The size of a t test, 10 to 200",
    model=stopwise.iid(rejections),
    parameter="size",
    values=range(10, 201),
    truth=power,
    sense="at_least",
    near=64,
    widest=0.08,
    options={"min_samples": 20},
)
STOCK = Case(
    name="A stock that 2% of days exceed, 10 to 69",
    model=stopwise.iid(shortages),
    parameter="stock",
    values=range(10, 70),
    truth=mean_shortage,
    sense="at_most",
    near=29,
    widest=0.024,
    options={"min_samples": 20},
)
LOAD = Case(
    name="The load of M/G/1 with Pareto(3) service, 0.05 to 0.95",
    model=heavy_queue,
    parameter="load",
    values=[round(0.05 * k, 2) for k in range(1, 20)],
    truth=lambda load: heavy_queue(load).mean,
    sense="at_most",
    near=0.5,
    widest=0.4,
    options={},
)


def _one_search(case: Case, limit: float, tolerance: float, seed: int) -> tuple[bool, int]:
    found = case.solved(limit, tolerance, seed)
    sign = 1 if case.sense == "at_most" else -1
    excess = [sign * (case.truth(value) - limit) for value in case.values]
    return found.converged and is_kept(found, case.values, excess, tolerance), found.n_total


def solving() -> str:
    rows = []
    for case in (STAFFING, POWER, STOCK, LOAD):
        cells, sign = [], 1 if case.sense == "at_most" else -1
        for times, side in ((1, 1), (2, -1), (4, 1)):
            tolerance = case.widest / times
            limit = case.truth(case.near) - side * sign * JUST_OVER * tolerance
            search = functools.partial(_one_search, case, limit, tolerance)
            kept, samples = np.array(on_all_cores(search, (case.name, times), RUNS)).T
            cells.append(f"{kept.mean():.3f} ({short(np.median(samples))})")
        rows.append([case.name, f"{case.widest:g}", *cells])
        print(*rows[-1], sep=" | ", flush=True)
    return table(["Question", "First tolerance", "At that", "At a half", "At a quarter"], rows)


def _days(rng: Generator, n: int, servers: int) -> np.ndarray:
    """Each day's mean wait over 50 independent customers of a steady M/M/c queue."""
    spare = servers - CALLS
    delayed = rng.binomial(50, erlang_wait(servers, CALLS) * spare, n)
    return rng.gamma(delayed) / spare / 50


def _costs(case: Case, limit: float, has_sweep: bool, seed: int) -> list[float]:
    found = case.solved(limit, case.widest, seed)
    costs = [len(found.tried), found.n_total, math.nan]
    if has_sweep:
        options = {"threshold": limit, "half_width": case.widest, "joint": True, **case.options}
        grid = {case.parameter: case.values}
        swept = stopwise.sweep(case.model, grid, rng=seed, **options)
        if not swept.converged:
            raise RuntimeError(f"the sweep fell short, so it gives no figure:\n{swept}")
        costs[2] = swept.n_total
    return costs


def cost_of_solving() -> str:
    trial = POWER._replace(widest=0.02, options=POWER.options | {"bounds": (0, 1)})
    days = STAFFING._replace(model=stopwise.iid(_days), widest=0.01, options={"min_samples": 20})
    days = days._replace(values=range(CALLS + 1, CALLS + 52))
    more_days = days._replace(values=range(CALLS + 1, CALLS + 511))
    questions = [
        ("A power of 0.8, within 0.02", trial, 0.8, True),
        ("The same, over more sizes", trial._replace(values=range(10, 1920)), 0.8, False),
        ("A day's mean wait of 0.1, within 0.01", days, 0.1, True),
        ("The same, over more servers", more_days, 0.1, False),
    ]
    rows = []
    for name, case, limit, has_sweep in questions:
        each = on_all_cores(functools.partial(_costs, case, limit, has_sweep), name, 10)
        tried, ours, swept = np.mean(each, axis=0)
        against = [short(swept), f"{ours / swept:.2f}"] if has_sweep else ["", ""]
        rows.append([name, f"{len(case.values):,}", f"{tried:.1f}", short(ours), *against])
    return table(["Question", "Values", "Tried", "Replications", "Joint sweep", "Ratio"], rows)
