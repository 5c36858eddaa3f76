"""A study for each entry point. A new feature adds its own to `ENTRY_POINTS`."""

import dataclasses
import math
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import stopwise

from ..promise import is_kept
from .built_in import built_in_model
from .event_simulations import event_simulation
from .outcomes import Outcome, Study, judged
from .pools import SCENARIOS, SIZE, Generator, log_uniform, pick
from .questions import BUDGET, Question, draw_question, value_of


def _study(
    entry: str,
    question: Question,
    run: Callable[[int], Any],
    judge: Callable[[Any], Outcome],
    stops: bool = True,
) -> Study:
    """`stops` is False for existing data, whose cost is no choice of ours."""
    is_mean = question.statistic == stopwise.Mean()
    oracle = max(question.oracle, 20) if stops and is_mean else None
    return Study(f"{entry}: {question}", run, judge, question.level, oracle, question.excuse)


def _holds(truth: float) -> Callable[[Any], Outcome]:
    return lambda one: judged([one], [truth])


def _near(rng: Generator, question: Question, truth: float) -> float:
    """A threshold that is a little way from the true value."""
    return truth + pick(rng, (1, -1)) * log_uniform(rng, 0.3, 5) * question.width


def run(rng: Generator) -> Study:
    question = draw_question(rng)
    options, entry = question.for_a_run, "run"
    if rng.random() < 0.25:
        options["threshold"], entry = _near(rng, question, question.truth(0)), "run to a verdict"
    call = partial(stopwise.run, question.pool.draws(0), **options)
    return _study(entry, question, lambda seed: call(rng=seed), _holds(question.truth(0)))


def with_a_control(rng: Generator) -> Study:
    question = draw_question(rng, statistics=False, gaps=False)
    pool, options = question.pool, question.for_a_run
    if "bounds" in options:
        options["bounds"] = {"y": options["bounds"]}

    def draw(rng: Generator, n: int) -> dict[str, np.ndarray]:
        rows = rng.integers(SIZE, size=n)
        return {"y": pool.values[0, rows], "input": pool.driver[rows]}

    call = partial(stopwise.run, stopwise.iid(draw), controls={"input": pool.driver.mean()})
    return _study(
        "run with a control",
        question,
        lambda seed: call(rng=seed, **options)["y"],
        _holds(question.truth(0)),
    )


def _difference(rng: Generator, question: Question) -> tuple[bool, float]:
    """Whether the difference is asked for as a fraction, and its true value."""
    new, old = question.truth(1), question.truth(0)
    is_clear_of_0 = abs(old) > 0.5 * question.pool.spread
    if is_clear_of_0 and rng.random() < 0.25:
        return True, new / old - 1
    return False, new - old


def compare(rng: Generator) -> Study:
    question = draw_question(rng)
    relative, truth = _difference(rng, question)
    options = question.for_a_run | {"relative": relative}
    options["common_random_numbers"] = bool(rng.random() < 0.85)
    if relative:
        options["width"] /= abs(question.truth(0))
    if rng.random() < 0.4:
        options["threshold"] = 0
    shown = [key for key in ("relative", "threshold", "common_random_numbers") if key in options]
    entry = f"compare({', '.join(f'{key}={options[key]}' for key in shown)})"
    call = partial(stopwise.compare, question.pool.draws(1), question.pool.draws(0), **options)
    return _study(entry, question, lambda seed: call(rng=seed), _holds(truth))


def sweep(rng: Generator) -> Study:
    question, joint = draw_question(rng), bool(rng.random() < 0.4)
    own = [question.truth(k) for k in range(SCENARIOS)]
    differences = [x - own[0] for x in own[1:]]
    sources = {k: question.pool.draws(k) for k in range(SCENARIOS)}
    options = question.for_a_run | {"joint": joint, "equal_n": bool(rng.random() < 0.7)}

    def judge(found: stopwise.Sweep) -> Outcome:
        if joint:
            return judged([*found.results, *found.differences.results], own + differences)
        return judged(found.differences.results[:1], differences[:1])

    entry = f"sweep(joint={joint}, equal_n={options['equal_n']})"
    call = partial(stopwise.sweep, sources, baseline=0, **options)
    return _study(entry, question, lambda seed: call(rng=seed), judge)


def select(rng: Generator) -> Study:
    """The tolerance is just under the gap, where a wrong choice is likeliest, or is the width."""
    question, goal = draw_question(rng), pick(rng, ("min", "max"))
    own = np.array([question.truth(k) for k in range(SCENARIOS)])
    behind = own - own.min() if goal == "min" else own.max() - own
    tolerance = max(0.95 * np.sort(behind)[1], question.width / 4)
    options = question.for_a_run | {"goal": goal, "tolerance": tolerance}
    del options["width"]
    call = partial(stopwise.select, {k: question.pool.draws(k) for k in range(SCENARIOS)})

    def judge(found: stopwise.Selection) -> Outcome:
        codes = frozenset(code for one in found.systems.values() for code in one.warning_codes)
        is_wrong = found.converged and behind[found.best] > tolerance
        return Outcome(bool(is_wrong), codes, found[found.best].n)

    return _study("select", question, lambda seed: call(rng=seed, **options), judge, stops=False)


