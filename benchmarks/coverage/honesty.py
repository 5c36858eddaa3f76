"""Whether stopwise says so when it cannot keep its promise, and whether its forecasts hold."""

import collections
import functools
import itertools
import math

import numpy as np

import stopwise
from stopwise import models

from ..pages import table
from . import cases
from .cases import Case, on_all_cores
from .default_rule import cell
from .sources import queue


def _walk(rng):
    last = 0.0
    while True:
        values = last + np.cumsum(rng.normal(size=4096))
        last = values[-1]
        yield values


def _drift(slope, power=1):
    def values(rng):
        for start in range(0, 2**62, 4096):
            yield slope * np.arange(start + 1.0, start + 4097) ** power + rng.normal(size=4096)

    return stopwise.path(values)


def _as_independent(case):
    def outcome(seed):
        take, monitor = (
            cases.sampler(case.source, seed),
            stopwise.Monitor(width=case.width, independent=True),
        )
        while not monitor.update(take(4096)):
            pass
        return monitor.result()

    return outcome


def hopeless() -> str:
    pareto = stopwise.iid(lambda rng, n: 1 + rng.pareto(0.8, n))
    cauchy = stopwise.iid(lambda rng, n: rng.standard_cauchy(n))
    endless = queue(0.5, lambda rng, n: (1 + rng.pareto(1.9, n)) * 0.9 / 1.9)
    trials = [
        ("Pareto(0.8)", pareto, 1),
        ("Pareto(0.8)", pareto, 1000),
        ("Cauchy", cauchy, 1),
        ("Cauchy", cauchy, 100),
        ("M/M/1, load 1.05", queue(1.05, lambda rng, n: rng.exponential(size=n)), 100),
        ("M/G/1, load 0.5, Pareto(1.9): no mean wait", endless, 2),
        ("M/G/1, load 0.5, Pareto(1.9): no mean wait", endless, 20),
        ("random walk", stopwise.path(_walk), 100),
        ("unit noise around n^0.2", _drift(1, 0.2), 2),
        ("drift of 0.001 sd a step", _drift(1e-3), 0.5),
        ("drift of 0.00001 sd a step", _drift(1e-5), 0.03),
        ("drift of 0.00001 sd a step", _drift(1e-5), 0.5),
    ]
    runs = [
        (
            name,
            width,
            lambda seed, s=source, w=width: stopwise.run(s, width=w, max_samples=2e5, rng=seed),
        )
        for name, source, width in trials
    ]
    for case in (Case("AR(1) 0.2", models.ar1(0.2), 0.05), cases.AR_PARETO, cases.MG1):
        runs.append((f"{case.name}, declared independent", case.width, _as_independent(case)))
    rows = []
    for name, width, run in runs:
        found = on_all_cores(
            lambda seed, run=run: ((r := run(seed)).converged, r.warning_codes), (name, width), 100
        )
        silent = np.mean([converged and not codes for converged, codes in found])
        counts = collections.Counter(code for _, codes in found for code in codes)
        named = ", ".join(f"`{code}` {n / 100:.0%}" for code, n in counts.most_common(2)) or "none"
        rows.append(
            [name, width, f"{1 - silent:.1%}", f"{np.mean([c for c, _ in found]):.1%}", named]
        )
    return table(
        ["Source", "Width", "Not converged, or warned", "Converged", "Commonest warnings"], rows
    )


def forecasts() -> str:
    rows = []
    for case in cases.BENCHMARK:
        width = case.width / 4 if case in (cases.NORMAL, cases.EXPONENTIAL) else case.width

        def trial(seed, source=case.source, width=width):
            ahead = stopwise.plan(source, width=width, rng=seed).forecast
            if ahead is None:
                return math.nan, math.nan, math.nan, math.nan
            needed = stopwise.run(source, width=width, rng=seed + 2**40, max_samples=1e7).n_total
            return (
                needed < ahead.low,
                needed > ahead.high,
                ahead.likely / needed,
                ahead.high / ahead.low,
            )

        found = np.array(on_all_cores(trial, ("plan", case.name), 60))
        fewer, more, ratio, span = found[~np.isnan(found[:, 0])].T
        shares = [f"{x:.0%}" for x in (1 - fewer.mean() - more.mean(), fewer.mean(), more.mean())]
        rows.append(
            [
                case.name,
                width,
                len(span),
                *shares,
                f"{np.mean((ratio > 0.5) & (ratio < 2)):.0%}",
                f"{np.median(span):.1f}",
            ]
        )
    header = [
        "Case",
        "Width",
        "Forecasts",
        "Held",
        "Took fewer",
        "Took more",
        "Likely within 2 times",
        "High / low",
    ]
    return table(header, rows)


def _seasonal(period: float, rng: np.random.Generator):
    for start in itertools.count(rng.random() * period, 1024):
        yield np.sin(2 * np.pi * (start + np.arange(1024)) / period) + rng.normal(size=1024)


def seasons() -> str:
    rows = []
    for period in (1e2, 1e4, 1e6):
        source = stopwise.path(functools.partial(_seasonal, period))
        ladder = Case(f"{period:,.0f}", source, 0.1, 0.0).ladder("seasons", 200, max_samples=1e5)
        cells = (f"{width:g}: {cell(study)}" for width, study in ladder.items())
        rows.append(
            [f"{period:,.0f}", *cells, f"{max(x.silent_misses for x in ladder.values()):.1%}"]
        )
    return table(["Values in a cycle", "Widest", "Middle", "Narrowest", "Silent misses"], rows)
