"""A checkpoint whose checksum is right, and whose contents no run could have written."""

import numpy as np
import pytest

import stopwise
from stopwise import CheckpointError, models
from stopwise.storage.file import Checkpoint


@pytest.fixture
def file(tmp_path):
    return tmp_path / "run.checkpoint"


def two_outputs(rng, n):
    return {"a": rng.normal(size=n) + rng.random(n), "b": rng.random(n)}


def tampered(file, kind, place, change):
    """Change one entry, and write the file again with a valid checksum."""
    state = holder = Checkpoint(file, kind).read()
    *keys, last = place.split(".")
    for key in keys:
        holder = holder[key]
    holder[last] = change(holder[last]) if callable(change) else change
    with Checkpoint(file, kind) as checkpoint:
        checkpoint.write(state)
    return file.read_bytes()


IMPOSSIBLE_RULES = [
    ("rule.summary.merged", -5),
    ("rule.summary.merged", 10**15),
    ("rule.summary.merged", 10**30),
    ("rule.summary.merged", 2000.5),
    ("rule.summary.merged", lambda n: n - 1),
    ("rule.summary.blocks", lambda blocks: blocks[:, :, :0]),
    ("rule.summary.blocks", lambda blocks: blocks[:, [0, 0]]),
    ("rule.summary.blocks", lambda blocks: blocks * np.nan),
    ("rule.summary.blocks", lambda blocks: blocks - [0, 1, 0, 0]),
    ("rule.summary.blocks", lambda blocks: np.add(blocks, [9, 0, 0, 0])),
    ("rule.summary.waiting", np.zeros((2, 1, 3))),
    ("rule.dropped", -1),
    ("rule.dropped", 10**9),
    ("rule.names", ("a",)),
    ("rule.names", ("a", "a")),
    ("rule.names", None),
    ("rule.history", []),
    ("rule.history", [[(1, 2)], []]),
    ("rule.marks", [("a", "b", "c")] * 2),
]
IMPOSSIBLE_RUNS = [
    ("rule.names", ("x", "y")),
    ("rule.summary", None),
    ("cursor.made", -1),
    ("cursor.made", 10**15),
    ("cursor.spare", np.zeros((2, 1, 5))),
    ("source.opened", 10**12),
    ("source", lambda source: {key: source[key] for key in ("opening", "opened")}),
    ("settings.seed", -1),
]


@pytest.mark.parametrize(("place", "change"), IMPOSSIBLE_RULES + IMPOSSIBLE_RUNS)
def test_impossible_contents_are_refused_and_left_alone(place, change, file):
    call = {
        "source": stopwise.iid(two_outputs),
        "width": 1e-3,
        "max_samples": 8192,
        "checkpoint": file,
    }
    stopwise.run(**call, rng=1)
    before = tampered(file, "run", place, change)
    with pytest.raises(CheckpointError, match="damaged"):
        stopwise.run(**call)
    assert file.read_bytes() == before


@pytest.mark.parametrize(("place", "change"), IMPOSSIBLE_RULES)
def test_an_impossible_monitor_is_refused(place, change, file, rng):
    monitor = stopwise.Monitor(width=1e-3)
    monitor.update(two_outputs(rng, 8192))
    monitor.save(file)
    tampered(file, "monitor", place, change)
    with pytest.raises(CheckpointError, match="damaged"):
        stopwise.Monitor.load(file)


@pytest.mark.parametrize(
    ("place", "change"),
    [
        ("rule.local_runs.cost", -1),
        ("rule.local_runs.done", np.zeros((500, 1, 2))),
        ("cursor.snapshot.position", 10**12),
        ("cursor.snapshot.rng", {}),
    ],
)
def test_impossible_local_runs_and_snapshots_are_refused(place, change, file):
    call = {
        "source": models.stochastic_approximation(),
        "width": 0.1,
        "max_samples": 9000,
        "rng": 1,
    }
    stopwise.run(**call, checkpoint=file)
    tampered(file, "run", place, change)
    with pytest.raises(CheckpointError, match="damaged"):
        stopwise.run(**call, checkpoint=file)
