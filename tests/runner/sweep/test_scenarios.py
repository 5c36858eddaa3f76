import json
import os

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from helpers import essence, plausibly_at_least

import stopwise
from stopwise.runner.sweep.queue import PointQueue, PointStatus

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


def study(points=GRID, model=DAY, **options):
    return stopwise.sweep(
        model, points, **{"baseline": BASE, "relative_width": 0.15, "rng": 1} | options
    )


def every(sweep):
    return [one for result in sweep.results for one in result.values()]


@pytest.mark.parametrize(
    "options", [{}, {"assume": "ordinary"}, {"bounds": (0, 150)}, {"joint": True}]
)
def test_a_difference_is_that_of_the_pairs_and_meets_the_width(options, no_room_for_jumps):
    no_room_for_jumps()
    found = study(keep_values=True, **options)
    assert found.converged
    assert len({x.n for x in every(found) + every(found.differences)}) == 1
    frames = [found.at(nurses=k, beds=8).values_frame() for k in (4, 3)]
    ours = found.differences.at(nurses=4, beds=8)["wait"]
    asked = options | {
        "paired": True,
        "independent": True,
        "confidence_level": ours.confidence_level,
    }
    theirs = stopwise.compare(*(x["wait"].to_numpy() for x in frames), **asked)
    assert essence(ours) == pytest.approx(essence(theirs), rel=0.03)
    assert ours.verdict == "below"
    assert ours.width <= ours.target_width == 0.15 * found.at(**BASE)["wait"].estimate
    assert ours.percent == pytest.approx(100 * ours.estimate / found.at(**BASE)["wait"].estimate)
    assert 1 - ours.confidence_level == pytest.approx(0.05 / (21 if "joint" in options else 1))


@pytest.mark.usefixtures("no_repeat_check")
def test_the_baseline_is_simulated_once():
    calls = []
    model = stopwise.replications(
        lambda seed, **x: calls.append(x) or run_day(seed, **x), seeded=True
    )
    found = study(model=model)
    assert calls.count(BASE) == found.results[0].n == len(calls) / 4 == found.n_total / 4


def test_an_untouched_output_reads_the_same_and_holds_nothing_up():
    found = study(relative_width=None, width={"wait": 20, "arrivals": 1.6})
    assert len({result["arrivals"].estimate for result in found.results}) == 1
    untouched = found.differences.at(nurses=4, beds=8)["arrivals"]
    assert untouched.estimate == 0
    assert "no_difference" in untouched.warning_codes
    assert found.converged
    assert untouched.width > 0
    assert found.results[0].n < 40


def test_equal_n_goes_on_and_off():
    assert len({x.n for x in study(baseline=None, equal_n=True).results}) == 1
    found = study(equal_n=False)
    assert found.converged
    assert len({x.n for x in found.results}) > 1
    assert [x.n for x in found.differences.results] == [x.n for x in found.results[1:]]
    assert found.results[0].n == max(x.n for x in found.results)


def draws(rng, n, nurses, beds):
    return {"wait": 10 + rng.exponential(30, n) / nurses, "stay": rng.random(n) + beds}


@pytest.mark.parametrize(("model", "width"), [(DAY, 0.15), (stopwise.iid(draws), 0.01)])
@pytest.mark.slow
def test_workers_a_checkpoint_and_a_grown_grid_change_nothing(model, width, tmp_path):
    whole, file = study(model=model, relative_width=width), tmp_path / "c"
    assert study(model=model, relative_width=width, workers=2) == whole
    study(
        {"nurses": [3, 4], "beds": [8]},
        model,
        relative_width=width,
        max_samples=37,
        checkpoint=file,
    )
    assert study(model=model, relative_width=width, checkpoint=file, workers=2) == whole
    assert study(model=model, relative_width=width, checkpoint=file) == whole


@pytest.mark.parametrize(
    ("workers", "deadly"), [(1, False), (2, False), pytest.param(2, True, marks=pytest.mark.slow)]
)
def test_a_point_that_fails_stops_no_other(workers, deadly):
    def day(seed, nurses, beds):
        if (nurses, beds) == (4, 10) and seed % 30 == 0:
            os._exit(1) if deadly else 1 / 0
        return run_day(seed, nurses, beds)

    found = study(model=stopwise.replications(day, seeded=True), workers=workers)
    assert [x.converged for x in found.results] == [True, True, True, False]
    assert [x.reason for x in found.differences.results][1:] == [
        "width_reached",
        "simulator_failed",
    ]


def test_at_the_end_of_the_time_all_have_one_n_and_the_rest_is_forecast():
    found = study(relative_width=1e-3, max_time=0.5)
    assert found.reason == "max_time"
    assert len({x.n for x in every(found)}) == 1


@pytest.mark.parametrize("baseline", ["nurses=3,beds=8", {"beds": 8, "nurses": 3.0}])
def test_a_baseline_may_be_spelt_out_and_may_lie_off_the_grid(baseline):
    found = study({"nurses": [4], "beds": [10]}, baseline=baseline)
    assert found.points == (BASE, {"nurses": 4, "beds": 10})
    assert found.baseline == BASE


def test_what_cannot_have_a_baseline_is_refused():
    with pytest.raises(stopwise.InputError, match=r"stopwise\.compare"):
        study(method="algorithm1")


