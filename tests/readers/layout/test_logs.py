"""Files in which not every line that looks like a row is an observation."""

import json
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import LOGGED as X
from helpers import ar1, is_all_of, lines

import stopwise
from stopwise import InputError
from stopwise.readers.formats import excel, json_document, json_stream

LOOP = "".join(
    "run\nStep a Temp\n" + lines("{i} 1 {x}", X[k : k + 400], k) + "Loop time\nHistogram: 1 0\n"
    for k in (0, 400, 800)
)
STAN = "# num_warmup = 199\n#  save_warmup = true\n# thin = 2 (Default)\nlp__,Temp\n"
STAN += lines("-1,{x}", [9] * 100) + "# Adaptation terminated\n" + lines("-1,{x}")
BLOCKS = "Step Temp\n0 5\n1 6\nLoop time\ndt = 2\n" + lines("--- CPU = {i} (s)\nE = 1 Temp = {x}")
NAMD = lines("Info: {i} 2", X[:40]) + "".join(
    "ETITLE: TS Temp\n\n" + lines("ENERGY: {i} {x}\nTIMING: {i} 7", X[k : k + 10], k)
    for k in range(0, 1200, 10)
)
LAYOUTS = {
    "blocks": BLOCKS,
    "pairs on a line": lines("epoch {i}: lr=0.1, Temp={x}"),
    "stan": STAN,
    "tagged": NAMD,
    "header again": "".join("id,Temp\n" + lines("{i},{x}", part) for part in np.split(X, 3)),
    "fields": "#! FIELDS time Temp\n#! SET min 0\n" + lines(" {i} {x}"),
    "unit": '#"Step","Temp (K)"\n' + lines("{i},{x}"),
    "preamble": '"results"\n"min","max"\n"-16","16"\n"[step]","Temp"\n' + lines('"{i}","{x}"'),
    "flagged warm-up": "tune,Temp\n" + lines("True,{x}", [9] * 50) + lines("False,{x}"),
    "no last ending": "id,Temp\n" + lines("{i},{x}").rstrip(),
    "cut number": "id Temp\n" + lines("{i} {x:.6e}") + "9 2.99",
    "cut decimals": "id,Temp\n" + lines("{i},{x:.2f}") + "9,29",
    "cut row": "id,Temp,b\n" + lines("{i},{x},1") + "9,29",
    "cut record": lines('{{"Temp": {x}}}') + '{"Temp": 2',
    "a category": "grade,Temp\n" + lines("average,{x}"),
    "xml": '<?xml version="1.0"?>\n<a v="1">'
    + lines('<b id="{i}" Temp="{x}"><c k="1"/></b>')
    + "</a>",
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_just_the_observations_are_read(name, analyze):
    result = analyze(LAYOUTS[name], "temp")
    assert is_all_of(result)
    assert ("cut_short" in result.warning_codes) == name.startswith("cut") == bool(result.skipped)
    assert ("marked_warmup" in result.warning_codes) == (name in ("stan", "flagged warm-up"))


@pytest.mark.parametrize("name", ["blocks", "stan", "tagged", "header again", "cut number", "loop"])
@pytest.mark.slow
def test_watch_reads_the_same(name, cli):
    options = ("--column", "Temp", "--width", 1e-9, "--warmup", 0, "--json")
    done = cli(
        "watch", *options, *["--skip-invalid"] * (name == "loop"), input=LAYOUTS.get(name, LOOP)
    )
    result = json.loads(done.stdout)
    assert (result["n"], result["estimate"]) == (1200, pytest.approx(X.mean()))


def test_the_advised_option_gives_the_right_mean(analyze):
    with pytest.raises(InputError, match="--skip-invalid"):
        analyze(LOOP, "Temp")
    assert is_all_of(analyze(LOOP, "Temp", skip_invalid=True))
    with pytest.raises(InputError, match="series of numbers"):
        analyze("name,value\na,\nb,0\nc,1\nd,2.8 0.86 1.49 0.25 1.13\n", "value", skip_invalid=True)
    with pytest.raises(InputError, match="another table"):
        analyze("k,a,b\n" + lines("x,1,{x}") + "k,c,d\n" + lines("x,1,2"), "b", skip_invalid=True)
    gaps = analyze("a,b\n" + lines("1,{x}\n1,NA"), "b", skip_invalid=True)
    assert is_all_of(gaps)
    assert "many_skipped" in gaps.warning_codes


def test_a_warm_up_counts_from_the_first_row(analyze):
    assert is_all_of(analyze(STAN, "Temp", warmup=100))
    assert is_all_of(analyze(STAN, "Temp", warmup="50%"), X[550:])
    assert is_all_of(analyze(STAN, "Temp", where={"lp__": -1}))


@pytest.mark.parametrize("row", [",Total,9", "Grand total,,9", "7,SUBTOTAL:,9", ",Mean,9"])
def test_a_summary_row_is_refused_wherever_its_label_stands(row, analyze):
    body = lines("{i},a,{x}").splitlines()
    for place in (1200, 0, 1100)[: 2 if "Mean" in row else 3]:
        text = "\n".join(["id,name,x", *body[:place], row, *body[place:], ""])
        with pytest.raises(InputError, match=f"line {place + 2}.*summary"):
            analyze(text, "x")
        assert is_all_of(analyze(text, "x", skip_invalid=True))
    assert "summary_row" in analyze(lines("{x}", [*X, X.sum()])).warning_codes


def test_a_restart_replaces_the_steps_that_it_repeats(analyze):
    text = "step,x\n" + lines("{i}0,{x}", [*X[:700], *[0] * 200]) + lines("{i}0,{x}", X[700:], 700)
    result = analyze(text, "x")
    assert is_all_of(result)
    assert "restart" in result.warning_codes


def test_times_that_are_measured_or_jumbled_lose_no_row(analyze, rng):
    jumbled = np.cumsum(rng.exponential(size=1200)) - 30 * (rng.random(1200) < 0.01)
    for times, codes in ((rng.random(1200), set()), (jumbled + 1000, {"out_of_order"})):
        result = analyze(pd.DataFrame({"time": times, "x": X}).to_csv(index=False), "x")
        assert is_all_of(result)
        assert set(result.warning_codes) == codes


def test_runs_in_one_table_are_kept_apart(analyze, rng):
    runs = ar1(rng, 4000, 0.5).reshape(4, -1).round(3) + np.c_[[0, 0, 1, 0]]
    expected = stopwise.interval(runs, chains=True)
    stacked = analyze("step,x\n" + "".join(lines("{i},{x}", run) for run in runs), "x")
    mixed = "chain,x\n" + "".join(lines("c{i},{x}", draw) for draw in runs.T)
    named = analyze(mixed, "x", run="chain")
    assert "several_runs" in stacked.warning_codes
    assert "--run 'chain'" in analyze(mixed).warnings[-1]
    assert "run 3 of" in str(stacked.warnings)
    assert "chain c2 has mean" in str(named.warnings)
    for result in (stacked, named):
        assert (result.low, result.r_hat) == pytest.approx((expected.low, expected.r_hat))


FRAME = pd.DataFrame({"metric": ["wait", "count"] * 1200, "value": np.c_[X, X // 100].ravel()})
FRAME["weight"] = np.arange(2400) % 5


def to_xml(path):
    rows = (f'<row metric="{m}" value="{x}" weight="{w}"/>' for m, x, w in FRAME.values)
    path.write_text(f"<rows>\n{''.join(rows)}</rows>")


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.csv", lambda path: FRAME.to_csv(path, index=False)),
        ("a.json", lambda path: FRAME.to_json(path, orient="records")),
        ("a.jsonl", lambda path: FRAME.to_json(path, orient="records", lines=True)),
        ("a.parquet", FRAME.to_parquet),
        ("a.xlsx", lambda path: FRAME.to_excel(path, index=False)),
        ("a.npy", lambda path: np.save(path, FRAME.to_records(False, {"metric": "U5"}))),
        ("a.xml", to_xml),
    ],
)
def test_every_format_picks_groups_and_weights_rows(name, write, tmp_path):
    write(path := tmp_path / name)
    pooled = stopwise.analyze(path, "value")
    assert {"several_quantities", "weights_ignored"} <= set(pooled.warning_codes)
    assert "--where 'metric=wait'" in str(pooled.warnings)
    assert is_all_of(stopwise.analyze(path, "value", where=["metric=wait"]))
    groups = stopwise.analyze(path, by="metric", weight="weight", width={"wait": 9})
    assert groups["wait"].estimate == pytest.approx(np.average(X, weights=FRAME.weight[::2]))
    assert (list(groups), groups.n, groups.converged) == (["wait", "count"], 2400, True)
    with pytest.raises(InputError, match="other rows have 'wait', 'count'"):
        stopwise.analyze(path, "value", where={"metric": "wiat"})


def test_a_label_that_makes_no_difference_is_not_mentioned(analyze, rng):
    frame = pd.DataFrame({"host": rng.choice(list("abc"), 1200), "x": X})
    assert "several_quantities" not in analyze(frame.to_csv(index=False)).warning_codes


def test_a_time_average_from_an_event_log(analyze, cli, rng):
    times, lengths = np.cumsum(rng.exponential(size=900)).round(3), np.arange(900) % 3
    text = pd.DataFrame({"time": times, "length": lengths}).to_csv(index=False)
    expected = pytest.approx(stopwise.interval(lengths, times=times).estimate)
    assert "--time 'time'" in analyze(text, "length").warnings[-1]
    assert analyze(text, time="time").estimate == expected
    watched = cli("watch", "--time", "time", "--width", 1e-9, "--warmup", 0, "--json", input=text)
    assert json.loads(watched.stdout)["estimate"] == expected


def test_one_name_takes_a_vector_and_a_star_takes_all(analyze):
    text = "who,theta.1,theta[2],thetas,t (s),t (ms)\n" + lines("a,{x},1,2,3,4")
    assert list(analyze(text, "theta")) == ["theta.1", "theta[2]"]
    assert len(analyze(text, "*")) == 5
    with pytest.raises(InputError, match="columns 5, 6"):
        analyze(text, "t")


def test_nested_json_arrays_are_runs(analyze):
    document = [{"primary": {"score": 1, "rawData": X.reshape(3, -1).tolist()}}]
    result = analyze(json.dumps(document), "rawData")
    assert is_all_of(result)
    assert result.r_hat < 1.02


def test_an_arviz_file(tmp_path, rng):
    arviz = pytest.importorskip("arviz")

    data = arviz.from_dict({"mu": rng.normal(size=(4, 300)), "theta": rng.random((4, 300, 2))})
    data.to_netcdf(path := str(tmp_path / "fit.nc"))
    read, held = stopwise.analyze(path), stopwise.interval(data)
    assert list(read) == ["mu", "theta[0]", "theta[1]"]
    assert read["theta[1]"].low == held["theta[1]"].low
    assert list(stopwise.analyze(path, "theta", warmup="25%").to_frame().n) == [900, 900]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b'<!DOCTYPE a [<!ENTITY x "1">]><a><b v="&x;"/></a>', "never expanded"),
        (b'<!DOCTYPE a [<!ENTITY x SYSTEM "other.xml">]><a>&x;</a>', "never expanded"),
        (b'<a><b v="1"/><b v="2', "cut short"),
        (b"<a>" * 100, "64 levels"),
        (b"<!doctype html><html>", "HTML"),
        (b"SQLite format 3\0" + bytes(99), "SQLite"),
        (b"\x80\x04 1 2 3", "pickle"),
        (b"ARROW1\0\0", "Arrow"),
    ],
)
def test_what_is_not_read_is_named(content, words, tmp_path):
    (tmp_path / "data").write_bytes(content)
    with pytest.raises(InputError, match=words):
        stopwise.analyze(tmp_path / "data")


