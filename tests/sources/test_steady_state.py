"""What `steady_state` makes of a model's records, and what it refuses."""

import functools
import itertools
import random

import numpy as np
import pytest
import simpy
from event_models import clinic

import stopwise
from stopwise import InputError, Mean, Quantile, steady_state
from stopwise.sources import record_stream, recorder


def model(fn=clinic, outputs=None, **parameters):
    return steady_state(functools.partial(fn, **parameters), outputs=outputs)


def numbers(results):
    return np.array([(one.estimate, one.low, one.high, one.n) for one in results.values()])


class Spy:
    """A recorder that keeps every record, and passes it on."""

    def __init__(self, record):
        self.record, self.log, self.env = record, {}, None

    def __getattr__(self, kind):
        def note(name, value=1):
            self.log.setdefault(name, []).append((self.env.now if self.env else 0, value))
            getattr(self.record, kind)(name, value)

        return note


@pytest.mark.parametrize("warmup_time", [0, 123.4])
def test_each_kind_is_what_its_records_give_by_hand(warmup_time):
    spies = []

    def spied(rng, record):
        spies.append(spy := Spy(record))
        spy.env = clinic(rng, spy, urgent=0.2)
        return spy.env

    found = stopwise.run(steady_state(spied), max_samples=15_000, warmup_time=warmup_time, rng=1)
    start, end = found.warmup_time, found.simulated_time
    log = {name: np.array(rows).T for name, rows in spies[0].log.items()}
    inside = {name: x[(start <= t) & (t < end)] for name, (t, x) in log.items()}
    times, lengths = log["queue"]
    area = lengths @ np.diff(np.clip(np.append(times, np.inf), start, end))
    assert start == warmup_time
    assert found["wait"].estimate == pytest.approx(inside["wait"].mean())
    assert found["urgent wait"].estimate == pytest.approx(inside["urgent wait"].mean())
    assert found["queue"].estimate == pytest.approx(area / (end - start))
    assert found["served"].estimate == pytest.approx(len(inside["served"]) / (end - start))
    assert {name: one.n for name, one in found.items()} == {k: len(x) for k, x in inside.items()}
    assert found.n_total == sum((t < end).sum() for t, _ in log.values())
    assert found.n_total == pytest.approx(15_000, abs=30)


@pytest.mark.parametrize("unit", [1e-7, 60, 1e9])
def test_the_unit_of_time_does_not_matter(unit):
    usual, scaled = (stopwise.run(model(unit=x), relative_width=0.8, rng=1) for x in (1, unit))
    factors = np.array([{"wait": unit, "served": 1 / unit}.get(name, 1) for name in usual])
    assert scaled.simulated_time == pytest.approx(unit * usual.simulated_time)
    assert numbers(scaled)[:, :3] == pytest.approx(numbers(usual)[:, :3] * factors[:, None])


def test_no_result_depends_on_how_the_model_is_stepped(monkeypatch):
    usual = stopwise.run(model(), relative_width=0.8, rng=1)
    monkeypatch.setattr(record_stream, "FEWEST", 7)
    monkeypatch.setattr(record_stream, "MOST", 31)
    assert stopwise.run(model(), relative_width=0.8, rng=1).to_dict() == usual.to_dict()


def ticking(act, start=0):
    """A model that calls `act(rng, record, tick)` once in each unit of time."""

    def build(rng, record):
        env = simpy.Environment(start)

        def tick():
            for k in itertools.count():
                act(rng, record, k)
                yield env.timeout(1)

        env.process(tick())
        return env

    return build


def test_a_level_counts_from_its_first_record_and_its_quantile_is_by_time():
    def act(rng, record, k):
        record.value("x", rng.random())
        if k >= 1000 and k % 10 in (
            0,
            1,
        ):  # It is high for a tenth of the time, in half its records.
            record.level("late", 10 + rng.random() if k % 10 == 0 else 1 + rng.random())

    asked = {
        "mean": Mean(of="late"),
        "most": Quantile(0.8, of="late"),
        "top": Quantile(0.95, of="late"),
    }
    found = stopwise.run(
        steady_state(ticking(act, 1e9)), statistic=asked, max_samples=9000, warmup=0, rng=1
    )
    assert found["mean"].estimate == pytest.approx(2.4, abs=0.05)
    assert found["most"].estimate == pytest.approx(1 + 8 / 9, abs=0.05)
    assert found["top"].estimate == pytest.approx(10.5, abs=0.1)


def test_a_backlog_is_cut_and_reported_in_simulated_time():
    found = stopwise.run(model(backlog=300, outputs="queue"), half_width=0.8, rng=1)
    assert 300 / 0.3 * 0.6 < found.warmup_time < 300 / 0.3 * 3
    assert found["queue"].low < 0.49 / 0.3 < found["queue"].high
    assert "was cut as warm-up" in str(found)


def late(rng, record, k):
    record.value("x", rng.random())
    if k > 6000 and rng.random() < 0.1:
        record.count("rare")


def test_a_late_name_must_be_declared():
    with pytest.raises(InputError, match=r"outputs=\['x', 'rare'\]"):
        stopwise.run(steady_state(ticking(late)), max_samples=9000, rng=1)
    declared = steady_state(ticking(late), outputs=["x", "rare", "never"])
    found = stopwise.run(declared, max_samples=9000, warmup=0, rng=1)
    assert found["rare"].estimate == pytest.approx(found["rare"].n / found.simulated_time)
    assert "has not been recorded" in found["never"].warnings[0]


def ending(rng, record):
    env = simpy.Environment()

    def some():
        for _ in range(5000):
            yield env.timeout(1)
            record.value("x", rng.random())

    env.process(some())
    return env


