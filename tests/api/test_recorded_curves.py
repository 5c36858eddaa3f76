"""Curves from a file with a row for each run and step."""

import json

import numpy as np
import pytest
from helpers import essence

import stopwise

RUNS = np.random.default_rng(2).poisson(3, (40, 6)).cumsum(axis=1)
LENGTHS = 2 + np.arange(40) % 5
CURVES = {"run": "run", "step": "step"}


def table(runs=RUNS, lengths=None, scenario="a"):
    return "".join(
        f"{scenario},{k},{step},{x}\n"
        for k, run in enumerate(runs)
        for step, x in enumerate(run[: None if lengths is None else lengths[k]])
    )


HEADER = "scenario,run,step,alive\n"


def same_band(found, expected):
    ours, theirs = (np.array([essence(x) for x in band.values()]) for band in (found, expected))
    return ours == pytest.approx(theirs)


def test_each_run_is_a_curve_whatever_the_order_of_the_rows(analyze):
    by_step = sorted(table().splitlines(True), key=lambda line: -int(line.split(",")[2]))
    for rows in (table(), "".join(by_step)):
        found = analyze(HEADER + rows, "alive", **CURVES)
        assert list(found) == [f"alive[{k}]" for k in range(6)]
        assert same_band(found, stopwise.interval(RUNS, curves=True))
        assert found.warnings == ()


@pytest.mark.parametrize("after_end", ["hold", "omit"])
def test_a_run_that_ends_early_is_held_or_omitted(analyze, after_end):
    found = analyze(
        HEADER + table(lengths=LENGTHS), "alive", **CURVES, at=[1, 5], after_end=after_end
    )
    last = RUNS[range(40), LENGTHS - 1]
    counted = last if after_end == "hold" else last[LENGTHS == 6]
    assert (found["alive[5]"].n, found["alive[5]"].estimate) == (
        len(counted),
        pytest.approx(counted.mean()),
    )


@pytest.mark.parametrize(
    ("options", "mend"),
    [
        (CURVES, "other steps than run 0.*at="),
        (CURVES | {"at": [5]}, "in run 0, the curve 'alive' ends at step 1.*after_end="),
        ({"step": "step"}, "several rows at step 0.*run="),
        ({"at": [5]}, "step="),
        (CURVES | {"warmup": 2}, "each run is one replication"),
        (CURVES | {"at": [1], "statistic": stopwise.Variance()}, "mean at each step"),
    ],
)
def test_what_gives_no_curves_is_refused_with_its_mend(analyze, options, mend):
    with pytest.raises(stopwise.InputError, match=mend):
        analyze(HEADER + table(lengths=LENGTHS), "alive", **options)


def test_the_scenario_of_a_short_run_is_named(analyze):
    text = HEADER + table() + table(lengths=LENGTHS, scenario="b")
    with pytest.raises(stopwise.InputError, match="in 'b', run 1 has other steps"):
        analyze(text, "alive", **CURVES, by="scenario")


def test_scenarios_of_curves_are_a_sweep(analyze):
    more = RUNS + np.random.default_rng(3).poisson(2, RUNS.shape)
    text, options = HEADER + table() + table(more, scenario="b"), CURVES | {"by": "scenario"}
    assert analyze(text, "alive", **options).at("b")["alive[2]"].estimate == pytest.approx(
        more[:, 2].mean()
    )
    paired = analyze(text, "alive", baseline="a", pair_by="run", **options)
    expected = stopwise.interval(more - RUNS, curves=True, joint=False)
    assert same_band(paired.differences.at("b"), expected)
    apart = analyze(text, "alive", baseline="a", **options)
    assert apart.differences.at("b")["alive[5]"].width > 2 * expected["value[5]"].width
    assert "largest difference" in str(apart)


def test_steps_as_groups_are_warned_where_runs_drop_out(analyze):
    options = {"by": "step", "independent": True}
    found = analyze(HEADER + table(lengths=LENGTHS), "alive", **options)
    assert ["runs_drop_out" in x.warning_codes for x in found.values()] == [False] * 2 + [True] * 4
    assert "fall from 40 at the first 'step' to 8" in found["5"].warnings[-1]
    assert "--step 'step'" in found["5"].warnings[-1]
    whole = analyze(HEADER + table(), "alive", **options)
    assert not any("runs_drop_out" in x.warning_codes for x in whole.values())


def test_the_command_takes_the_advice(cli, tmp_path):
    (tmp_path / "runs.csv").write_text(HEADER + table(lengths=LENGTHS))
    flags = "--column alive --run run --step step --at 0,5 --after-end hold --json"
    found = json.loads(cli("analyze", "runs.csv", *flags.split()).stdout)["outputs"]["alive[5]"]
    assert found["estimate"] == pytest.approx(RUNS[range(40), LENGTHS - 1].mean())