def curves(rng: Generator) -> Study:
    """Each step draws a day, with a season's factor. The curve may be their running total."""
    question = draw_question(rng, statistics=False, gaps=False)
    question = dataclasses.replace(question, oracle=min(question.oracle, 150))
    steps, is_total, is_paired = int(log_uniform(rng, 3, 40)), *(rng.random(2) < 0.5)
    season = 1 + 0.5 * np.sin(np.arange(steps) / 3)

    def shaped(days: np.ndarray) -> np.ndarray:
        return np.cumsum(days * season) if is_total else days * season

    def source(scenario: int) -> stopwise.Source:
        values = question.pool.values[scenario]
        return stopwise.curves(lambda rng: shaped(values[rng.integers(SIZE, size=steps)]))

    options = question.for_a_run | {"max_samples": 2000}
    options["width"] *= 2 * math.sqrt(steps) if is_total else 2
    options.pop("bounds", None)
    call, truth = partial(stopwise.run, source(0)), question.truth(0)
    if is_paired:
        call, truth = partial(stopwise.compare, source(1), source(0)), question.truth(1) - truth
    entry = f"{call.func.__name__} on {steps} steps of a {'total' if is_total else 'curve'}"
    study = _study(
        entry,
        dataclasses.replace(question, options=_without_bounds(question.options)),
        lambda seed: call(rng=seed, **options),
        lambda band: judged(band.values(), shaped(np.full(steps, truth))),
    )
    return dataclasses.replace(study, oracle=None)


def _without_bounds(options: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in options.items() if key != "bounds"}


def paths(rng: Generator) -> Study:
    question = draw_question(rng, gaps=False)
    stay, pool = 1 - log_uniform(rng, 0.05, 0.8), question.pool
    time = (1 + stay) / (1 - stay)
    options = question.options | {"width": question.width, "max_samples": 5 * BUDGET}
    call, truth = partial(stopwise.run, pool.path(0, stay)), question.truth(0)
    if rng.random() < 0.6:
        call = partial(stopwise.compare, pool.path(1, stay), pool.path(0, stay))
        truth = question.truth(1) - truth
    entry = f"{call.func.__name__} on paths that stay with the chance {stay:.2f}"
    study = _study(entry, question, lambda seed: call(rng=seed, **options), _holds(truth))
    return dataclasses.replace(
        study,
        oracle=study.oracle and max(study.oracle * time, 1024),
        excuse=lambda n: dataclasses.replace(question, options={}).excuse(n / time),
    )


def _sample(question: Question, seed: int) -> np.ndarray:
    """Existing data, by scenario and replication."""
    rows = np.random.default_rng(seed).integers(SIZE, size=max(int(question.oracle), 20))
    return question.pool.values[:, rows]


def interval(rng: Generator) -> Study:
    question = draw_question(rng)

    def call(seed: int) -> stopwise.Result:
        return stopwise.interval(_sample(question, seed)[0], independent=True, **question.options)

    return _study("interval", question, call, _holds(question.truth(0)), stops=False)


