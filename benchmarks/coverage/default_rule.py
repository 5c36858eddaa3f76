"""The default rule: widths, levels, held-out cases, scalings, warm-up and data in hand."""

import stopwise
from stopwise import models

from ..pages import short, table
from . import cases
from .cases import BENCHMARK, Case, sampler, seed_for


def cell(study: stopwise.Study) -> str:
    """Coverage and median samples, and the share that converged if that is not all."""
    ended = f", {study.converged:.1%} converged" if study.converged < 0.9995 else ""
    return f"{study.coverage:.3f} ({short(study.samples_median)}{ended})"


def full_table(some: list[Case], purpose: str, runs: int) -> str:
    header = ["Case", "Width", "Coverage", "95% interval", "Below", "Above", "Converged", "Warned"]
    header += ["Median", "Mean", "90%"] + (["Target"] if some[0].target else [])
    rows = []
    for case in some:
        s = case.study(purpose, runs)
        shares = [f"{x:.1%}" for x in (s.missed_low, s.missed_high, s.converged, s.warned)]
        samples = [s.samples_median, s.samples_mean, s.samples_p90, case.target]
        band = f"{s.coverage_low:.3f} to {s.coverage_high:.3f}"
        counts = [short(x) for x in samples if x]
        rows.append([case.name, case.width, f"{s.coverage:.3f}", band, *shares, *counts])
    return table(header, rows)


def default() -> str:
    return full_table(BENCHMARK, "default", 2000)


def held_out() -> str:
    return full_table(cases.HELD_OUT, "held out", 2000)


def tuning() -> str:
    return full_table(cases.TUNING, "tuning", 400)


def widths() -> str:
    rows = []
    for case in BENCHMARK:
        row = [cell(case.study(f"width {x}", 500, width=x * case.width)) for x in (4, 0.5)]
        relative = case.mean and case.study("relative", 500, width=None, relative_width=0.1)
        rows.append([case.name, *row, cell(relative) if relative else "mean is 0"])
    return table(["Case", "4 times the width", "Half the width", "Relative width 0.1"], rows)


def levels() -> str:
    rows = []
    for case in (cases.NORMAL, cases.PARETO, cases.MG1, cases.FGN):
        row = [case.name]
        for purpose, level in (("level 0.9", 0.9), ("high level", 0.99)):
            study = case.study(purpose, 2000, confidence_level=level)
            row += [cell(study), f"{(1 - study.coverage) / (1 - level):.2f}"]
        rows.append(row)
    return table(["Case", "Level 0.90", "Misses / nominal", "Level 0.99", "Misses / nominal"], rows)


def scalings() -> str:
    rows = []
    for case in (cases.PARETO, cases.AR_PARETO, cases.MG1, cases.SA):
        squares = "supplied" if case is cases.SA else "sum_of_squares"
        row = [case.name]
        for name in (squares, "sectioning(4)", "batch_means", "random_scaling"):
            if (case, name) == (cases.MG1, "sum_of_squares"):
                row.append("does not apply")
            else:
                row.append(
                    cell(
                        case.study(
                            name, 250, scaling=name, local_runs="independent", max_samples=1e7
                        )
                    )
                )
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
        far = case in started_far
        auto = case.study("warm-up", 2000 if far else 1000)
        rows.append(
            [case.name, cell(auto), cell(case.study("warm-up", 200 if far else 1000, warmup=0))]
        )
    return table(["Case", "auto", "none"], rows)


def in_hand() -> str:
    rows = []
    for case in BENCHMARK[:-1]:
        row = [case.name]
        for n, runs in ((1000, 1000), (10_000, 1000), (100_000, 2000)):

            def experiment(seed, source=case.source, n=n):
                return stopwise.interval(sampler(source, seed)(n), independent=source.independent)

            s = stopwise.study(experiment, mean=case.mean, runs=runs, rng=seed_for(case.name, n))
            row.append(f"{s.coverage:.3f} ({s.unbounded:.0%}, {s.warned:.0%})")
        rows.append(row)
    return table(["Case", "n = 1,000", "n = 10,000", "n = 100,000"], rows)