def spinning(rng, record):
    env = simpy.Environment()

    def spin():
        while True:
            yield env.timeout(0)
            record.count("spin")

    env.process(spin())
    return env


class Frozen:
    now = 0

    def run(self, until):
        pass


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (
            ticking(lambda rng, r, k: (r.level if k > 5 else r.value)("x", 1)),
            "as a value, and now as a level",
        ),
        (
            ticking(lambda rng, r, k: r.value("x", None if k == 9 else 1)),
            "the value 'x' is None at the time 9",
        ),
        (ticking(lambda rng, r, k: r.level("x", "3")), "the level 'x' is '3'"),
        (ticking(lambda rng, r, k: r.value("x", [1, 2])), r"the value 'x' is \[1, 2\]"),
        (ticking(lambda rng, r, k: r.value(1.5, "x")), "takes the output's name first"),
        (ticking(lambda rng, r, k: None), "has recorded nothing"),
        (ending, "run out of events: its last record was at the time 5000"),
        (spinning, "clock stands still: it has made over"),
        (lambda rng, record: Frozen(), "clock stands still: now is 0"),
        (lambda rng, record: None, "return it without running it"),
    ],
)
def test_a_model_that_cannot_be_read_gets_a_clear_error(build, words, monkeypatch):
    monkeypatch.setattr(record_stream, "SILENT_SECONDS", 0.3)
    monkeypatch.setattr(recorder, "MOST_AT_ONCE", 10_000)
    with pytest.raises(InputError, match=words):
        stopwise.run(steady_state(build), width=1e-9)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"warmup": 100}, "as warmup_time"),
        ({"warmup": "auto", "warmup_time": 5}, "not both"),
        ({"method": "algorithm1"}, "does not go with Algorithm 1"),
        ({"keep_values": True}, "keep_values"),
        ({"nan_policy": "omit"}, "no missing values"),
        ({"statistic": Quantile(0.5)}, "'served' is a count"),
        ({"bounds": {"wait": (0, 1)}}, "a value of 'wait' after .* is .*, outside the bounds"),
        ({"copies": 4, "scaling": "batch_means"}, "leave scaling out"),
    ],
)
def test_options_that_do_not_fit_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        stopwise.run(model(), width=1, **options)


def test_warmup_time_is_refused_where_there_is_no_clock():
    with pytest.raises(InputError, match="simulated clock"):
        stopwise.run(stopwise.models.mm1(), width=1, warmup_time=5)


def test_an_overloaded_run_ends_as_unstable(monkeypatch):
    monkeypatch.setattr("stopwise.runner.giving_up.PATH", 2**13)
    assert stopwise.run(model(load=1.3), width=0.1, rng=1).reason == "unstable"


@pytest.mark.parametrize(
    "options",
    [
        {"assume": "ordinary", "bounds": (0, None)},
        {"method": "classical"},
        {"controls": {"served": 0.7}},
        {"threshold": {"wait": 9}, "exempt": ["queue", "served"]},
        {
            "statistic": [
                stopwise.StandardDeviation(of="wait"),
                stopwise.ExpectedShortfall(0.5, of="queue"),
            ]
        },
        {"copies": 3, "statistic": [Mean(), Quantile(0.7, of="wait")]},
    ],
)
def test_a_run_resumes_to_the_same_result(options, tmp_path):
    options = {"relative_width": 1.0, "rng": 1} | options
    whole = stopwise.run(model(), **options)
    for budget in (50, whole.n_total // 2):
        stopwise.run(model(), max_samples=budget, checkpoint=tmp_path / "file", **options)
    resumed = stopwise.run(model(), checkpoint=tmp_path / "file", **options)
    assert whole.converged
    assert numbers(resumed).tolist() == numbers(whole).tolist()


def test_another_model_is_refused_on_resuming(tmp_path):
    stopwise.run(model(), max_samples=3000, checkpoint=tmp_path / "file")
    with pytest.raises(stopwise.CheckpointError, match="the simulator has changed"):
        stopwise.run(model(load=0.5), max_samples=6000, checkpoint=tmp_path / "file")


class Saveable:
    def __init__(self, rng, record):
        self.now, self.rng, self.record, self.tick = 0, rng, record, 0
        record.level("x", 0)

    def run(self, until):
        while self.tick < until:
            self.now, self.tick = self.tick, self.tick + 1
            self.record.level("x", self.rng.random() + random.random())

    def get_state(self):
        return self.now, self.tick

    def set_state(self, state):
        self.now, self.tick = state


def test_a_model_that_gives_its_state_is_not_replayed(tmp_path):
    source, options = steady_state(Saveable), {"width": 0.015, "rng": 1}
    stopwise.run(source, max_samples=6000, checkpoint=tmp_path / "file", **options)
    assert stopwise.run(source, checkpoint=tmp_path / "file", **options) == stopwise.run(
        source, **options
    )


def test_a_function_of_means_obeys_littles_law():
    by_little = stopwise.FunctionOfMeans(lambda queue, served: queue / served)
    found = stopwise.run(model(), statistic=[Mean(of="wait"), by_little], max_samples=20_000, rng=1)
    wait, ratio = found.values()
    assert ratio.estimate == pytest.approx(wait.estimate, rel=0.01)


def test_traces_are_drawn_against_simulated_time():
    found = stopwise.run(model(outputs="wait"), max_samples=5000, rng=1)
    (trace,) = (axes for axes in found.plot().axes if axes.get_xlabel() == "simulated time")
    times, waits = trace.lines[0].get_data()
    assert times[-1] == pytest.approx(found.simulated_time, rel=0.01)
    assert np.nanmean(waits) == pytest.approx(found["wait"].estimate, rel=0.15)
