"""Steady-state studies of an event simulation, whose queue is drawn at random."""

import math
from dataclasses import replace

import stopwise

from ..event_queue import Design
from .outcomes import Study, judged
from .pools import Generator, log_uniform, pick
from .questions import LEVELS

BUDGET = 150_000
"""Records, of which a customer makes about four."""


def _design(rng: Generator) -> tuple[Design, list[str]]:
    """A queue, and the outputs whose means are known for it."""
    plain = Design(rate=round(rng.uniform(0.3, 0.8), 2), backlog=pick(rng, (0, 0, 60)))
    return pick(
        rng,
        [
            (plain, ["wait", "queue", "served"]),
            (replace(plain, urgent=round(log_uniform(rng, 0.05, 0.5), 2)), ["urgent wait", "wait"]),
            (replace(plain, tail=round(rng.uniform(3, 5), 1)), ["wait", "queue"]),
            (replace(plain, room=int(rng.integers(2, 5)), backlog=0), ["turned away", "wait"]),
        ],
    )


def event_simulation(rng: Generator) -> Study:
    design, outputs = _design(rng)
    output, level = pick(rng, outputs), pick(rng, LEVELS)
    truth = design.mean(output)
    width = float(f"{truth * log_uniform(rng, 0.4, 1.5):.2g}")
    options = {"width": {output: width}, "confidence_level": level, "max_samples": BUDGET}
    options["copies"] = pick(rng, (None, None, 4))
    words = f"steady_state: {output} of {design}; {options}"
    designs = {"old": design}
    if design.room == math.inf and rng.random() < 0.4:
        designs["new"] = replace(design, service=0.9)
        truth, words = designs["new"].mean(output) - truth, f"a baseline for {words}"
    sources = {name: one.source(*outputs) for name, one in designs.items()}

    def run(seed: int) -> stopwise.Result:
        if len(sources) == 1:
            return stopwise.run(sources["old"], rng=seed, **options)[output]
        found = stopwise.sweep(sources, baseline="old", rng=seed, **options)
        return found.differences.at("new")[output]

    return Study(words, run, lambda one: judged([one], [truth]), level)
