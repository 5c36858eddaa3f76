import json
import logging
import pickle

import numpy as np
import pytest
from event_models import clinic, erlang_wait
from helpers import plausibly_at_least

import stopwise
from stopwise import InputError, models, solve
from stopwise.runner.solve import solver


def day(rng, nurses, demand=30):
    return {"wait": rng.gamma(20, demand / 20) / nurses, "busy": rng.normal(2 / nurses, 0.02)}


DAY = stopwise.replications(day)
NURSES = {"nurses": range(2, 40)}
UNDER_7 = {"at_most": {"wait": 6.8}, "tolerance": 0.25, "rng": 1}


@pytest.fixture(scope="module")
def staffed():
    return solve(DAY, NURSES, **UNDER_7)


@pytest.fixture(scope="module")
def curve():
    return solve(DAY, NURSES | {"demand": [1, 30, 60, 900]}, vary="nurses", **UNDER_7)


def test_the_fewest_nurses(staffed):
    assert (staffed.value, staffed.converged, staffed.reason) == (5, True, "solved")
    assert staffed.bracket == (5, 5)
    assert staffed.warnings == ()
    assert str(staffed).splitlines()[0] == (
        "Solved: nurses=5. With 95% confidence the mean of 'wait' is at most 6.8 there and not at "
        "nurses=4, to within 0.25."
    )


def test_the_intervals_shown_are_those_that_the_promise_rests_on(staffed):
    assert staffed.tried.at(nurses=5)["wait"].high <= 6.8 + 0.25
    assert staffed.tried.at(nurses=4)["wait"].low >= 6.8 - 0.25


@pytest.mark.parametrize("values", [range(2, 40), range(39, 1, -1)])
def test_the_direction_is_found(values):
    options = {"at_least": {"busy": 0.3}, "tolerance": 0.01, "rng": 1}
    assert solve(DAY, {"nurses": values}, **options).value == 6
    assert solve(DAY, {"nurses": values}, **UNDER_7).value == 5


def test_several_targets_must_all_be_met():
    tolerance = {"wait": 0.25, "busy": 0.01}
    both = solve(DAY, NURSES, at_most={"wait": 6.8, "busy": 0.3}, tolerance=tolerance, rng=1)
    assert both.value == 7
    clash = solve(DAY, NURSES, at_most={"wait": 6.8}, at_least={"busy": 0.6}, tolerance=0.05, rng=1)
    assert (clash.value, clash.reason, clash.converged) == (None, "none_meets", True)


def test_a_boundary_outside_the_range_is_said_to_be():
    found = solve(DAY, {"nurses": range(10, 20)}, **UNDER_7)
    assert (found.value, found.reason) == (10, "all_meet")
    assert str(found).startswith("The boundary is outside the range.")


def test_a_target_may_be_a_quantile():
    wait = stopwise.iid(lambda rng, n, nurses: rng.exponential(30 / nurses, n))
    top = stopwise.Quantile(0.9)
    assert solve(wait, NURSES, statistic=top, at_most=10.6, tolerance=0.3, rng=1).value == 7


def test_a_value_at_the_target_is_too_close_to_call():
    found = solve(DAY, NURSES, at_most={"wait": 6}, tolerance=0.1, rng=1)
    assert found.too_close == (5, 5)
    assert "to call at nurses 5" in str(found)


def test_the_far_boundary_of_another_target_is_not_too_close():
    targets = {"at_most": {"wait": 6}, "at_least": {"busy": 2 / 39}}
    found = solve(DAY, NURSES, **targets, tolerance={"wait": 0.1, "busy": 0.02}, rng=1)
    assert found.too_close == (5, 5)


def test_an_output_that_turns_does_not_converge():
    cost = stopwise.replications(lambda rng, x: rng.normal((x - 20) ** 2))
    found = solve(cost, {"x": range(50)}, at_most=10, tolerance=0.5, rng=1)
    assert (found.value, found.converged, found.reason) == (None, False, "not_monotone")
    assert "both rises and falls" in found.warnings[0]


def test_a_budget_leaves_a_range_that_holds_the_answer():
    found = solve(DAY, NURSES, at_most={"wait": 6.01}, tolerance=1e-4, max_samples=900, rng=1)
    assert (found.value, found.reason, found.n_total) == (None, "max_samples", 900)
    assert found.bracket == (5, 6)
    assert "the answer lies at nurses 5 to 6" in str(found)


@pytest.mark.parametrize("budget", [{"max_samples": 1}, {"max_time": 1e-9}])
def test_a_budget_too_small_for_anything_gives_a_whole_result(budget):
    found = solve(DAY, NURSES, **UNDER_7, **budget)
    assert (found.reason, found.bracket) == (next(iter(budget)), (None, None))
    assert str(found).startswith("Not solved")
    assert json.dumps(found.to_dict(), allow_nan=False)


