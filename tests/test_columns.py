"""Which column is read, which rows count, and how labels tell them apart."""

import numpy as np
import pytest
import xarray as xr
from helpers import ar1

import stopwise

X = np.random.default_rng(3).normal(300, 2, 400).round(2)


@pytest.fixture
def posterior(tmp_path):
    draws = ("chain", "draw")
    data = xr.Dataset(
        {
            "stay": (draws, X.reshape(2, -1), {"units": "days"}),
            "b[sex]": (draws, -X.reshape(2, -1)),
            "u": ((*draws, "ward"), X.reshape(2, -1, 1) + np.arange(3)),
        },
        coords={"ward": ["a", "b", "a"]},
    )
    data.to_netcdf(tmp_path / "a.nc", group="posterior", engine="h5netcdf")
    return tmp_path / "a.nc"


@pytest.mark.parametrize("phi", [0, 0.5, 0.9])
def test_a_running_mean_is_named_and_the_values_behind_it_are_not(rng, phi):
    paths = [ar1(rng, 2000, phi) for _ in range(20)]
    means = [np.cumsum(x) / np.arange(1, 2001) for x in paths]
    cooling = [x / np.arange(1, 2001) for x in paths]
    named = [
        sum("running_mean" in stopwise.interval(x).warning_codes for x in some)
        for some in (means, paths, cooling)
    ]
    assert named[0] >= 18 and named[1:] == [0, 0]


def test_runs_that_repeat_exactly_reach_no_width(rng):
    result = stopwise.interval(np.tile(X[:8], 125), independent=True, half_width=1)
    usual = stopwise.interval(X[:8], independent=True, method="classical").width
    assert not result.converged and result.warning_codes == ("repeated",)
    assert f"width of about {usual:.3g}" in result.warnings[0]
    dice = (stopwise.interval(rng.integers(6, size=n), independent=True) for n in range(20, 220))
    assert not any("repeated" in x.warning_codes for x in dice)
