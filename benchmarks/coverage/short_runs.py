"""Few replications and short paths, beside the tools that people use for them now."""

import math

import numpy as np
import scipy.stats

import stopwise
from stopwise import models

from .. import peers
from ..pages import short, table
from . import families
from .cases import Case, on_all_cores, sampler
from .default_rule import cell
from .sources import filtered, mapped, metropolis, two_states


def _first_waits(rng, n):
    wait, total = np.zeros(n), np.zeros(n)
    for services, gaps in rng.standard_exponential((200, 2, n)):
        total += wait
        wait = np.maximum(wait + 0.85 * services - gaps, 0)
    return total / 200


def _mean_of_first_waits() -> float:
    """Exactly, from the number of customers that each arrival finds."""
    found, total, served = np.eye(202)[0], 0.0, 1 / 1.85
    gaps = np.subtract.outer(np.arange(1, 203), np.arange(202))
    step = np.where(gaps >= 0, (1 - served) * served ** np.abs(gaps), 0.0)
    step[:, 0] = served ** np.arange(1, 203)
    for _ in range(200):
        total += 0.85 * found @ np.arange(202)
        found = found @ step
    return total / 200


def _law(name, source, *widths, mean=None) -> Case:
    return Case(name, source, widths[-1], mean, widths)


NORMAL, _, LOGNORMAL, PARETO, *_ = LAWS = [
    _law("normal", models.normal(), 0.8, 0.3),
    _law("exponential", models.exponential(), 0.8, 0.3),
    _law("lognormal(0, 1)", models.lognormal(0, 1), 1.6, 0.7),
    _law("Pareto(2.5)", models.pareto(2.5), 0.8, 0.35),
    _law("Bernoulli(0.1)", models.bernoulli(0.1), 0.2, 0.1),
    _law(
        "mean of 200 waits, M/M/1", stopwise.iid(_first_waits), 2, 0.8, mean=_mean_of_first_waits()
    ),
    _law("Pareto(1.5)", models.pareto(1.5), 3, 1.8),
]


def few_replications() -> str:
    rows = []
    for case in LAWS:
        ours = case.ladder("few", 1000, min_samples=20)
        assumed = case.ladder("few", 1000, min_samples=20, assume="ordinary")
        students = case.ladder("few", 1000, min_samples=20, method="classical")
        for width, study in ours.items():
            row = [cell(study), f"{study.silent_misses:.1%}", cell(assumed[width])]
            rows.append([case.name, width, *row, cell(students[width])])
    return table(
        ["Distribution", "Width", "stopwise", "Silent misses", "Assuming ordinary", "Student"], rows
    )


def few_at_random() -> str:
    return families.summary([families.finite_variance], "few", 8, 400, min_samples=20)


def few_in_hand() -> str:
    rows = []
    for case in (NORMAL, LOGNORMAL, PARETO):
        for n in (20, 50, 100):

            def ends(seed, source=case.source, n=n):
                x = sampler(source, seed)(n)
                both = [stopwise.interval(x, independent=True, method=m) for m in _METHODS]
                return [*((one.low, one.high) for one in both), peers.bootstrap_interval(x)]

            low, high = np.array(on_all_cores(ends, (case.name, n), 1000)).T
            misses = ((low > case.mean) | (high < case.mean)).mean(axis=1)
            ours, students, _ = (high - low).mean(axis=1)
            rows.append([case.name, n, f"{ours / students:.2f}", *(f"{x:.1%}" for x in misses)])
    return table(
        ["Distribution", "n", "Length / Student's", "Misses", "Student", "Bootstrap"], rows
    )


_METHODS = ("default", "classical")


def _two_scales(rng):
    slow, fast = (
        filtered([phi]).start(child) for phi, child in zip((0.98, 0.5), rng.spawn(2), strict=True)
    )
    return (0.2 * a + b for a, b in zip(slow, fast, strict=True))


