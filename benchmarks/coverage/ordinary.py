"""Ordinary output, with and without the assumption, beside the tools that people use for it now."""

import functools
import logging
import math
import warnings

import numpy as np
from loky import get_reusable_executor

import stopwise
from stopwise import models

from .. import peers
from ..pages import table
from . import cases
from .cases import Case, on_all_cores, sampler
from .default_rule import cell
from .simulators import LENGTH, NAMES, OUTPUTS, long_run

RUNS, KIM_RUNS, Z = 400, 100, 1.959964
ASSUMED = {"assume": "ordinary"}
HARD = (cases.PARETO, cases.QUEUE, cases.FGN)
RULES = ("stopwise", 'stopwise, `assume="ordinary"`', "ArviZ", "pymbar", "kim-convergence")


def _ends(values: np.ndarray, independent: bool = False) -> list[tuple[float, float]]:
    """By each of the first four rules."""
    ours = [stopwise.interval(values, independent=independent, **x) for x in ({}, ASSUMED)]
    logging.getLogger("pymbar").setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        theirs = [peers.arviz_interval(values), peers.pymbar_interval(values)]
    return [*((one.low, one.high) for one in ours), *theirs]


def _in_hand(values: np.ndarray, n: int) -> np.ndarray:
    """For each rule, the coverage and the median width over the exact one."""
    stretches, mean = values.reshape(-1, n), values.mean()
    low, high = np.array([_ends(x) for x in stretches[:RUNS]]).T
    exact = 2 * Z * stretches.mean(axis=1).std()
    return np.c_[((low <= mean) & (mean <= high)).mean(axis=1), np.median(high - low, 1) / exact]


def _stopped(values: np.ndarray, needs: list[float], variance: float) -> np.ndarray:
    """For each width and for three rules, the coverage and the median samples over those needed."""

    def pieces(rng):
        start = rng.integers(LENGTH - 2**21)
        return iter(values[start : start + 2**21].reshape(-1, 256))

    source, mean = stopwise.path(pieces), values.mean()
    widths = [2 * Z * math.sqrt(variance / n) for n in needs]
    options = {"mean": mean, "widths": widths, "runs": RUNS, "rng": 1, "workers": 1}
    ladders = [stopwise.study(source, **options, **x) for x in ({}, ASSUMED)]
    rows = []
    for width, needed in zip(widths, needs, strict=True):
        row = [(x[width].coverage, x[width].samples_median / needed) for x in ladders]
        takes = (sampler(source, seed) for seed in range(KIM_RUNS))
        kim = [peers.kim_interval(take, width, "heidel_welch", 10**6) for take in takes]
        low, high, samples, _ = np.array(kim).T
        rows.append([*row, (np.mean((low <= mean) & (mean <= high)), np.median(samples) / needed)])
    return np.array(rows)


def _cells(index: int) -> tuple[np.ndarray, np.ndarray]:
    values = long_run(index)
    variance = 2**13 * values.reshape(-1, 2**13).mean(axis=1).var()
    time = variance / values.var()
    in_hand = [_in_hand(values, n) for n in (2**11, 2**15) if n / time >= 40]
    least = max(200 * time, 2000)
    return np.array(in_hand), _stopped(values, [least, 4 * least], variance)


def _at_a_length(case: Case) -> np.ndarray:
    """The coverage of four rules on 65,536 values."""
    source = case.source
    found = on_all_cores(
        lambda seed: _ends(sampler(source, seed)(2**16), source.independent), case.name, RUNS
    )
    low, high = np.array(found).T
    return ((low <= case.mean) & (case.mean <= high)).mean(axis=1)


def _doubted(source, seed: int) -> bool:
    found = stopwise.interval(
        sampler(source, seed)(2**16), independent=source.independent, **ASSUMED
    )
    return "assumption_doubted" in found.warning_codes


def _summary(cells: np.ndarray, names: list[str]) -> list[str]:
    """`names` has the output of each cell."""
    coverage, times = cells.T
    return [
        f"{coverage.mean():.3f} ({coverage.min():.2f} on {names[coverage.argmin()]})",
        f"{np.exp(np.log(times).mean()):.2f} ({times.max():.1f})",
    ]


def choice() -> str:
    found = list(get_reusable_executor().map(_cells, range(len(OUTPUTS))))
    in_hand, stopped = (np.concatenate(x).swapaxes(0, 1) for x in zip(*found, strict=True))
    fixed_names, stop_names = (
        [name for name, cells in zip(NAMES, each, strict=True) for _ in cells]
        for each in zip(*found, strict=True)
    )
    hard = np.array([_at_a_length(case) for case in HARD]).T
    rows = []
    for k, stop in enumerate((0, 1, None, None, 2)):
        row = _summary(in_hand[k], fixed_names) if k < 4 else ["-", "-"]
        row += ["-", "-"] if stop is None else _summary(stopped[stop], stop_names)
        rows.append([RULES[k], *row, ", ".join(f"{x:.2f}" for x in hard[k]) if k < 4 else "-"])
    header = ["Fixed n: coverage", "Width / exact", "Stopping: coverage", "Samples / needed"]
    return table(["Rule", *header, "Hard cases, fixed n"], rows)


def assumption() -> str:
    """What happens under the assumption, where it holds and where it does not."""
    light = (cases.NORMAL, cases.EXPONENTIAL, cases.MM1, Case("AR(1) 0.9", models.ar1(0.9), 0.2))
    rows = []
    for case in (*light, *HARD):
        ladder = case.ladder("assumed", 2000 if case is cases.MM1 else RUNS, **ASSUMED)
        cells = [f"{width:g}: {cell(study)}" for width, study in ladder.items()]
        warned = list(ladder.values())[-1].warned
        doubted = np.mean(on_all_cores(functools.partial(_doubted, case.source), case.name, RUNS))
        rows.append([case.name, *cells, f"{warned:.0%}", f"{doubted:.1%}"])
    header = ["Case", "Widest", "Middle", "Narrowest", "Warned there", "Doubted at 65,536"]
    return table(header, rows)
