"""Every name, argument, flag and JSON key of the last release, as its own code listed them."""

import inspect
import itertools
import json
import operator

import pytest
import released_models
import typer
from helpers import ROOT

import stopwise
from stopwise import models
from stopwise.cli import app

SURFACES = [
    json.loads((ROOT / "tests" / "fixtures" / f"surface-v{x}.json").read_text("utf-8"))
    for x in (2, 3, 4)
]
RELEASED = SURFACES[-1]


@pytest.mark.parametrize(("earlier", "later"), list(itertools.pairwise(SURFACES)))
def test_each_release_has_all_of_the_one_before(earlier, later):
    for name, arguments in earlier["names"].items():
        named = {key: kind for key, kind in arguments.items() if kind != "VAR_KEYWORD"}
        assert named.items() <= later["names"][name].items(), name
    for name, flags in earlier["flags"].items():
        assert set(flags) <= set(later["flags"][name]), name
    assert _has(later["keys"], earlier["keys"])


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_released_name_takes_its_arguments(name):
    found, then = operator.attrgetter(name.partition(".")[2])(stopwise), RELEASED["names"][name]
    now = inspect.signature(found).parameters if then else {}
    assert {key: now[key].kind.name for key in then} == then
    positional = [key for key, kind in then.items() if "POSITIONAL" in kind]
    assert list(now)[: len(positional)] == positional


@pytest.mark.parametrize("name", RELEASED["flags"])
def test_a_released_command_takes_its_flags(name):
    command = typer.main.get_command(app).commands[name]
    now = {flag for one in command.params for flag in (*one.opts, *one.secondary_opts)}
    assert now >= set(RELEASED["flags"][name])


def test_results_keep_their_released_keys():
    two = stopwise.iid(lambda rng, n: {"a": rng.random(n), "b": rng.random(n)})
    systems = {"a": models.normal(), "b": models.normal(1)}
    now = {
        "result": stopwise.plan(models.normal(), width=1e-3, rng=1),
        "results": stopwise.run(two, width=1, rng=1),
        "selection": stopwise.select(systems, goal="min", tolerance=0.5, rng=1),
        "study": stopwise.study(models.normal(), width=1, runs=2, workers=1, rng=1),
        "sweep": stopwise.sweep(models.mm1, {"load": [0.3]}, width=1, rng=1),
        "baseline sweep": released_models.baseline_sweep(rng=1, max_samples=40),
    }
    keys = {name: one.to_dict() for name, one in now.items()}
    assert _has(keys | {"point": keys["sweep"]["points"][0]}, RELEASED["keys"])
    assert not _has({"result": {}}, RELEASED["keys"])


def _has(now, then):
    return all(key in now and _has(now[key], inner or {}) for key, inner in then.items())