def test_differences_cover_when_a_change_seldom_matters():
    def day(rng, n, change):
        return rng.normal(10, 1, n) + change * 3 * (rng.random(n) < 0.02)

    options = {"baseline": 0, "width": 0.7, "min_samples": 20}
    runs = (
        stopwise.sweep(stopwise.iid(day), {"change": [0, 1]}, rng=k, **options) for k in range(60)
    )
    found = [x.differences.results[0] for x in runs]
    assert plausibly_at_least(np.mean([x.low < 0.06 < x.high for x in found]), 60, 0.95)
    naive = [abs(x.estimate - 0.06) < 1.96 * (x.standard_error or 0) for x in found]
    assert not plausibly_at_least(np.mean(naive), 60, 0.95)


def test_the_table_has_outputs_as_rows_and_its_latex_is_escaped():
    found = stopwise.sweep(
        {"to_day": at(**BASE), "more": at(nurses=4, beds=8)},
        baseline="to_day",
        relative_width=0.15,
        rng=1,
    )
    table = found.table()
    assert list(table.index) == ["wait", "stay", "arrivals", "n"]
    assert list(table.columns) == ["to_day", "more", "more vs to_day"]
    assert table.loc["stay", "more vs to_day"] == "0 in every pair"
    assert table.loc["wait", "to_day"] in str(found)
    assert "\n  wait " in str(found)
    assert r"\%" in table.to_latex()
    assert r"to\_day" in table.iloc[:1].to_latex()
    frame = found.to_frame().set_index(["scenario", "output"])
    assert (
        frame.loc[("more", "wait"), "difference"] == found.differences.results[0]["wait"].estimate
    )
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["baseline"] == {
        "scenario": "to_day"
    }
    assert all(len(repr(x)) < 110 for x in (found, found.results[0], found.results[0]["wait"]))


def test_a_workbook_opens_on_the_table_and_keeps_the_rows(tmp_path):
    (found := study()).to_csv(tmp_path / "x.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "x.xlsx").active
    _, *cells, _ = (cell.value for cell in sheet["B"])
    assert cells == list(found.table().iloc[:, 0])
    assert sheet["A"][-1].value.startswith("Each cell is")
    assert len(pd.read_excel(tmp_path / "x.xlsx")) == len(found.to_frame())


@pytest.mark.parametrize("baseline", [BASE, None])
def test_a_sweep_that_ran_out_says_how_much_more_it_needs(baseline):
    assert "more samples" in str(study(baseline=baseline, relative_width=0.01, max_samples=50))


def test_a_point_that_is_narrow_but_short_says_why_and_gives_way():
    def day(rng, n, rare):
        return rng.random(n) * (1e-9 if rare else 1)

    found = stopwise.sweep(stopwise.iid(day), {"rare": [0, 1]}, width=1e-4, max_samples=500, rng=1)
    assert "held back at rare=1: the interval is narrow enough, but" in " ".join(str(found).split())
    points = [
        PointStatus(k, "", x, x, False, turns=1, simulating=2 - k)
        for k, x in enumerate(found.results)
    ]
    assert PointQueue(points, True, False).entries[0].index == 0


@pytest.mark.parametrize(("shift", "same"), [(0, True), (1e-9, False)])
def test_a_difference_of_rounding_alone_is_none(shift, same):
    def total(rng, order):
        return sum(rng.exponential(size=50).tolist()[::order]) + shift * order

    source = stopwise.replications(total)
    found = stopwise.sweep(source, {"order": [1, -1]}, baseline=1, width=4, rng=0)
    assert ("no_difference" in found.differences.results[0].warning_codes) == same


def ward(rng, triage=False, beds=8):
    return rng.exponential(1 if triage else 2) + len(range(beds))


CHANGES = {"today": {}, "triage": {"triage": True}, "more": {"beds": 13}}
AS_ROWS = [{"scenario": name, **changes} for name, changes in CHANGES.items()]


@pytest.mark.parametrize(
    "points",
    [CHANGES, pd.DataFrame(AS_ROWS), pd.DataFrame(AS_ROWS).convert_dtypes(), pl.DataFrame(AS_ROWS)],
)
def test_what_a_scenario_leaves_out_keeps_its_default(points):
    found, expected = (
        stopwise.sweep(stopwise.replications(ward), x, baseline="today", width=1, rng=1)
        for x in (points, AS_ROWS)
    )
    assert found == expected
    assert found.differences.at("triage").verdict == "below"


@pytest.mark.parametrize(
    ("statistic", "changed"),
    [
        (stopwise.Quantile(0.5), lambda x: min(x, 15)),
        (stopwise.Variance(), lambda x: x + 1),
        (stopwise.ExpectedShortfall(0.5), lambda x: max(x, 2)),
    ],
)
def test_a_statistic_that_does_not_move_is_not_called_0_in_every_pair(statistic, changed):
    model = stopwise.replications(lambda rng, f: f(rng.exponential(10)))
    options = {"baseline": "same", "statistic": statistic, "relative_width": 1, "rng": 1}
    changes = {"same": float, "also": float, "changed": changed}
    points = [{"scenario": name, "f": f} for name, f in changes.items()]
    found = stopwise.sweep(model, points, **options)
    untouched, touched = found.table().iloc[0, -2:]
    assert untouched == "0 in every pair"
    assert "every pair" not in touched
    assert found.differences.at("changed").estimate == pytest.approx(0, abs=1e-9)