def test_a_capacity_curve(curve, staffed):
    assert curve.value == {1: 2, 30: 5, 60: 9, 900: None}
    assert curve.converged
    assert str(curve).startswith("Solved for nurses at 2 of 4 settings.")
    assert str(curve.at(demand=30)).splitlines()[0] == str(staffed).splitlines()[0]
    assert curve.at(demand=30).n_total == staffed.n_total
    with pytest.raises(InputError, match="name one of 'demand=1'"):
        curve.at(demand=2)


def test_an_answer_that_never_varies_borrows_its_neighbours_range():
    short = stopwise.replications(lambda rng, stock: float(rng.integers(10) > stock))
    found = solve(short, {"stock": range(20)}, at_most=0.002, tolerance=0.001, rng=1)
    assert (found.value, found.converged) == (9, True)
    assert found.tried.at(stock=9).n > 2000
    assert "seen across the boundary" in found.warnings[0]


def test_a_far_value_that_never_varies_is_only_guessed_at():
    over = stopwise.replications(lambda rng, tills: max(rng.gamma(50, 2) / tills - 20, 0))
    found = solve(over, {"tills": range(1, 20)}, at_most=3, tolerance=0.25, rng=1)
    assert found.value == 5
    assert (found.tried.at(tills=19).n, found.tried.at(tills=19).reason) == (24, "set_aside")


def test_a_model_that_never_varies_needs_bounds():
    fixed = stopwise.replications(lambda rng, x: 100 / x)
    question = {"at_most": 10.5, "tolerance": 1, "rng": 1}
    assert solve(fixed, {"x": range(1, 50)}, **question).reason == "no_variation"
    assert solve(fixed, {"x": range(1, 50)}, bounds=(0, 100), **question).value == 10


def test_missing_values_are_left_out():
    def patchy(rng, nurses):
        return day(rng, nurses)["wait"] if rng.random() < 0.6 else None

    model = stopwise.replications(patchy)
    assert solve(model, NURSES, at_most=6.8, tolerance=0.25, nan_policy="omit", rng=1).value == 5


def test_an_event_simulation_with_an_overloaded_neighbour(monkeypatch):
    monkeypatch.setattr("stopwise.runner.giving_up.PATH", 2**12)
    queue = stopwise.steady_state(clinic)
    grid = {"nurses": range(1, 6), "load": 2.2}
    found = solve(queue, grid, at_most={"wait": 10 * erlang_wait(3, 2.2)}, tolerance=1, rng=1)
    assert (found.value, found.warnings) == (3, ())
    assert found.tried.at(nurses=2).reason == "unstable"


def test_a_slowly_overloaded_queue_does_not_meet_a_generous_target(monkeypatch):
    monkeypatch.setattr("stopwise.runner.giving_up.PATH", 2**15)

    def waits(rng, load):
        wait = 0.0
        while True:
            wait = max(wait + rng.exponential(load) - rng.exponential(), 0)
            yield wait

    found = solve(stopwise.path(waits), {"load": [0.5, 1.1]}, at_most=500, tolerance=1, rng=1)
    assert (found.value, found.reason) == (0.5, "solved")


@pytest.mark.slow
def test_a_path_that_is_not_stationary():
    def model(root):
        def iterates(rng):
            x = 0.0
            for step in range(1, 10**9):
                x -= (x - root + rng.normal()) / step**0.7
                yield x

        return stopwise.path(iterates, stationary=False)

    assert solve(model, {"root": [0, 1, 2]}, at_most=1.5, tolerance=0.2, rng=1).value == 1


def test_copies_and_statements_are_taken():
    grid = {"load": [0.3, 0.5, 0.7]}
    found = solve(models.mm1, grid, at_most=1.5, tolerance=0.2, assume="ordinary", rng=1)
    assert found.value == 0.5
    assert solve(models.mm1, grid, at_most=1.5, tolerance=0.2, copies=4, rng=1).value == 0.5


def test_named_scenarios_are_taken_in_their_order():
    plans = {"lean": {"nurses": 3}, "usual": {"nurses": 5}, "rich": {"nurses": 9, "demand": 20}}
    found = solve(DAY, plans, **UNDER_7)
    assert found.value == "usual"
    assert found.plot().axes[0].get_xlabel() == "scenario"


def test_a_failure_ends_only_its_own_search(caplog):
    def fragile(rng, nurses, demand):
        return 1 / (demand < 50 or nurses != 20) * day(rng, nurses, demand)["wait"]

    grid = NURSES | {"demand": [30, 60]}
    with caplog.at_level(logging.CRITICAL):
        found = solve(
            stopwise.replications(fragile), grid, vary="nurses", at_most=6.8, tolerance=0.25
        )
    assert found.value == {30: 5, 60: None}
    assert found.reason == "simulator_failed"
    assert "nurses=20, demand=60: the simulator failed: ZeroDivisionError" in found.warnings[0]


