import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import ar1, essence

import stopwise
from stopwise import InputError
from stopwise.readers.formats import json_document

X = np.random.default_rng(1).pareto(2, 1500).round(6)
FRAME = pd.DataFrame({"id": range(1500), "Wait": X, "note": "text"})


def dump(value):
    return lambda path: path.write_text(json.dumps(value, indent=1))


def npy(array):
    return lambda path: np.save(path, array)


@pytest.mark.parametrize("streamed", [False, True])
@pytest.mark.parametrize(
    ("name", "write", "column"),
    [
        ("a.json", dump(X.tolist()), None),
        ("a.json", dump({"seed": 1, "wait": X.tolist()}), None),
        ("a.json", dump({"results": [{"times": [1]}, {"times": X.tolist()}]}), "results[1].times"),
        ("a.json", dump({"runs": [{"stats": {"wait": x}} for x in X]}), "WAIT"),
        ("a.json", lambda path: FRAME.to_json(path, orient="records"), "wait"),
        ("a.json", lambda path: FRAME.to_json(path, orient="values"), 2),
        ("a.json", FRAME.to_json, "wait"),
    ],
)
def test_json_documents(name, write, column, streamed, tmp_path, monkeypatch):
    if streamed:
        monkeypatch.setattr(json_document, "IN_MEMORY", 10)
    write(tmp_path / name)
    assert essence(stopwise.analyze(tmp_path / name, column)) == essence(stopwise.interval(X))


@pytest.mark.parametrize(
    ("name", "write", "column"),
    [
        ("a.jsonl.gz", lambda path: FRAME.to_json(path, orient="records", lines=True), "wait"),
        ("a.log", lambda path: FRAME.to_json(path, orient="records", lines=True), 2),
        ("a.parquet", FRAME.to_parquet, "wait"),
        ("a.xlsx", FRAME.to_excel, "wait"),
        ("a.xlsx", lambda path: FRAME.to_excel(path, startrow=3, startcol=2, index=False), "wait"),
        ("a.npy", npy(X.astype(">f8")), None),
        ("a.npy", npy(np.column_stack([X + 1, X])), 2),
        ("a.npy", npy(np.array([X + 1, X]).T), 2),
        ("a.npy", npy(FRAME[["id", "Wait"]].to_records()), "wait"),
    ],
)
def test_other_formats(name, write, column, tmp_path):
    write(tmp_path / name)
    assert essence(stopwise.analyze(tmp_path / name, column)) == essence(stopwise.interval(X))


@pytest.mark.parametrize(
    ("name", "write", "where"),
    [
        ("a.json", dump([{"x": 1}, {}, {"x": 3}]), r"\[1\].x"),
        ("a.json", dump({"x": [1, None, 3]}), r"x\[1\]"),
        ("a.jsonl", lambda path: path.write_text('{"x": 1}\n{"x": \n{"x": 3}\n'), "line 2"),
        ("a.parquet", pd.DataFrame({"x": [1, None, 3]}).to_parquet, "row 2"),
        (
            "a.xlsx",
            lambda path: pd.DataFrame({"x": [1, "#N/A", 3]}).to_excel(path, index=False),
            "row 3",
        ),
        ("a.npy", npy(np.rec.fromarrays([[1, np.nan, 3]], names="x")), "row 2"),
    ],
)
def test_a_missing_value_is_located_or_counted(name, write, where, tmp_path):
    write(tmp_path / name)
    with pytest.raises(InputError, match=where):
        stopwise.analyze(tmp_path / name, "x")
    result = stopwise.analyze(tmp_path / name, "x", skip_invalid=True)
    assert (result.n, result.skipped, result.estimate) == (2, 1, 2)


@pytest.mark.parametrize(
    ("name", "write", "words"),
    [
        ("a.json", lambda path: path.write_text("[" * 10**6), "64 levels"),
        ("a.json", lambda path: path.write_text("[" * 70 + "1" + "]" * 70), "64 levels"),
        ("a.jsonl", lambda path: path.write_text('{"a":' * 70 + "1" + "}" * 70), "64 levels"),
        ("a.json", lambda path: path.write_text("[1,\n2,,]"), "line 2"),
        ("a.json", lambda path: path.write_text('{"a": [1], "a": [2]}'), "twice"),
        ("a.npy", npy(np.array([{}, {}])), "pickled"),
        ("a.npy", npy(np.ones((2, 2, 2))), "shape"),
        ("a.npy", npy(np.array(["1", "2"])), "not numbers"),
        ("a.parquet", lambda path: path.write_bytes(b"PAR1 and no more"), "damaged"),
        ("a.xlsx", lambda path: path.write_bytes(b"PK\x03\x04 and no more"), "damaged"),
        ("absent.csv", lambda path: None, "cannot read.*absent.csv"),
    ],
)
def test_refusals(name, write, words, tmp_path):
    write(tmp_path / name)
    with pytest.raises(InputError, match=words):
        stopwise.analyze(tmp_path / name)


def test_several_arrays_or_sheets_need_a_choice(tmp_path):
    dump({"results": [{"times": [1, 2]}, {"times": [3, 5]}]})(tmp_path / "a.json")
    with pytest.raises(InputError, match=r"results\[0\].times.*--table"):
        stopwise.analyze(tmp_path / "a.json", "results[].times")
    assert stopwise.analyze(tmp_path / "a.json", "times", table=2).estimate == 4
    book = openpyxl.Workbook()
    for title, first in (("one", 1), ("two", 3)):
        sheet = book.create_sheet(title)
        for row in (["x"], [first], [first + 2]):
            sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match=r"'one', 'two'.*--sheet"):
        stopwise.analyze(tmp_path / "a.xlsx")
    assert stopwise.analyze(tmp_path / "a.xlsx", sheet="Two").estimate == 4


def test_a_short_file_gets_the_classical_interval_and_meets_no_width(tmp_path):
    np.save(tmp_path / "a.npy", X[:99])
    result = stopwise.analyze(tmp_path / "a.npy", width=100)
    assert (result.method, result.converged) == ("classical", False)
    assert {"too_short", "classical"} <= set(result.warning_codes)
    assert stopwise.analyze(tmp_path / "a.npy", width=100, method="classical").converged


@pytest.fixture
def chains(tmp_path, rng):
    def write(change):
        runs = [change(i, ar1(rng, n, 0.5)) for i, n in enumerate((5000, 7000, 6001))]
        paths = [tmp_path / f"{i}.npy" for i in range(3)]
        for path, run in zip(paths, runs, strict=True):
            np.save(path, run)
        return paths, runs

    return write


def test_chains_are_pooled_and_each_loses_its_own_warm_up(chains):
    paths, runs = chains(lambda i, x: x + (i == 1) * 50 * 0.97 ** np.arange(len(x)))
    kept, counted, auto = (stopwise.analyze(paths, warmup=w) for w in (0, 300, "auto"))
    assert kept.n == 18_001
    assert "1.npy" in kept.warnings[kept.warning_codes.index("transient")]
    assert (counted.warmup, counted.warnings) == (900, ())
    assert counted.estimate == pytest.approx(np.concatenate([x[300:] for x in runs]).mean())
    assert 80 < auto.warmup < 1000
    assert auto.n + auto.warmup == auto.n_total == 18_001


def test_chains_that_disagree_are_named(chains):
    paths, _ = chains(lambda i, x: x + (i == 2))
    assert "runs_disagree" in stopwise.analyze(paths).warning_codes
    with pytest.raises(InputError, match="twice"):
        stopwise.analyze([paths[0], paths[0]])