def monitor(rng: Generator) -> Study:
    question = draw_question(rng)
    options = question.for_a_run
    del options["max_samples"]

    def call(seed: int) -> stopwise.Result:
        watch, rng = stopwise.Monitor(independent=True, **options), np.random.default_rng(seed)
        for _ in range(BUDGET // 100):
            if watch.update(question.pool.values[0, rng.integers(SIZE, size=100)]):
                break
        return watch.result()

    return _study("Monitor", question, call, _holds(question.truth(0)))


def existing_pairs(rng: Generator) -> Study:
    question, is_paired = draw_question(rng), bool(rng.random() < 0.75)
    relative, truth = _difference(rng, question)
    options = question.options | {"relative": relative, "paired": is_paired, "independent": True}

    def call(seed: int) -> stopwise.Result:
        new = _sample(question, seed if is_paired else seed + 2**40)[1]
        return stopwise.compare(new, _sample(question, seed)[0], **options)

    entry = f"compare(relative={relative}, paired={is_paired}) on existing data"
    return _study(entry, question, call, _holds(truth), stops=False)


def recorded_scenarios(rng: Generator) -> Study:
    question = draw_question(rng)
    question = dataclasses.replace(question, oracle=min(question.oracle, 300))

    def call(seed: int) -> stopwise.Result:
        lines = ["scenario,seed,y"]
        for scenario, values in enumerate(_sample(question, seed)[:2].tolist()):
            lines += [f"s{scenario},{k},{value!r}" for k, value in enumerate(values)]
        with tempfile.TemporaryDirectory() as folder:
            (file := Path(folder) / "runs.csv").write_text("\n".join(lines) + "\n")
            options = {"by": "scenario", "baseline": "s0", "pair_by": "seed", "decimal": "."}
            found = stopwise.analyze(file, "y", **options, **question.options)
        return found.differences.results[0]

    truth = question.truth(1) - question.truth(0)
    return _study("analyze with a baseline", question, call, _holds(truth), stops=False)


def own_questions(rng: Generator) -> Study:
    """A named statistic and a ratio of differences, with a baseline at each of two levels."""
    question, is_fixed = draw_question(rng, statistics=False, gaps=False), rng.random() < 0.3
    pool, gain = question.pool, log_uniform(rng, 0.3, 3)
    effects = gain + (pool.driver - pool.driver.mean()) / pool.driver.std()
    options = _without_bounds(question.for_a_run)

    def draw(rng: Generator, n: int, treated: int, level: int) -> dict[str, np.ndarray]:
        rows = rng.integers(SIZE, size=n)
        cost = pool.values[treated * level, rows] + treated * pool.spread
        return {"cost": cost, "effect": treated * effects[rows]}

    ratio = stopwise.FunctionOfDifferences(lambda cost, effect: cost / effect)
    options["statistic"] = {"cost": stopwise.Mean(of="cost"), "ratio": ratio}
    options["width"] = {"cost": question.width, "ratio": 3 * question.width / gain}
    if is_fixed:
        options |= {"width": None, "max_samples": max(int(question.oracle), 20)}
    if isinstance(options.get("assume"), stopwise.TailIndex):
        del options["assume"]
    grid = {"treated": [0, 1], "level": [1, 2]}
    call = partial(stopwise.sweep, stopwise.iid(draw), grid, baseline={"treated": 0}, **options)
    truth = (question.truth(2) - question.truth(0) + pool.spread) / gain
    return _study(
        f"a ratio of differences{' at a fixed n' if is_fixed else ''}",
        dataclasses.replace(question, options=_without_bounds(question.options)),
        lambda seed: call(rng=seed).differences.at(level=2)["ratio"],
        _holds(truth),
        stops=False,
    )


def solve(rng: Generator) -> Study:
    """The values shift or scale a model's output. One of them lies just outside the tolerance."""
    question, sense = draw_question(rng), pick(rng, ("at_most", "at_least"))
    question = dataclasses.replace(question, options=_without_bounds(question.options))
    values, truth = question.pool.values[0], question.truth(0)
    is_spread = isinstance(question.statistic, stopwise.Variance | stopwise.StandardDeviation)
    step = question.width * log_uniform(rng, 0.1, 2)
    size = int(log_uniform(rng, 3, 60))

    def moved(k: int) -> np.ndarray:
        return values * (1 + k * step / truth) if is_spread else values + k * step

    truths = [value_of(question.statistic, moved(k)[~np.isnan(values)]) for k in range(size)]
    tolerance = question.width / 2
    limit = pick(rng, truths) + pick(rng, (1, -1)) * 1.01 * tolerance
    excess = [x - limit if sense == "at_most" else limit - x for x in truths]
    options = question.for_a_run | {sense: limit, "tolerance": tolerance}
    del options["width"]

    def model(k: int) -> stopwise.Source:
        shifted = moved(k)
        return stopwise.iid(lambda rng, n: shifted[rng.integers(SIZE, size=n)])

    def judge(found: stopwise.Solution) -> Outcome:
        codes = frozenset(["solve"] if found.warnings else [])
        n = max(one.n for one in found.tried.results)
        return Outcome(not is_kept(found, range(size), excess, tolerance), codes, n)

    call = partial(stopwise.solve, model, {"k": range(size)}, **options)
    entry = f"solve({sense}) on {size} values"
    return _study(entry, question, lambda seed: call(rng=seed), judge, stops=False)


ENTRY_POINTS: dict[Callable[[Generator], Study], int] = {
    run: 3,
    with_a_control: 2,
    compare: 4,
    sweep: 3,
    select: 2,
    curves: 2,
    paths: 2,
    built_in_model: 2,
    interval: 1,
    monitor: 1,
    existing_pairs: 2,
    recorded_scenarios: 1,
    own_questions: 2,
    event_simulation: 1,
    solve: 1,
}
"""Each with how often it is drawn."""


def draw_study(seed: int, index: int) -> Study:
    """The study that an audit with this seed has at this index."""
    rng = np.random.default_rng([seed, index])
    return pick(rng, [entry for entry, times in ENTRY_POINTS.items() for _ in range(times)])(rng)
