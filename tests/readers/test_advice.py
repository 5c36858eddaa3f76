"""Layouts that real tools write, which a first guess gets wrong. No advice may make it worse."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import LOGGED, is_all_of, lines

import stopwise
from stopwise import InputError


@pytest.mark.parametrize("each", [1, 2, 5])
@pytest.mark.parametrize("distance", [1, 3])
def test_rows_that_changed_places_are_no_restart(each, distance, analyze):
    steps = np.arange(1200) // each
    steps[[599, 599 + distance]] = steps[[599 + distance, 599]]
    text = "step,x\n" + "".join(f"{step},{x}\n" for step, x in zip(steps, LOGGED, strict=True))
    found = analyze(text, "x")
    assert is_all_of(found)
    assert found.warning_codes == ("out_of_order",)


def test_a_restart_with_several_rows_a_step_is_still_one(analyze):
    rows = [f"{k // 5},{x}\n" for k, x in enumerate(LOGGED)]
    found = analyze("step,x\n" + "".join(rows[:613] + rows[500:]), "x")
    assert is_all_of(found)
    assert found.warning_codes == ("restart",)


def test_a_short_running_mean_is_pointed_out_and_a_transient_is_not(rng):
    def share(make):
        found = (stopwise.interval(make(rng.normal(size=60))) for _ in range(200))
        return np.mean(["running_mean" in x.warning_codes for x in found])

    assert share(lambda x: x.cumsum() / np.arange(1, 61)) > 0.8
    assert share(lambda x: x + 30 * 0.8 ** np.arange(60)) < 0.02
    assert share(lambda x: x) < 0.02
    assert share(np.cumsum) < 0.02
    assert share(lambda x: x + 50 * (np.arange(60) == 2)) < 0.05


@pytest.mark.parametrize(
    ("head", "row"),
    [
        (" A run.\n\n # step   the x   # walkers\n #    0   301.5   7\n", "  {i}   {x}   7"),
        ("# ---|---||--\n# step | the x || n\n# (s) |  ||\n# ---|---||--\n", "{i} | {x} || 7"),
        ("# step,the x\n# 0,1\n# =====\n", "{i},{x}"),
    ],
)
def test_names_in_a_comment_are_found_above_rules_units_and_rows(head, row, analyze):
    assert is_all_of(analyze(head + lines(row), "the x"))


def test_any_unique_ending_of_a_json_path_will_do(analyze):
    def document(*shifts):
        parts = [[{"values": x.tolist()} for x in np.split(LOGGED + k, 3)] for k in shifts]
        return json.dumps({"benchmarks": [{"runs": [{"warm": [1]}, *runs]} for runs in parts]})

    for name in ("runs[].values[]", "benchmarks[0].runs[].values[]"):
        assert is_all_of(analyze(document(0), name))
    with pytest.raises(InputError, match=r"give 'benchmarks\[0\].runs\[\].values\[\]'"):
        analyze(document(0), "values")
    with pytest.raises(InputError, match=r"benchmarks\[1\].runs\[\].values\[\]'; give one"):
        analyze(document(0, 9), "runs[].values[]")
    assert is_all_of(analyze(document(9, 0), "benchmarks[1].runs[].values[]"))


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("at>70", slice(141, None)),
        ("at >= 70", slice(140, None)),
        (["at>-1e1", "at<100"], slice(200)),
        (["at<=100", "shop=a"], slice(201)),
    ],
)
@pytest.mark.parametrize("marks", [",.", ";,"])
def test_rows_are_kept_by_a_comparison(where, kept, marks, analyze):
    text = "shop,at,x\n" + "".join(f"a,{k / 2},{x}\n" for k, x in enumerate(LOGGED))
    assert is_all_of(
        analyze(text.translate(str.maketrans(",.", marks)), "x", where=where), LOGGED[kept]
    )


@pytest.mark.parametrize(("where", "words"), [("shop>1", "has none"), ("x>a", "NAME>NUMBER")])
def test_a_comparison_needs_numbers(where, words, analyze):
    with pytest.raises(InputError, match=words):
        analyze("shop,x\n" + lines("a,{x}"), "x", where=where)


def test_a_duration_is_one_column_minus_another(analyze):
    text = "start,end\n" + "".join(
        f"{1e9 + k},{1e9 + k + round(x)}\n" for k, x in enumerate(LOGGED)
    )
    assert is_all_of(analyze(text, "end", minus="start"), LOGGED.round())
    assert is_all_of(analyze(text, minus="start"), LOGGED.round())
    with pytest.raises(InputError, match="line 1202: the cell in column 'start' is empty"):
        analyze(text + ",5\n", "end", minus="start")


@pytest.mark.parametrize("kind", ["csv", "parquet", "json"])
def test_dates_give_a_duration_in_seconds(kind, tmp_path):
    start = pd.date_range("2026-01-01", periods=1200, freq="h")
    end = start + pd.to_timedelta(LOGGED.round(), "s")
    table = pd.DataFrame({"job": range(1200), "start": start, "end": end})
    options = {"date_format": "iso", "orient": "records"} if kind == "json" else {"index": False}
    getattr(table, f"to_{kind}")(tmp_path / "jobs", **options)
    assert is_all_of(stopwise.analyze(tmp_path / "jobs", "end", minus="start"), LOGGED.round())


def test_a_control_reads_its_own_column(analyze, rng):
    table = {"y": LOGGED, "c": (LOGGED + rng.normal(size=1200)).round(2)}
    text, options = pd.DataFrame(table).to_csv(index=False), {"controls": {"c": 300}}
    expected = stopwise.interval(table, **options)["y"].estimate
    for column in ("y", None, ["y", "c"], "*"):
        assert analyze(text, column, **options)["y"].estimate == pytest.approx(expected)


def test_a_time_that_starts_again_names_its_line_and_the_runs(analyze):
    rows = [f"{k % 600 + x / 1000},{x},{k // 600}\n" for k, x in enumerate(LOGGED)]
    text = "time,busy,replication\n" + "".join(rows)
    with pytest.raises(InputError, match=r"line 602: .* --run 'replication'"):
        analyze(text, "busy", time="time")
    assert analyze(text, "busy", time="time", run="replication").n == 1198


@pytest.mark.parametrize(
    ("head", "row", "foot"),
    [
        ("delay\n", "{x}ms", ""),
        ("size,delay\n", "64kB,{x} ns/op", ""),
        ("<Flows>\n", '<Flow delay="+{x}e+00ns"/>', "</Flows>"),
        ("", '{{"delay": "{x}s"}}', ""),
    ],
)
def test_a_column_may_have_one_unit(head, row, foot, analyze, caplog):
    assert is_all_of(analyze(head + lines(row) + foot))
    assert "'delay' is in" in caplog.text
    for other in (row.replace("ms", "s").replace("ns", "us"), row.replace("ms", "")):
        if other != row:
            with pytest.raises(InputError, match="another unit"):
                analyze(head + lines(row) + lines(other) + foot, skip_invalid=True)


def test_skipping_a_benchmarks_last_line_does_not_average_its_counts(analyze):
    text = "os: linux\n\n" + lines("Sum-8 \t 3000\t {x} ns/op\t {i} MB/s") + "PASS\n"
    with pytest.raises(InputError, match="choose a column"):
        analyze(text, skip_invalid=True)
    assert is_all_of(analyze(text, 3, skip_invalid=True))


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("seed,42\nreps,1000\nname,value\n", "a{i},{x}"),
        ("model,mm1\nseed,42\nreps,1000\nhorizon,5\ncut,1\n\nlabel,wait\n", "a,{x}"),
        ("seed\t42\nreps\t1000\n\n", "run{i}\t{x}"),
        ("seed: 42\nreps: 1000\n\n", "{i}.5 {x}"),
        ("setting,value\nseed,42\nreps,1000\n\n", "{i},{x}"),
        ("seed,reps\n42,1000\n\nname,wait\n", "a{i},{x}"),
    ],
)
@pytest.mark.parametrize("skip_invalid", [False, True])
def test_settings_above_a_table_are_not_its_values(head, row, skip_invalid, analyze, caplog):
    assert is_all_of(analyze(head + lines(row), 2, skip_invalid=skip_invalid))
    assert "were read as settings" in caplog.text


def test_first_rows_that_are_like_the_others_are_no_settings(analyze):
    rows = lines("run{i},{x}").splitlines(keepends=True)
    assert is_all_of(analyze("".join([*rows[:3], "\n", *rows[3:]]), 2))
    with pytest.raises(InputError, match="line 4: 'failed'"):
        analyze("".join([*rows[:3], "run,failed\n", *rows[3:]]), 2)


def test_minus_leaves_a_control_as_it_is(analyze, rng):
    table = pd.DataFrame({"y": LOGGED, "c": (LOGGED + rng.normal(size=1200)).round(2)})
    table["start"], table["end"] = np.arange(1200), np.arange(1200) + LOGGED
    text, options = table.to_csv(index=False), {"controls": {"c": 300}}
    found, expected = analyze(text, "end", minus="start", **options), analyze(text, "y", **options)
    assert found["end"].estimate == pytest.approx(expected["y"].estimate)


@pytest.mark.parametrize("other", ["s", ""])
def test_values_in_different_units_are_never_combined(other, tmp_path):
    a, b, c = (tmp_path / name for name in "abc")
    for path, unit in ((a, "ms"), (b, other), (c, "ms")):
        path.write_text("x,start\n" + lines(f"{{x}}{unit},{{i}}{other}"))
    for combine in (
        lambda y: stopwise.analyze([a, y], "x"),
        lambda y: stopwise.compare(a, y, column="x"),
        lambda y: stopwise.compare(a, y, column="x", paired=True),
    ):
        assert [read.unit for read in combine(c).read] == ["ms", "ms"]
        with pytest.raises(InputError, match=r"is in 'ms', but .* one unit"):
            combine(b)
    with pytest.raises(InputError, match="column 'x' is in 'ms'"):
        stopwise.analyze(a, "x", minus="start")
    assert is_all_of(stopwise.analyze(b, "x", minus="start"), LOGGED - np.arange(1200))


def test_a_percent_sign_is_no_unit(analyze):
    with pytest.raises(InputError, match="not a finite number"):
        analyze("i,x\n" + lines("{i},{x}%"), "x")


def test_a_comparison_is_in_its_columns_unit(analyze):
    text = "t,x\n" + lines("{i}s,{x}")
    assert is_all_of(analyze(text, "x", where=["t>=100"]), LOGGED[100:])
    with pytest.raises(InputError, match="one unit"):
        analyze(text + "3min,5\n", "x", where=["t>=100"])
