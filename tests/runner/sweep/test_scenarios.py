import numpy as np
import pytest

import stopwise

GRID, BASE = {"nurses": [3, 4], "beds": [8, 10]}, {"nurses": 3, "beds": 8}


def run_day(seed, nurses, beds):
    work, stay, arrivals = np.random.default_rng(seed).exponential(size=3)
    return {"wait": 10 + 30 * work / nurses, "stay": 5 + stay * beds / 8, "arrivals": 30 + arrivals}


DAY = stopwise.replications(run_day, seeded=True)


def at(**point):
    return stopwise.replications(lambda seed: run_day(seed, **point), seeded=True)


def test_a_source_or_named_sources_can_be_the_model():
    options = {"relative_width": 0.3, "rng": 1}
    closures = stopwise.sweep(at, GRID, **options)
    assert stopwise.sweep(DAY, GRID, **options).results == closures.results
    named = stopwise.sweep({"base": at(**BASE), "more": at(nurses=4, beds=8)}, **options)
    assert named.at(scenario="more") == closures.at(nurses=4, beds=8)
    labelled = stopwise.sweep(DAY, [{"scenario": "today", **BASE}], **options)
    assert labelled.at(scenario="today") == closures.at(**BASE)


@pytest.mark.parametrize(
    ("given", "mend"),
    [
        ((run_day, GRID), r"replications\(fn\) as the model"),
        ((DAY, {"doctors": [1]}), "seed first"),
        (({"a": run_day},), "'a' is no source"),
        ((stopwise.models.mm1(), {"load": [0.5]}), "needs a function"),
    ],
)
def test_a_wrong_model_names_the_mend(given, mend):
    with pytest.raises(stopwise.InputError, match=mend):
        stopwise.sweep(*given, width=1)
