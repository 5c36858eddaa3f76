"""Algorithm 1 with no exponents, and stochastic approximation at many slopes."""

import dataclasses
import functools
import math

import numba
import numpy as np

import stopwise
from stopwise import models
from stopwise.api.study import _descend
from stopwise.options.declaration import filled
from stopwise.options.groups import RunOptions

from ..pages import short, table
from .cases import Case, on_all_cores, seed_for
from .default_rule import cell
from .figures import oracle_for

RUNS, FOR_A_MEDIAN = 200, 40
EXAMPLES = [
    ("Symmetric stable(1.5)", models.stable(), "independent", "both", (0.6, 0.3, 0.15)),
    ("Pareto(1.5)", models.pareto(), "independent", "upper", (1.2, 0.6, 0.3)),
    ("Moving average", models.moving_average(), "path", "upper", (3, 1.8, 0.9)),
    (
        "Stochastic approximation",
        models.stochastic_approximation(),
        "independent",
        "lower",
        (1.2, 0.6, 0.3),
    ),
    ("M/G/1, Pareto(3) service", models.mg1(), "path", "upper", (0.4, 0.2, 0.1)),
    ("Normal", models.normal(), None, None, (0.1, 0.03, 0.01)),
]


def self_tuned() -> str:
    rows = []
    for name, source, law, side, widths in EXAMPLES:
        case = Case(name, source, widths[-1], rungs=widths)
        oracle = oracle_for(law, 2 / 3, 1e-9, side) if law else stopwise.Oracle(-1.96, 1.96)
        oracle = dataclasses.replace(oracle, min_samples=1000)
        ours = case.ladder("self-tuned", RUNS, method="algorithm1")
        default = case.ladder("self-tuned", FOR_A_MEDIAN)
        known = case.ladder("self-tuned", FOR_A_MEDIAN, method=oracle)
        for width in widths:
            others = (x[width].samples_median for x in (default, known))
            times = ours[width].samples_median / default[width].samples_median
            title = name * (width == widths[0])
            rows.append([title, width, cell(ours[width]), *map(short, others), f"{times:.1f}"])
    header = ["Example", "Width", "Algorithm 1", "Default", "Oracle", "Times the default"]
    return table(header, rows)


def _drawn_cases():
    """Two of each kind of example. The widths are multiples of a rough scale of the output."""
    rng = np.random.default_rng(seed_for("self-tuned at random"))
    for _ in range(2):
        index, phi, load = (round(x, 2) for x in rng.uniform([1.35, 0.2, 0.3], [1.9, 0.8, 0.7]))
        service, skew = round(rng.uniform(2.7, 3.9), 1), round(rng.uniform(-1, 1), 1)
        heavy = 0.15 / (index - 1) ** 2.5
        yield f"Stable({index}), skew {skew}", models.stable(index, skew), 0.8 * heavy
        yield f"Pareto({index})", models.pareto(index), heavy
        average = models.moving_average(phi, alpha=index)
        yield f"Moving average {phi}, Pareto({index})", average, 1.5 * heavy / (1 - phi)
        queue = models.mg1(load, service)
        yield f"M/G/1, load {load}, Pareto({service})", queue, 0.35 * queue.mean


def self_tuned_at_random() -> str:
    rows = []
    for name, source, scale in _drawn_cases():
        widths = tuple(float(f"{scale * times:.2g}") for times in (2.5, 1.6, 1))
        case = Case(name, source, widths[-1], rungs=widths)
        ladder = case.ladder("self-tuned", 100, method="algorithm1", max_samples=1e6)
        rows.append([name, *(f"{width:g}: {cell(study)}" for width, study in ladder.items())])
    return table(["Case", "Widest", "Middle", "Narrowest"], rows)


BUDGET, COEFFICIENTS = 3e5, np.array([1.0, -0.5, 0.25])
SETTINGS = [
    *({"slope": slope} for slope in (0.03, 0.15, 0.3, 0.5, 1, 1.9)),
    {"slope": 0.03, "step": 20},
    {"slope": 1, "step": 0.1},
    {"slope": 1, "step": 0.9, "decay": 0.86, "start": -100},
    {"slope": 0.3, "step": 2, "decay": 0.75, "start": 10},
]


def _ladder(source, truth, widths, seed: int) -> list[list[float]]:
    """At each width: whether it converged, whether it did so on a miss, and the samples."""
    options, found = filled(RunOptions, {"rng": seed, "max_samples": BUDGET}), []
    for result in _descend(source, widths, options):
        outputs = result.values() if isinstance(result, stopwise.Results) else [result]
        misses = [not x.low <= true <= x.high for x, true in zip(outputs, truth, strict=True)]
        found.append([result.converged, result.converged and any(misses), result.n_total])
    return found


def _cells(name: object, source, truth, widths, known=None) -> list[str]:
    """`known` has the samples that a known variance needs at each width."""
    trial = functools.partial(_ladder, source, truth, widths)
    cells = []
    for rung, (converged, missed, n) in enumerate(
        np.transpose(on_all_cores(trial, name, 100), (1, 2, 0))
    ):
        text = f"{missed.mean():.0%} of {converged.mean():.0%}"
        if converged.mean() > 0.5:
            cost = f", {np.median(n) / known[rung]:.0f} times" if known else ""
            text += f" ({short(np.median(n))}{cost})"
        cells.append(text)
    return cells


def slopes() -> str:
    rows = []
    for settings in SETTINGS:
        row = [", ".join(f"{key} {value}" for key, value in settings.items())]
        for noise, scaled in (("normal", (0.3, 0.06)), ("pareto", (2, 0.8))):
            source = models.stochastic_approximation(noise=noise, **settings)
            widths = [x / settings["slope"] for x in scaled]
            known = [(3.92 / x) ** 2 for x in scaled] if noise == "normal" else None
            row += _cells((settings, noise), source, [1], widths, known)
        rows.append(row)
    return table(["Settings", "Normal, 0.3", "Normal, 0.06", "Pareto, 2", "Pareto, 0.8"], rows)


@numba.njit
def _logistic(theta, rng):
    x = np.array([1.0, rng.standard_normal(), rng.standard_normal()])
    outcome = rng.random() < 1 / (1 + math.exp(-(x * COEFFICIENTS).sum()))
    return x * (1 / (1 + math.exp(-(x * theta).sum())) - outcome)


def logistic() -> str:
    rows = []
    for step in (0.5, 2, 5):
        source = models.stochastic_gradient(_logistic, np.zeros(3), step=step)
        rows.append([step, *_cells(("logistic", step), source, COEFFICIENTS, [1, 0.5, 0.2])])
    return table(["Step", "Width 1", "Width 0.5", "Width 0.2"], rows)
