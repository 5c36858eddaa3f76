"""The default rule: ladders of widths, levels, scalings, warm-up and data in hand."""

from loky import get_reusable_executor

import stopwise
from stopwise import models

from ..pages import short, table
from . import cases, families
from .cases import BENCHMARK, Case, sampler, seed_for

RUNS = 400


def cell(study: stopwise.Study) -> str:
    """Coverage and median samples, and the share that converged if that is not nearly all."""
    ended = f", {study.converged:.0%} converged" if study.converged < 0.95 else ""
    return f"{study.coverage:.3f} ({short(study.samples_median)}{ended})"


def _ladders(
    some: list[Case], purpose: str, runs: int, silent: bool = False, **options: float
) -> str:
    rows = []
    for case in some:
        ladder = case.ladder(purpose, runs, **options)
        cells = [f"{width:g}: {cell(study)}" for width, study in ladder.items()]
        shares = [max(study.warned for study in ladder.values())]
        shares += [max(study.silent_misses for study in ladder.values())] * silent
        rows.append([case.name, *cells, *(f"{share:.1%}" for share in shares)])
    rungs = ["Widest", "Middle", "Narrowest"] if len(cells) == 3 else ["Wider", "Narrower"]
    return table(["Case", *rungs, "Warned", *["Silent misses"] * silent], rows)


def hard() -> str:
    return _ladders(cases.HARD, "hard", RUNS)


def finest() -> str:
    tables = [
        _ladders([case], "finest", RUNS, max_samples=budget).splitlines()
        for case, budget in zip(cases.FINEST, (3e8, 2e7), strict=True)
    ]
    return "\n".join(tables[0] + tables[1][2:])


def default() -> str:
    return _ladders(BENCHMARK, "default", RUNS)


def held_out() -> str:
    return _ladders(cases.HELD_OUT, "held out", RUNS)


def limit() -> str:
    return _ladders(cases.LIMIT, "limit", RUNS)


def beyond() -> str:
    return _ladders(cases.BEYOND, "beyond", RUNS, silent=True)


def at_random() -> str:
    return families.summary(families.LONG, "fresh", 6, RUNS)


def levels() -> str:
    rows = []
    for case in (cases.NORMAL, cases.PARETO, cases.MG1, cases.FGN):
        row = [case.name]
        for level, runs in ((0.9, 150), (0.99, 300)):
            options = {"confidence_level": level, "width": 1.5 * case.width}
            row.append(cell(case.study(f"level {level}", runs, **options)))
        relative = case.mean and case.study("relative", 150, width=None, relative_width=0.15)
        rows.append([*row, cell(relative) if relative else "mean is 0"])
    return table(["Case", "Level 0.90", "Level 0.99", "Relative width 0.15"], rows)


def scalings() -> str:
    rows = []
    for case in (cases.PARETO, cases.AR_PARETO, cases.MG1, cases.SA):
        squares = "supplied" if case is cases.SA else "sum_of_squares"
        row = [case.name]
        for name in (squares, "sectioning(4)", "batch_means", "random_scaling"):
            if (case, name) == (cases.MG1, "sum_of_squares"):
                row.append("does not apply")
            else:
                options = {"scaling": name, "local_runs": "independent", "width": 3 * case.width}
                row.append(cell(case.study(name, 100, **options)))
        rows.append(row)
    header = [
        "Case",
        "Sum of squares, or supplied",
        "Sectioning, 4 copies",
        "Batch means",
        "Random scaling",
    ]
    return table(header, rows)


def warmup() -> str:
    started_far = [
        Case("M/M/1, load 0.9, 1,000 waiting", models.mm1(waiting=1000), 2),
        Case("AR(1) 0.995, 50 sd away", models.ar1(0.995, start=50 / (1 - 0.995**2) ** 0.5), 1.5),
    ]
    rows = []
    for case in (*started_far, cases.AR_PARETO, cases.MG1):
        auto = case.study("warm-up", 150, width=2 * case.width)
        none = case.study("warm-up", 150, width=2 * case.width, warmup=0)
        rows.append([case.name, cell(auto), cell(none)])
    return table(["Case", "auto", "none"], rows)


def in_hand() -> str:
    rows = []
    for case in [*BENCHMARK[3:-1], *cases.HARD[:2], *cases.HARD[4:]]:
        row = [case.name]
        for n in (1000, 10_000, 100_000):

            def experiment(seed, source=case.source, n=n):
                return stopwise.interval(sampler(source, seed)(n), independent=source.independent)

            where = {"rng": seed_for(case.name, n), "executor": get_reusable_executor()}
            s = stopwise.study(experiment, mean=case.mean, runs=RUNS, **where)
            row.append(f"{s.coverage:.3f} ({s.warned:.0%})")
        rows.append(row)
    return table(["Case", "n = 1,000", "n = 10,000", "n = 100,000"], rows)