@pytest.fixture
def workbook(tmp_path):
    def write(rows, change=lambda name, data: data):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(tmp_path / "plain.xlsx")
        with zipfile.ZipFile(tmp_path / "plain.xlsx") as old, zipfile.ZipFile(path, "w") as new:
            for name in old.namelist():
                new.writestr(name, change(name, old.read(name)))
        return path

    path = tmp_path / "book.xlsx"
    return write


def test_no_row_of_a_sheet_vanishes_uncounted(workbook):
    for change in (lambda _, data: data, lambda _, data: data.replace(b"<v />", b"<v>0</v>")):
        with pytest.raises(InputError, match=r"row 3.*never computed"):
            stopwise.analyze(workbook([["x"], [1], ["=2*1"], [3]], change), skip_invalid=True)
    gaps = stopwise.analyze(workbook([["x"], [None], [1], [None], [3]]))
    assert (gaps.n, gaps.skipped) == (2, 2)
    assert "2 rows" in gaps.warnings[-1]
    hashed = workbook([["id", "x"], ["a", 1], ["# 2", 2], ["# a note"], ["c", 6]])
    assert [stopwise.analyze(hashed, comment=mark).n for mark in (None, "#")] == [3, 2]


def test_the_limits_of_a_workbook(workbook, monkeypatch):
    rows = [["x"], [1], [2], [3]]
    styled = workbook(rows, lambda _, data: data.replace(b"</row>", b'<c r="XFD2" s="0"/></row>'))
    assert stopwise.analyze(styled).estimate == 2
    with pytest.raises(InputError, match="row 1,000,000,000 is past"):
        stopwise.analyze(
            workbook(rows, lambda _, x: x.replace(b'<row r="4"', b'<row r="1000000000"'))
        )
    monkeypatch.setattr(excel, "MAX_HELD", 500)
    with pytest.raises(InputError, match="past the limit"):
        stopwise.analyze(workbook(rows))


