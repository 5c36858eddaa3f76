import random

import numpy as np
import pytest

import stopwise
from stopwise import InputError


def model(seed):
    draw = random.Random(seed)
    return {"wait": draw.expovariate(1), "=cmd()": draw.random(), "echo": seed}


def test_a_seeded_model_gets_distinct_integers():
    seeds = []
    source = stopwise.replications(lambda seed: seeds.append(seed) or seed % 7, seeded=True)
    assert stopwise.run(source, half_width=0.2, rng=1).converged
    assert len(set(seeds)) == len(seeds) > 300
    assert all(type(seed) is int and 0 < seed < 2**31 for seed in seeds)


@pytest.mark.parametrize(
    "use", [random.seed, np.random.SeedSequence, np.random.RandomState, lambda x: x + 1, int]
)
def test_a_model_that_wants_a_seed_is_told_of_the_option(use):
    with pytest.raises(InputError, match="seeded=True"):
        stopwise.run(stopwise.replications(lambda number: use(number) and 1), width=1)


@pytest.mark.parametrize("fault", [lambda rng: len(5), lambda rng: rng.normal(1, 2, 3, 4)])
def test_other_faults_are_the_simulators(fault):
    assert stopwise.run(stopwise.replications(fault), width=1).reason == "simulator_failed"
