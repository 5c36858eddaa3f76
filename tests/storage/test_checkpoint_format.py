"""Files of format 2, which are never regenerated. Each was left part of the way by these calls."""

import shutil

import numpy as np
import pytest
from helpers import ROOT, essence

import stopwise
from stopwise import models

FIXTURES = ROOT / "tests" / "fixtures"
LENGTHS, TIMES = np.arange(1500.0) ** 2 % 7, np.cumsum(np.arange(1500.0) % 3 + 0.5)


def quantile(**options):
    wanted = {"statistic": stopwise.Quantile(0.9), "width": 1.0, "keep_values": True}
    return stopwise.run(models.mm1(0.5), rng=1, **wanted | options)


def selection(**options):
    systems = {"slow": models.mm1(0.5), "fast": models.mm1(0.48), "slower": models.mm1(0.7)}
    return stopwise.select(systems, goal="min", tolerance=0.01, rng=1, **options)


def monitor(n):
    made = stopwise.Monitor(width=1e-3, warmup=0)
    made.update(LENGTHS[:n], times=TIMES[:n])
    return made


def copied(name, folder):
    return shutil.copy(FIXTURES / f"{name}-v2.checkpoint", folder)


def test_a_quantile_and_its_kept_values_resume(tmp_path):
    file = copied("quantile", tmp_path)
    held = quantile(max_samples=1, checkpoint=file)
    assert held.n_total == len(held.values_frame()) == 1500
    resumed, whole = quantile(checkpoint=file), quantile()
    assert essence(resumed) == pytest.approx(essence(whole))
    assert np.allclose(resumed.values_frame(), whole.values_frame())


def test_a_selection_resumes(tmp_path):
    file = copied("selection", tmp_path)
    held = selection(max_samples=1, checkpoint=file)
    assert (held.n_total, held.converged) == (2500, False)
    resumed, whole = selection(checkpoint=file), selection()
    assert (resumed.best, resumed.n_total) == ("fast", whole.n_total)
    assert resumed["fast"].estimate == pytest.approx(whole["fast"].estimate)


def test_a_time_average_goes_on_from_its_last_event(tmp_path):
    loaded = stopwise.Monitor.load(copied("times", tmp_path))
    loaded.update(LENGTHS[300:], times=TIMES[300:])
    assert essence(loaded.result()) == pytest.approx(essence(monitor(1500).result()))
    assert loaded.result().estimate == pytest.approx(np.average(LENGTHS[:-1], 0, np.diff(TIMES)))


def test_a_selection_keeps_its_saved_floor(tmp_path):
    selection(min_samples=300, max_samples=2000, checkpoint=tmp_path / "file")
    assert selection(checkpoint=tmp_path / "file") == selection(min_samples=300)


@pytest.mark.parametrize(
    "options",
    [{}, {"keep_values": True}, {"nan_policy": "omit"}, {"statistic": stopwise.Quantile(0.5)}],
)
def test_a_value_that_is_held_singly_takes_under_12_bytes(options, tmp_path):
    source = stopwise.replications(lambda rng: dict(zip("abcde", rng.random(5), strict=True)))
    stopwise.run(source, width=1e-9, max_samples=500, rng=1, checkpoint=tmp_path / "c", **options)
    assert 8 * 2500 < (tmp_path / "c").stat().st_size < 12 * 2500
