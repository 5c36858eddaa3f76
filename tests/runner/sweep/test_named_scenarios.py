"""Scenarios that are named by a dictionary's keys, or by a frame's index."""

import sys
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd
import pytest

import stopwise

OPTIONS = {"half_width": 0.2, "rng": 1}
NAMED = {"base": {"mu": 1}, "fast": {"mu": 5}}


@dataclass
class Settings:
    mu: float = 1
    spread: float = 0.1


class Frozen(NamedTuple):
    mu: float = 1
    spread: float = 0.1


def day(rng, settings):
    return rng.normal(settings.mu, settings.spread)


def by_keywords(rng, **changes):
    return day(rng, Settings(**changes))


def by_name(rng, mu=0, spread=0.1):
    return rng.normal(mu, spread)


def means(found):
    return {point["scenario"]: round(result.estimate) for point, result in found}


@pytest.mark.parametrize(
    "model",
    [
        stopwise.replications(by_keywords),
        stopwise.replications(by_name),
        lambda **changes: stopwise.replications(lambda rng: by_keywords(rng, **changes)),
    ],
)
@pytest.mark.parametrize(
    "scenarios",
    [
        NAMED,
        pd.DataFrame.from_dict(NAMED, orient="index"),
        pd.DataFrame({"scenario": list(NAMED), "mu": [1, 5]}).set_index("scenario"),
    ],
)
def test_names_come_from_keys_or_an_index(model, scenarios):
    found = stopwise.sweep(model, scenarios, baseline="base", **OPTIONS)
    assert found.points == ({"scenario": "base", "mu": 1}, {"scenario": "fast", "mu": 5})
    assert means(found) == {"base": 1, "fast": 5}


def test_a_scenario_may_change_nothing():
    found = stopwise.sweep(stopwise.replications(by_keywords), NAMED | {"base": {}}, **OPTIONS)
    assert means(found) == {"base": 1, "fast": 5}


def test_a_program_takes_named_scenarios():
    program = stopwise.program([sys.executable, "-Sc", "print({mu} + {seed} % 7 / 70)"])
    found = stopwise.sweep(program, NAMED, max_samples=2, **OPTIONS)
    assert means(found) == {"base": 1, "fast": 5}


@pytest.mark.parametrize("kind", [Settings, Frozen])
@pytest.mark.parametrize(
    "model",
    [
        stopwise.replications(day),
        stopwise.replications(lambda rng, scenario, days=1, **more: day(rng, scenario)),
        lambda settings: stopwise.replications(lambda rng: day(rng, settings)),
    ],
)
def test_named_objects_go_to_the_models_one_parameter(model, kind):
    found = stopwise.sweep(model, {"base": kind(), "fast": kind(mu=5)}, baseline="base", **OPTIONS)
    assert means(found) == {"base": 1, "fast": 5}


def test_named_objects_with_no_parameter_to_take_them_are_refused():
    objects = {"base": Settings(), "fast": Settings(mu=5)}
    with pytest.raises(stopwise.InputError, match="look like named scenarios"):
        stopwise.sweep(stopwise.replications(by_keywords), objects, **OPTIONS)


def test_a_grid_is_still_a_grid():
    model = stopwise.replications(day)
    assert len(stopwise.sweep(model, {"settings": Settings()}, **OPTIONS)) == 1
    with pytest.raises(stopwise.InputError, match="cannot be called with 'setings'"):
        stopwise.sweep(model, {"setings": [Settings(), Settings(mu=5)]}, **OPTIONS)


def test_a_parameter_in_the_index_is_not_dropped():
    frame = pd.DataFrame({"mu": [1, 5], "spread": [0.1, 0.2]}).set_index("mu")
    found = stopwise.sweep(stopwise.replications(by_name), frame, **OPTIONS)
    assert [round(result.estimate) for result in found.results] == [1, 5]


@pytest.mark.parametrize(("baseline", "count"), [(5, 2), ({"mu": 3}, 3)])
def test_a_baseline_is_still_found_by_its_values(baseline, count):
    frame = pd.DataFrame.from_dict(NAMED, orient="index")
    found = stopwise.sweep(stopwise.replications(by_name), frame, baseline=baseline, **OPTIONS)
    assert len(found) == count


def test_a_checkpoint_that_was_made_without_the_names_is_found(tmp_path):
    frame, model = pd.DataFrame.from_dict(NAMED, orient="index"), stopwise.replications(by_name)
    options = OPTIONS | {"checkpoint": tmp_path / "saved"}
    before = stopwise.sweep(model, frame.reset_index(drop=True), **options)
    assert stopwise.sweep(model, frame, max_samples=1, **options).n_total == before.n_total