_SKEWED = filtered([0.9], lambda rng, n: rng.exponential(size=n) - 1)
PATHS = [
    ("white noise", models.ar1(0), 0, (100, 1000)),
    ("AR(1) 0.5", models.ar1(0.5), 0, (200, 1000)),
    ("AR(1) 0.9", models.ar1(0.9), 0, (1000, 4000)),
    ("AR(1) 0.98", models.ar1(0.98), 0, (5000,)),
    ("two time scales, 0.98 and 0.5", stopwise.path(_two_scales), 0, (4000,)),
    ("oscillation of period 20", filtered([1.8, -0.9]), 0, (1000,)),
    ("0 or 1, two-state chain", two_states(0.05, 0.1), 1 / 3, (1000,)),
    ("exponential values", models.ar1(0, "exponential"), 1, (1000, 4000)),
    ("AR(1) 0.9, exponential noise", _SKEWED, 0, (1000, 4000)),
    ("AR(1) 0.8, squared", mapped(models.ar1(0.8), lambda rng, x: x * x), 1 / 0.36, (1000, 4000)),
    ("Metropolis on t(5)", metropolis(1), 0, (1000, 4000)),
    ("fractional noise, H 0.7", models.fgn(0.7), 0, (1000,)),
    ("fractional noise, H 0.8", models.fgn(0.8), 0, (1000,)),
]


def short_paths() -> str:
    rows = []
    for name, source, mean, lengths in PATHS:
        for n in lengths:

            def ends(seed, source=source, n=n):
                x = sampler(source, seed)(n)
                both = [stopwise.interval(x, assume=one) for one in (None, "ordinary")]
                facts = (x.mean(), x.var()), (bool(both[0].warnings), 0)
                return [*facts, *((one.low, one.high) for one in both)]

            found = np.array(on_all_cores(ends, (name, n), 500))
            (means, variances), warned = found[:, 0].T, found[:, 1, 0].mean()
            error = math.sqrt(np.mean((means - mean) ** 2))
            low, high = found[:, 2:].T
            covers = ((low <= mean) & (mean <= high)).mean(axis=1)
            times = np.median(high - low, axis=1) / (2 * scipy.stats.norm.ppf(0.975) * error)
            cells = [f"{c:.3f}, {t:.2f}" for c, t in zip(covers, times, strict=True)]
            effective = short(variances.mean() / error**2)
            rows.append([name, f"{n:,}", effective, cells[0], f"{warned:.0%}", *cells[1:]])
    return table(["Path", "n", "Effective", "stopwise", "Warned", "Assuming ordinary"], rows)


def short_stops() -> str:
    rows = []
    for name, source, widths in (
        ("white noise", models.ar1(0), (0.4, 0.25, 0.16)),
        ("AR(1) 0.9", models.ar1(0.9), (3, 2, 1.3)),
        ("fractional noise, H 0.7", models.fgn(0.7), (1.1, 0.8, 0.6)),
        ("fractional noise, H 0.8", models.fgn(0.8), (1.7, 1.3, 1)),
    ):
        for least in (100, 1000):
            ladder = _law(name, source, *widths).ladder("short", 400, min_samples=least)
            rows.append([name, f"{least:,}", *(f"{w}: {cell(s)}" for w, s in ladder.items())])
    return table(["Path", "`min_samples`", "Widest", "Middle", "Narrowest"], rows)


def chains() -> str:
    rows = []
    for name, source in (
        ("white noise", models.ar1(0)),
        ("AR(1) 0.9", models.ar1(0.9)),
        ("Metropolis on t(5)", metropolis(1)),
        ("M/M/1, load 0.5", models.mm1(0.5)),
    ):

        def trial(seed, source=source):
            draws = np.array([sampler(source, 4 * seed + i)(1000) for i in range(4)])
            moved, stuck = draws + np.c_[[0, 0, draws.std(), 0]], draws.copy()
            stuck[2] = stuck[2, 0]
            sound, *others = (stopwise.interval(x, chains=True) for x in (draws, moved, stuck))
            named = (any(text.startswith("chain 2") for text in one.warnings) for one in others)
            single = stopwise.interval(sampler(source, 4 * seed)(4000))
            return "runs_disagree" in sound.warning_codes, *named, sound.width, single.width

        *shares, four, one = np.array(on_all_cores(trial, ("chains", name), 300)).T
        times = np.median(four) / np.median(one)
        rows.append([name, *(f"{share.mean():.1%}" for share in shares), f"{times:.2f}"])
    return table(["Chain", "False alarms", "Moved", "Stuck", "Width"], rows)