@pytest.mark.parametrize("chunk", [3, 7, 1000])
def test_large_json_accepts_what_small_json_does(chunk, tmp_path, monkeypatch):
    (path := tmp_path / "a.json").write_text(
        r'{"note": "NaN, \" Infinity \\", "id": 18446744073709551615, '
        '"x": [1, NaN, 1e1, -Infinity, 4]}'
    )
    small = stopwise.analyze(path, skip_invalid=True)
    monkeypatch.setattr(json_document, "IN_MEMORY", 10)
    monkeypatch.setattr(json_stream, "CHUNK", chunk)
    assert stopwise.analyze(path, skip_invalid=True) == small
    assert small.estimate == 5
    monkeypatch.setattr(json_stream, "MAX_STRING", 2000)
    path.write_text(json.dumps({"note": "a" * 5000, "x": [1, 2]}))
    with pytest.raises(InputError, match="string is longer"):
        stopwise.analyze(path)


def test_parquet_columns_with_one_name_are_chosen_by_number(tmp_path):
    import pyarrow.parquet

    table = pyarrow.table([[1, 2], [3, 4], [5, 8]], names=["x", "y", "x"])
    pyarrow.parquet.write_table(table, tmp_path / "a.parquet")
    assert [stopwise.analyze(tmp_path / "a.parquet", k).estimate for k in (1, 3)] == [1.5, 6.5]
