"""Each kind of output of an event simulation, at a stop, over a ladder of widths."""

import functools
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

import stopwise
from stopwise.sources.combined import difference

from ..event_queue import Design
from ..pages import short, table
from .cases import on_all_cores, seed_for

RUNS = 200
PLAIN, PRIORITIES, BACKLOG = Design(), Design(urgent=0.2), Design(backlog=500)
PARETO, BUFFER = Design(rate=0.6, tail=3), Design(room=10)
TOP = stopwise.Quantile(0.9)


class Case(NamedTuple):
    model: str
    what: str
    source: stopwise.Source
    truth: float
    widest: float
    """The first half width of the ladder, as a fraction of the true value."""
    options: dict[str, Any]


def _mean(model: str, design: Design, output: str, widest: float, **options: Any) -> Case:
    kinds = {"queue": "a level", "served": "a count", "turned away": "a count"}
    what = f"{output} ({kinds.get(output, 'a value')})"
    # The other outputs set the windows, as they do in a study that reports them all.
    source = design.source(*dict.fromkeys([output, "queue", "wait"]))
    options["statistic"] = stopwise.Mean(of=output)
    return Case(model, what, source, design.mean(output), widest, options)


def _quantile(model: str, design: Design, output: str, widest: float) -> Case:
    source, truth = design.source(output), design.quantile(output, TOP.p)
    return Case(model, f"{output}, quantile 0.9", source, truth, widest, {"statistic": TOP})


def _faster(model: str, design: Design, output: str, widest: float, is_top: bool = False) -> Case:
    """The difference that a server who is a tenth quicker makes."""
    both = replace(design, service=0.9), design
    source = difference(*(one.source(output) for one in both), common=True, relative=False)
    if is_top:
        truth = both[0].quantile(output, TOP.p) - both[1].quantile(output, TOP.p)
        return Case(
            model,
            f"difference in {output}, quantile 0.9",
            source,
            truth,
            widest,
            {"statistic": TOP},
        )
    truth = both[0].mean(output) - both[1].mean(output)
    return Case(model, f"difference in {output}", source, truth, widest, {})


def _cases() -> list[Case]:
    return [
        _mean("Priorities", PRIORITIES, "wait", 0.4),
        _mean("Priorities", PRIORITIES, "urgent wait", 0.3),
        _mean("Priorities", PRIORITIES, "queue", 0.4),
        _mean("Priorities", PRIORITIES, "served", 0.05),
        _mean("Pareto(3) service", PARETO, "wait", 0.6),
        _mean("Pareto(3) service", PARETO, "queue", 0.6),
        _mean("A backlog of 500", BACKLOG, "wait", 0.5),
        _mean("A backlog of 500", BACKLOG, "queue", 0.5),
        _mean("Room for 10, which 0.6% find full", BUFFER, "turned away", 1.2),
        _mean("Eight copies", PLAIN, "wait", 0.4, copies=8),
        _mean("Eight copies", PLAIN, "queue", 0.4, copies=8),
        _quantile("A backlog of 500", BACKLOG, "wait", 0.5),
        _quantile("M/M/1", PLAIN, "wait", 0.4),
        _quantile("M/M/1", PLAIN, "queue", 0.6),
        _faster("M/M/1", PLAIN, "wait", 0.8),
        _faster("M/M/1", PLAIN, "queue", 0.8),
        _faster("M/M/1", PLAIN, "wait", 1.6, is_top=True),
        _faster("Pareto(3) service", PARETO, "wait", 1.6),
    ]


def event_simulations() -> str:
    rows = []
    for case in _cases():
        widths = [2 * case.widest * abs(case.truth) / times for times in (1, 2, 4)]
        seed = seed_for((case.model, case.what))
        options = {"mean": case.truth, "widths": widths, "runs": RUNS, "rng": seed}
        ladder = stopwise.study(case.source, **options, **case.options)
        cells = (f"{one.coverage:.3f} ({short(one.samples_median)})" for one in ladder.values())
        rows.append([case.model, case.what, f"{case.widest:.0%}", *cells])
        print(*rows[-1], sep=" | ", flush=True)
    header = ["Queue", "Estimate", "First half width", "At that", "At a half", "At a quarter"]
    return table(header, rows)


def _customers(half_width: float, seed: int) -> list[int]:
    """The customers that the mean wait takes: as an output on a clock, and as a path."""

    def waits(rng: np.random.Generator) -> Any:
        wait, last_size = 0.0, 0.0
        for gap, size, _ in PLAIN.customers(rng):
            wait, last_size = max(wait + last_size - gap, 0.0), size
            yield wait

    options = {"relative_half_width": {"wait": half_width}, "rng": seed}
    on_clock = stopwise.run(PLAIN.source(), **options)["wait"]
    as_path = stopwise.run(stopwise.path(waits), relative_half_width=half_width, rng=seed)
    return [on_clock.n + on_clock.warmup, as_path.n_total]


def event_simulations_against_paths() -> str:
    rows = []
    for half_width in (0.4, 0.2, 0.1):
        counts = on_all_cores(functools.partial(_customers, half_width), "against paths", 100)
        on_clock, as_path = np.mean(counts, axis=0)
        rows.append(
            [f"{half_width:.0%}", short(on_clock), short(as_path), f"{on_clock / as_path:.2f}"]
        )
    return table(["Half width", "`steady_state`", "`path`", "Ratio"], rows)
