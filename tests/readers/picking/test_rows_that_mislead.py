"""Rows that are no observations, or that are not what they seem."""

import numpy as np
import pytest

VALUES = np.random.default_rng(5).normal(50, 4, 400).round(3)


@pytest.mark.parametrize("clock", ["iteration", "time"])
def test_a_step_column_that_is_cut_to_a_range_still_shows_the_runs(analyze, clock):
    text = f"{clock},value\n" + "".join(f"{k % 80},{x}\n" for k, x in enumerate(VALUES))
    found = analyze(text, "value", where=[f"{clock}>=20"], clusters=":run")
    assert found.clusters == 5
    assert found.estimate == pytest.approx(VALUES.reshape(5, 80)[:, 20:].mean())
    assert "several_runs" in analyze(text, "value", where=[f"{clock}>=20"]).warning_codes


def test_a_label_that_is_cut_to_a_range_still_shows_the_clusters(analyze):
    text = "seed,y\n" + "".join(
        f"{k // 10},{x + 9 * VALUES[k // 10]}\n" for k, x in enumerate(VALUES)
    )
    assert "clustered" in analyze(text, "y", where=["seed<30"], independent=True).warning_codes