@pytest.mark.slow
def test_workers_change_nothing(curve):
    grid = NURSES | {"demand": [1, 30, 60, 900]}
    assert solve(DAY, grid, vary="nurses", workers=2, **UNDER_7).to_dict() == curve.to_dict()


def test_a_checkpoint_resumes_to_the_same_result(tmp_path, staffed):
    file = tmp_path / "search.db"
    for budget in (30, 100, 170):
        assert not solve(DAY, NURSES, checkpoint=file, max_samples=budget, **UNDER_7).converged
    for _ in range(2):
        assert solve(DAY, NURSES, checkpoint=file, **UNDER_7).to_dict() == staffed.to_dict()


def test_another_target_starts_a_new_search_on_the_stored_values(tmp_path, staffed):
    file = tmp_path / "search.db"
    solve(DAY, NURSES, checkpoint=file, **UNDER_7)
    found = solve(DAY, NURSES, checkpoint=file, at_most={"wait": 8.5}, tolerance=0.25)
    assert found.value == 4
    assert found.tried.at(nurses=4).n >= staffed.tried.at(nurses=4).n


def test_tables_json_pages_and_pickles(staffed, curve, tmp_path):
    frame = staffed.to_frame().query("output == 'wait'").set_index("nurses")
    assert (frame.side[4], frame.side[5]) == ("misses", "meets")
    stored = json.loads(json.dumps(staffed.to_dict(), allow_nan=False))
    assert (stored["value"], stored["answers"][0]["targets"][0]["value"]) == (5, 6.8)
    assert len(stored["tried"]) == len(frame)
    for found in (staffed, curve):
        assert str(pickle.loads(pickle.dumps(found))) == str(found)
        found.write_report(tmp_path / "page.html")
        assert "<img" in (tmp_path / "page.html").read_text("utf-8")


def test_the_plots_show_the_target_and_the_answer(staffed, curve):
    labels = staffed.plot().axes[0].get_legend_handles_labels()[1]
    assert {"at most 6.8", "the answer, 5", "meets", "misses"} <= set(labels)
    line = curve.plot().axes[0].lines[0]
    assert line.get_xydata().tolist() == [[1, 2], [30, 5], [60, 9]]


def test_progress_gets_results_so_far(monkeypatch):
    monkeypatch.setattr("stopwise.runner.driver.PROGRESS_SECONDS", 0)
    seen = []
    solve(DAY, NURSES, progress=lambda found: seen.append(str(found)), **UNDER_7)
    assert seen[0].startswith("Not solved: the run is still going")


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        (NURSES, {"at_most": None}, "give a target"),
        (NURSES, {"at_most": 5}, "several outputs.*at_most={'wait': 5}"),
        (NURSES, {"at_most": {"wiat": 5}}, "no output 'wiat'"),
        (NURSES, {"tolerance": {"busy": 1}}, "'wait' has a target; give it a tolerance"),
        (NURSES, {"tolerance": 0}, "tolerance must be a finite number above 0"),
        ({"nurses": [3]}, {}, "two or more values"),
        ({"nurses": [3, 5, 4]}, {}, "rise or fall in order"),
        (NURSES | {"demand": [1, 2]}, {}, "name the one to solve for"),
        (NURSES, {"vary": "demand"}, "cannot solve for 'demand'"),
    ],
)
def test_bad_input_names_its_cause(points, options, message):
    with pytest.raises(InputError, match=message):
        solve(DAY, points, **UNDER_7 | options)


def test_curves_are_refused():
    with pytest.raises(InputError, match=r"curves .* do not go with a threshold or a target"):
        solve(stopwise.curves(lambda rng, x: np.ones(3)), {"x": [1, 2]}, at_most=1, tolerance=1)


def share_kept(runs):
    """Of searches in which a trial's size lies just outside the tolerance."""
    from benchmarks.coverage import solving  # It needs Numba, which the quick tests do not.

    limit = solving.power(64) + 1.01 * 0.08
    return np.mean([solving._one_search(solving.POWER, limit, 0.08, k)[0] for k in range(runs)])


@pytest.mark.slow
def test_the_promise_is_kept_and_a_search_without_its_shares_breaks_it(monkeypatch):
    assert plausibly_at_least(share_kept(50), 50, 0.95)
    monkeypatch.setattr(solver.thresholds, "part_for_look", lambda *_: 0.4)
    assert not plausibly_at_least(share_kept(50), 50, 0.95)
