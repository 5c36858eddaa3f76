"""Thresholds, two systems, and timed commands."""

import dataclasses
import json
import math
import shlex
import sys

import numpy as np
import pytest
from helpers import plausibly_at_least

import stopwise
from stopwise import InputError, Quantile, models
from stopwise._utils.grid import next_milestone
from stopwise.cli.words import words_of
from stopwise.stopping import thresholds

BUSY, CALM = models.mm1(0.6), models.mm1(0.5)


@pytest.mark.parametrize("least", [20, 24, 100, 1000, 1024])
def test_the_looks_share_the_miss_rate(least):
    n, spent = least - 1, 1 - thresholds.last_level(0.95)
    for _ in range(400):
        n = next_milestone(n)
        spent += 1 - thresholds.early_level(0.95, n, least)
    assert 0.0495 < spent <= 0.05


@pytest.mark.parametrize(("threshold", "verdict"), [(-0.2, "above"), (0.2, "below")])
def test_a_clear_side_ends_the_run(threshold, verdict):
    found = stopwise.run(models.normal(), threshold=threshold, width=1e-3, rng=1)
    assert (found.verdict, found.reason, found.converged) == (verdict, "side_settled", True)
    assert found.n < 5000
    assert not found.low < threshold < found.high


def test_the_width_or_the_budget_ends_an_undecided_run():
    found = stopwise.run(models.normal(), threshold=0, width=0.1, rng=1)
    assert (found.verdict, found.reason) == ("undecided", "width_reached")
    found = stopwise.run(models.normal(), threshold=0, max_samples=3000, rng=1)
    assert (found.verdict, found.converged) == ("undecided", False)
    assert "No verdict" in str(found)
    assert stopwise.run(models.normal(), width=1).verdict is None


def test_a_monitor_keeps_its_threshold(rng, tmp_path):
    stopwise.Monitor(threshold=0.5, independent=True).save(tmp_path / "c")
    monitor = stopwise.Monitor.load(tmp_path / "c")
    assert not monitor.update(rng.normal(size=500))
    assert monitor.result().verdict == "undecided"
    assert monitor.update(rng.normal(size=600))
    assert monitor.result().verdict == "below"


@pytest.mark.slow
def test_repeated_looks_are_allowed_for():
    options = {"threshold": 0, "min_samples": 20, "max_samples": 2000}
    source = models.normal()
    fair = [stopwise.run(source, rng=k, **options).verdict == "undecided" for k in range(150)]
    assert plausibly_at_least(np.mean(fair), 150, 0.95)
    walks = np.random.default_rng(0).normal(size=(150, 2000)).cumsum(axis=1)
    peeking = (np.abs(walks) < 1.96 * np.sqrt(np.arange(1, 2001)))[:, 20::20].all(axis=1)
    assert not plausibly_at_least(peeking.mean(), 150, 0.95)


@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize(
    ("statistic", "own"), [(None, (1.5, 1)), (Quantile(0.9), (math.log(6) / 0.4, 2 * math.log(5)))]
)
def test_both_systems_and_their_difference(statistic, own, relative):
    options = {"statistic": statistic, "relative": relative, "min_samples": 50_000}
    found = stopwise.compare(BUSY, CALM, width=0.2, rng=1, **options)
    a, b = found.estimates
    assert found.estimates == pytest.approx(own, rel=0.1)
    assert found.estimate == pytest.approx((a - b) / (b if relative else 1))
    assert abs(found.estimate - (own[0] - own[1]) / (own[1] if relative else 1)) < found.width
    assert "for the first" in str(found)


@pytest.mark.parametrize("options", [{}, {"relative": True}, {"statistic": Quantile(0.9)}])
def test_a_comparison_resumes_and_keeps_both_values(tmp_path, options):
    options = options | {"width": 0.3, "rng": 1, "keep_values": True}
    stopwise.compare(BUSY, CALM, max_samples=900, checkpoint=tmp_path / "c", **options)
    found = stopwise.compare(BUSY, CALM, checkpoint=tmp_path / "c", **options)
    assert found == stopwise.compare(BUSY, CALM, **options)
    table = found.values_frame()
    assert table["value"].equals(table["first"] - table["second"])


def test_timed_commands_take_turns_in_random_order(tmp_path):
    log = tmp_path / "log"
    a, b = (
        stopwise.program(["sh", "-c", f'printf {x} >> "$0"', log], wall_time=True, timeout=60)
        for x in "ab"
    )
    found = stopwise.compare(a, b, width=1e-9, max_samples=40, rng=1)
    text = log.read_text()
    assert {text[k : k + 2] for k in range(0, 80, 2)} == {"ab", "ba"}
    assert len(text) == 80
    assert min(found.estimates) > 0
    assert "needs 100" in found.warnings[-1]
    with pytest.raises(InputError, match="without workers"):
        stopwise.compare(a, b, threshold=0, workers=2)


@pytest.mark.slow
def test_the_command_gates_on_models(cli):
    models = ("compare", "mm1 --load 0.7", "mm1 --load 0.4", "--seed", 1)
    done = cli(*models, "--fail-if", "above", "--json")
    assert (done.returncode, json.loads(done.stdout)["verdict"]) == (4, "above")
    assert cli(*models, "--fail-if", "below").returncode == 0
    assert "does not apply" in cli(*models, "--where", "a=1").stderr


