"""Which column is read, which rows count, and how labels tell them apart."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import ar1, is_all_of, lines

import stopwise
from stopwise import InputError

X = np.random.default_rng(3).normal(300, 2, 400).round(2)


def test_a_number_is_a_place_unless_a_real_header_has_that_name(analyze):
    log = "Words in each string: 2\n\n# step  Shift  Sum H N\n" + lines("{i} {x} 7", X)
    assert is_all_of(analyze(log, "2"), X)
    assert is_all_of(analyze(log, "Shift"), X)
    assert is_all_of(analyze("name,3,2\n" + lines("a,7,{x}", X), "2", header=True), X)
    assert is_all_of(analyze("step,low,2\n" + lines("{i},7,{x}", X), "2"), X)


@pytest.mark.parametrize("header", ["", "time force\n"])
def test_a_step_column_is_never_chosen_unasked(analyze, header):
    text = header + lines("{i} ({x},1,2)", X)
    with pytest.raises(InputError, match="steps or times"):
        analyze(text)
    assert is_all_of(analyze(text, match=r"\((?P<force>[^,]+)"), X)


def test_steps_beside_values_are_not_taken_for_their_thousands(analyze):
    with pytest.raises(InputError, match="'Step', 'Press'"):
        analyze("Step Press\n" + lines("{i} {x}", X))


def test_measured_times_are_not_taken_for_steps(analyze):
    assert is_all_of(analyze("time\n" + lines("{x}", X)), X)


def test_independent_rows_are_never_dropped_as_a_restart(analyze):
    text = "iteration,value\n" + lines("{i},{x}", X[:200]) + lines("{i},{x}", X[200:], 190)
    assert is_all_of(analyze(text, "value", independent=True), X)
    assert analyze(text, "value").n == 390


def test_closing_averages_are_not_steps(analyze):
    block = " NSTEP = {i}  TEMP(K) = {x}\n Etot = -{x}\n -------\n"
    text = lines(block, X) + "  A V E R A G E S\n" + block.format(i=399, x=300)
    text += "  F L U C T U A T I O N S\n" + block.format(i=399, x=2)
    result = analyze(text, "TEMP(K)")
    assert is_all_of(result, X)
    assert result.read[0].left_out == {"summary": 2}
    assert "summary_row" in result.warning_codes


def test_aligned_names_may_hold_spaces(analyze):
    for mark in ("", "#"):
        text = f"{mark}  Step Nr.  Time[fs]   Pot.[a.u.]\n" + lines("   {i}   0.5   {x}", X)
        assert is_all_of(analyze(text, "Pot.[a.u.]"), X)
        assert analyze(text, 3).name == "Pot.[a.u.]"


@pytest.mark.parametrize("template", ["{i},{x}", '{{"id": {i}, "ok": "{x}"}}'])
def test_truths_are_one_and_zero(analyze, template):
    text = "id,ok\n" * ("{{" not in template) + lines(template, X > 299)
    assert is_all_of(analyze(text, "ok", independent=True), X > 299)


def test_labels_are_text(analyze):
    text = "version,ms\n" + lines("1.1,{x}", X) + lines("1.10,{x}", 2 * X)
    groups = analyze(text, "ms", by="version")
    assert list(groups) == ["1.1", "1.10"]
    assert is_all_of(groups["1.10"], 2 * X)
    assert "version" in str(groups).split("1.1")[0]
    assert is_all_of(analyze(text, "ms", where=["version=1.1"]), X)


def test_a_condition_is_taken_by_its_number_only_if_it_is_never_spelt_so(analyze):
    early = "load,ms\n" + lines("0.50,{x}", np.tile(X, 3))
    assert is_all_of(analyze(early, "ms", where={"load": 0.5}), np.tile(X, 3))
    assert is_all_of(analyze(early, "ms", by="load")["0.5"], np.tile(X, 3))
    assert is_all_of(analyze(early + lines("0.5,{x}", 2 * X), "ms", where={"load": 0.5}), 2 * X)


def test_several_columns_give_each_combination(analyze):
    cells = [(a, b) for a in (3, 4) for b in ("fast", "slow")]
    text = "nurses,pace,wait\n" + "".join(
        f"{a},{b},{x + k}\n" for x in X for k, (a, b) in enumerate(cells)
    )
    groups = analyze(text, "wait", by=["nurses", "pace"])
    assert list(groups) == [f"nurses={a}, pace={b}" for a, b in cells]
    assert all(is_all_of(one, X + k) for k, one in enumerate(groups.values()))


def test_a_numeric_setting_is_noticed_and_a_numeric_outcome_is_not(analyze, rng):
    efforts = np.repeat([0.1, 0.2, 0.4, 0.8], 100)
    sweep = pd.DataFrame({"effort": efforts, "ticks": X / efforts}).to_csv(index=False)
    assert "--by 'effort'" in " ".join(analyze(sweep, "ticks", independent=True).warnings)
    counts = rng.poisson(1, 400)
    outcomes = pd.DataFrame({"claims": counts, "cost": X * counts}).to_csv(index=False)
    assert "several_quantities" not in analyze(outcomes, "cost", independent=True).warning_codes


def test_a_warmup_counts_from_the_first_row_of_each_run(analyze):
    marked = {"a": 50, "b": 0, "c": 150}
    text = "chain,tune,v\n" + "".join(
        f"{chain},{int(i < n)},{x}\n" for chain, n in marked.items() for i, x in enumerate(X)
    )
    assert is_all_of(analyze(text, "v", run="chain", warmup=100), [*X[100:], *X[100:], *X[150:]])


def test_quantities_that_follow_each_other_are_taken_by_part(analyze):
    text = lines("{i} {x}", X, 1001) + lines("{i} {x}", -X, 1001)
    assert any("--part" in warning for warning in analyze(text, 2).warnings)
    second = analyze(text, 2, part=2)
    assert is_all_of(second, -X)
    assert second.read[0].left_out == {"other_part": 400}
    with pytest.raises(InputError, match="no part 3"):
        analyze(text, 2, part=3)


def test_files_are_pooled_by_name(tmp_path):
    paths = [tmp_path / name for name in "abc"]
    for path, text in zip(paths, ("a,b", "B,A", "a,c"), strict=True):
        path.write_text(text + "\n" + lines("-{x},{x}" if text == "B,A" else "{x},-{x}", X))
    for wanted in ("*", ["a", "b"]):
        results = stopwise.analyze(paths[:2], wanted)
        assert is_all_of(results["a"], np.tile(X, 2))
        assert results["a"].read[1].column == "A"
    with pytest.raises(InputError, match="Name those to pool"):
        stopwise.analyze(paths[::2], "*")


def test_an_element_that_lacks_the_attribute_is_counted(analyze):
    text = "<trips>\n" + lines('<trip id="{i}" duration="{x}"/>\n<trip id="-{i}"/>', X) + "</trips>"
    with pytest.raises(InputError, match="--skip-invalid"):
        analyze(text, "duration")
    result = analyze(text, "duration", skip_invalid=True)
    assert is_all_of(result, X)
    assert result.skipped == 400


@pytest.mark.parametrize("encoding", ["ISO-8859-2", "Shift_JIS", "UTF-16"])
def test_xml_is_read_in_its_declared_encoding(tmp_path, encoding):
    name = "待ち" if encoding == "Shift_JIS" else "čekání"
    text = f'<?xml version="1.0" encoding="{encoding}"?><a>' + lines(f'<b {name}="{{x}}"/>', X)
    (tmp_path / "a.xml").write_text(text + "</a>", encoding=encoding)
    assert is_all_of(stopwise.analyze(tmp_path / "a.xml", name), X)


def test_an_open_index_gathers_the_arrays_of_all_runs(analyze):
    runs = [{"warmups": [[1, 9]]}, *({"values": x.tolist()} for x in np.split(X, 100))]
    text = json.dumps({"benchmarks": [{"runs": runs}, {"runs": [{"values": [9]}]}]})
    assert is_all_of(analyze(text, "benchmarks[0].runs[].values"), X)


def test_typed_columns_take_conditions_and_dates_as_text_does(tmp_path):
    times = pd.Timestamp("2024-03-01") + pd.to_timedelta(np.arange(400) ** 2, "s")
    loads = np.float32([0.1, 0.2] * 200)
    frame = pd.DataFrame({"load": loads, "at": [x.isoformat() for x in times], "v": X})
    frame.to_parquet(path := tmp_path / "a.parquet")
    np.save(tmp_path / "a.npy", frame[["load", "v"]].to_records(index=False))
    for file in (path, tmp_path / "a.npy"):
        assert is_all_of(stopwise.analyze(file, "v", where=["load=0.1"]), X[::2])
        assert list(stopwise.analyze(file, "v", by="load")) == ["0.1", "0.2"]
    expected = np.average(X[:-1], weights=np.diff(np.arange(400) ** 2))
    assert stopwise.analyze(path, "v", time="at").estimate == pytest.approx(expected)


def test_a_date_in_another_order_is_told_what_is_read(analyze):
    with pytest.raises(InputError, match="year first, as in 2024-03-01"):
        analyze("day,v\n" + lines("01/03/2024,{x}", X), "v", time="day")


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


def test_netcdf_values_are_read_as_stored_and_none_is_lost(posterior):
    assert is_all_of(stopwise.analyze(posterior, "stay"), X)
    assert is_all_of(stopwise.analyze(posterior, "b[sex]"), -X)
    wards = stopwise.analyze(posterior, "u")
    assert [x.estimate for x in wards.values()] == pytest.approx(X.mean() + np.arange(3))


def test_a_truncated_netcdf_file_is_called_so(posterior):
    posterior.write_bytes(posterior.read_bytes()[:-2000])
    with pytest.raises(InputError, match="cut short"):
        stopwise.analyze(posterior, "stay")


@pytest.mark.parametrize("phi", [0, 0.5, 0.9])
def test_a_running_mean_is_named_and_the_values_behind_it_are_not(rng, phi):
    paths = [ar1(rng, 2000, phi) for _ in range(20)]
    means = [np.cumsum(x) / np.arange(1, 2001) for x in paths]
    cooling = [x / np.arange(1, 2001) for x in paths]
    named = [
        sum("running_mean" in stopwise.interval(x).warning_codes for x in some)
        for some in (means, paths, cooling)
    ]
    assert named[0] >= 18
    assert named[1:] == [0, 0]


def test_runs_that_repeat_exactly_reach_no_width(rng):
    result = stopwise.interval(np.tile(X[:8], 125), independent=True, half_width=1)
    usual = stopwise.interval(X[:8], independent=True, method="classical").width
    assert not result.converged
    assert result.warning_codes == ("repeated",)
    assert f"width of about {usual:.3g}" in result.warnings[0]
    dice = (stopwise.interval(rng.integers(6, size=n), independent=True) for n in range(20, 220))
    assert not any("repeated" in x.warning_codes for x in dice)