@pytest.mark.slow
def test_the_command_on_files(cli, tmp_path, rng):
    a, b = rng.normal(11, 1, 3000), rng.normal(10, 1, 2000)
    np.savetxt(tmp_path / "a.txt", a)
    np.savetxt(tmp_path / "b.txt", b)
    done = cli("compare", "a.txt", "b.txt", "--independent", "--relative", "--json")
    found = json.loads(done.stdout)
    assert (done.returncode, found["verdict"]) == (0, "above")
    assert found["estimate"] == pytest.approx(a.mean() / b.mean() - 1)
    assert found["width"] == pytest.approx(0.392 * math.sqrt(1 / 3000 + 1.21 / 2000), rel=0.1)
    assert cli("compare", "a.txt", "a.txt", "--fail-if", "undecided").returncode == 4
    assert "check their spelling" in cli("compare", "a.txt", "mm1").stderr


def test_the_command_on_programs(cli):
    first, second = (
        shlex.join(["awk", f"BEGIN {{ srand({{seed}}); print {x} * rand() }}"]) for x in (1, 3)
    )
    found = json.loads(cli("compare", first, second, "--json", "--seed", 1).stdout)
    assert (found["verdict"], found["n"] < 100) == ("below", True)
    timed = cli("replicate", "--wall-time", "--width", 9, "--max-samples", 3, "--", sys.executable)
    assert timed.returncode == 3
    assert "needs 100" in timed.stdout


@pytest.mark.parametrize("new", [10 + np.sin(np.arange(4)), np.linspace(10, 20, 500)])
def test_a_gate_without_a_verdict_is_not_passed(new, cli, tmp_path):
    np.savetxt(tmp_path / "new.txt", new)
    np.savetxt(tmp_path / "old.txt", new / 10)
    done = cli("compare", "new.txt", "old.txt", "--fail-if", "above")
    assert done.returncode == 3
    assert "undecided" in done.stdout


@pytest.mark.slow
def test_a_gate_at_a_tie_is_not_passed_by_reaching_its_width(cli):
    tie = ("compare", "normal", "normal --scale 2", "--width", 1, "--seed", 1)
    assert (cli(*tie).returncode, cli(*tie, "--fail-if", "above").returncode) == (0, 3)


@pytest.mark.slow
def test_a_threshold_may_be_a_percentage(cli, tmp_path, rng):
    for name, mean in (("new.txt", 103), ("old.txt", 100)):
        np.savetxt(tmp_path / name, rng.normal(mean, 1, 1000))
    gate = ("compare", "new.txt", "old.txt", "--fail-if", "above", "--json", "--threshold")
    found = json.loads(cli(*gate, "5%").stdout)
    assert (found["threshold"], found["relative"], found["verdict"]) == (0.05, True, "below")
    assert cli(*gate, "1%", "--relative").returncode == 4
    assert json.loads(cli(*gate, 5, "--relative").stdout)["warning_codes"] == ["likely_slip"]
    slip = stopwise.compare(models.normal(3), models.normal(2), relative=True, threshold=5, rng=1)
    assert "for 5%, write 0.05" in " ".join(slip.warnings)


@pytest.mark.parametrize("command", ["true && sleep 1", "true|cat", "true > out", "true; true"])
def test_a_command_that_needs_a_shell_is_refused(command):
    with pytest.raises(InputError, match="sh -c"):
        words_of(command, is_command=True)
    assert words_of(shlex.join(["sh", "-c", command]), is_command=True)[2] == command


def test_what_a_shell_would_expand_is_pointed_out(caplog):
    assert words_of("wc *.txt", is_command=True) == ["wc", "*.txt"]
    assert "'*.txt' is passed on as it stands" in caplog.text


@pytest.mark.parametrize(
    ("systems", "words"),
    [
        (("awk 1", "awk 2"), "--wall-time"),
        (("new.csv", "old.csv"), "no file 'new.csv'"),
        (("mm2", "mm1"), "no model 'mm2'"),
        (("true && true", "true", "--wall-time"), "without a shell"),
    ],
)
def test_a_system_that_is_not_found_is_refused_for_its_own_cause(systems, words, cli):
    done = cli("compare", *systems)
    assert done.returncode == 2
    assert words in done.stderr


def test_a_command_twice_as_slow_is_settled_within_20_pairs():
    """The clock is simulated, since a test must not rest on the machine's speed."""

    def timed(seconds):
        source = stopwise.replications(lambda rng: seconds * rng.lognormal(0, 0.1))
        return dataclasses.replace(source, timed=True, independent=False)

    options = {"threshold": 0, "common_random_numbers": False, "max_samples": 20}
    found = [stopwise.compare(timed(2), timed(1), rng=i, **options) for i in range(30)]
    assert {(x.verdict, x.basis) for x in found} == {("above", "student")}
    assert not stopwise.compare(timed(2), timed(1), width=9, max_samples=99, rng=1).converged
    ties = [stopwise.compare(timed(1), timed(1), rng=i, **options).verdict for i in range(100)]
    assert plausibly_at_least(ties.count("undecided") / 100, 100, 0.95)


def test_an_estimate_that_stopped_early_is_said_to_be_biased():
    def power(chance):
        return stopwise.replications(lambda rng: float(rng.random() < chance))

    options = {"threshold": 0.8, "half_width": 0.05, "rng": 1}
    early, late = (stopwise.run(power(x), **options) for x in (0.4, 0.8))
    assert "biased away from the threshold" in " ".join(str(early).split())
    assert "biased" not in str(late)
    curve = stopwise.sweep(power, {"chance": [0.4, 0.8]}, **options)
    assert "biased away from the threshold" in " ".join(str(curve).split())
    assert ["stopped early" in cell for cell in curve.table().iloc[0]] == [True, False]
    chosen = stopwise.select({1: power(0.4), 2: power(0.8)}, goal="max", tolerance=0.1, rng=1)
    assert "overstated" in str(chosen)
