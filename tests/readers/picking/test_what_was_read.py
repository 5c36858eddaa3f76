"""A result shows what it took from a file, and any text can be read with a pattern."""

import json
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import is_all_of, lines
from typer.testing import CliRunner

import stopwise
from stopwise import InputError
from stopwise.cli import app

X = np.random.default_rng(3).normal(300, 2, 400).round(2)
BENCH = "goos: linux\n" + lines("BenchmarkSort-8 \t 2{i} \t {x} ns/op\t 0 B/op", X) + "PASS\n"
PATTERN = r"(?P<ns>[\d.]+) ns/op"


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)))


def test_a_result_names_its_column_its_lines_and_its_ends(analyze):
    result = analyze("# a remark\n\nid,wait\n" + lines("{i},{x}", X) + "\n\n", 2)
    (read,) = result.read
    assert (read.column, read.start, read.end) == ("wait", "line 4", "line 403")
    assert (read.n, read.first, read.last, read.left_out) == (400, X[0], X[-1], {})
    said = f"column 'wait', lines 4 to 403: 400 values, the first {X[0]:g} and the last {X[-1]:g}"
    assert said in " ".join(str(result).split())
    assert json.loads(json.dumps(result.to_dict()))["read"][0]["column"] == "wait"


def test_every_row_is_read_or_counted_under_one_cause(analyze):
    row = "{i},a,0,{x}"
    text = "step,kind,tune,wait\n" + "0,a,1,9\n" * 7 + lines(row, [9] * 230) + "0,b,0,9\n" * 3
    text = text.replace(lines(row, [9] * 200), lines(row, X[:200]))
    text += "200,a,0,NA\n" * 2 + lines(row, X[200:], 200)
    result = analyze(text, "wait", where={"kind": "a"}, skip_invalid=True)
    lost = {"invalid": 2, "marked_warmup": 7, "where": 3, "restart": 30}
    assert is_all_of(result, X)
    assert result.read[0].left_out == lost
    assert result.read[0].n + sum(lost.values()) == text.count("\n") - 1
    assert "30 replaced after a restart" in " ".join(str(result).split())


@pytest.mark.parametrize(
    "write",
    [
        lambda frame, path: frame.to_json(path, orient="records"),
        lambda frame, path: frame.to_json(path, orient="records", lines=True),
        lambda frame, path: frame.to_parquet(path),
        lambda frame, path: frame.to_excel(path, engine="openpyxl", index=False),
        lambda frame, path: frame.to_xml(path, parser="etree", attr_cols=["ok", "wait"]),
    ],
)
def test_every_format_says_what_it_read(write, tmp_path):
    write(pd.DataFrame({"ok": ["y", "n"] * 200, "wait": X}), tmp_path / "a.xlsx")
    path = (tmp_path / "a.xlsx").rename(tmp_path / "a")
    (read,) = stopwise.analyze(path, "wait", where={"ok": "y"}).read
    assert (read.column, read.n, read.first, read.last) == ("wait", 200, X[0], X[-2])
    assert read.left_out == {"where": 200}
    assert read.start != read.end
    assert re.search(rf"wait +numbers +{X[0]:g}, {X[1]:g}", command("columns", path).stdout)


def test_each_file_column_and_group_has_its_own_account(tmp_path):
    paths = [tmp_path / "a.csv", tmp_path / "b.csv"]
    for k, path in enumerate(paths):
        pd.DataFrame({"g": ["x", "y"] * 200, "u": X + k, "v": -X}).to_csv(path, index=False)
    results = stopwise.analyze(
        paths, ["u", "v"], by="g", statistic=[stopwise.Quantile(0.2), stopwise.Quantile(0.5)]
    )
    assert len(results) == 8
    for name, result in results.items():
        first = X[int(name.endswith("y"))]
        expected = [first, first + 1] if name.startswith("u") else [-first] * 2
        assert [x.first for x in result.read] == expected
        assert [x.file for x in result.read] == list(map(str, paths))
    both = json.loads(command("compare", *paths, "--column", "u", "--json").stdout)
    assert [x["last"] for x in both["read"]] == [X[-1], X[-1] + 1]


def test_columns_lists_the_tables_of_a_log_and_the_sheets_of_a_book(tmp_path):
    log = "start\nStep Temp\n0 5\n1 6\nLoop time\nStep Press\n" + lines("{i} {x}", X) + "done\n"
    (tmp_path / "log").write_text(log)
    tables = json.loads(command("columns", tmp_path / "log", "--json").stdout)["tables"]
    assert [(x["option"], x["place"]) for x in tables] == [
        ("--table 1", "lines 2 to 4"),
        ("--table 2", "lines 6 to 406"),
    ]
    assert [x["name"] for x in tables[1]["columns"]] == ["Step", "Press"]
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("later")):
        for row in (["who", sheet.title + "\x9b2J"], ["a", 1.5], ["b", 2.5]):
            sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    shown = command("columns", tmp_path / "a.xlsx").stdout
    assert "--sheet 2: later" in shown
    assert "1.5, 2.5" in shown
    assert "\x9b" not in shown


def test_columns_lists_many_like_arrays_once(tmp_path):
    (tmp_path / "a.json").write_text(json.dumps({"runs": [{"values": [1, 2]}] * 30}))
    shown = command("columns", tmp_path / "a.json").stdout
    assert "runs[0].values and 29 like it" in shown
    assert len(shown.splitlines()) == 2


def test_each_matching_line_is_a_row(analyze):
    result = analyze(BENCH, match=PATTERN)
    assert is_all_of(result, X)
    assert result.name == "ns"
    assert result.read[0].left_out == {"unmatched": 2}
    assert (result.read[0].start, result.read[0].end) == ("line 2", "line 401")
    assert is_all_of(analyze(BENCH, match=re.compile(r"([\d.]+) ns")), X)


def test_named_groups_are_columns_like_any_other(analyze):
    text = "".join(f"[{'ab'[i % 2]}] took {x} s\nnoise 7\n" for i, x in enumerate(X))
    pattern = r"\[(?P<job>\w)\] took (?P<s>\S+)"
    assert is_all_of(analyze(text, "s", match=pattern, by="job")["b"], X[1::2])
    assert is_all_of(analyze(text, match=pattern, where={"job": "a"}), X[::2])
    with pytest.raises(InputError, match=r"line 801.*'long'"):
        analyze(text + "[a] took long\n", "s", match=pattern)


@pytest.mark.parametrize(
    ("pattern", "said"),
    [("(", "--match"), (r"\d+ ns", "group"), ("(?P<x>zzz)", "no line matches")],
)
def test_a_pattern_that_cannot_serve_is_refused(analyze, pattern, said):
    with pytest.raises(InputError, match=said):
        analyze(BENCH, match=pattern)


def test_a_refusal_of_free_text_suggests_a_pattern(analyze):
    with pytest.raises(InputError, match="--match"):
        analyze(BENCH, "ns/op")
    with pytest.raises(InputError) as error:
        analyze("a,b\n" + lines("{i},{x}", X), "c")
    assert "--match" not in str(error.value)


def test_watch_and_compare_take_a_pattern(tmp_path, cli):
    done = cli("watch", "--match", PATTERN, "--width", 0.01, "--json", input=BENCH)
    watched = json.loads(done.stdout)
    assert (watched["n"], watched["estimate"]) == (400, pytest.approx(X.mean()))
    assert watched["read"][0]["left_out"] == {"unmatched": 2}
    (tmp_path / "a").write_text(lines("took {x} ns/op", X + 5))
    (tmp_path / "b").write_text(BENCH)
    done = command("compare", tmp_path / "a", tmp_path / "b", "--match", PATTERN, "--json")
    assert json.loads(done.stdout)["estimate"] == pytest.approx(5)


def test_a_comparison_keeps_the_warnings_of_both_files(tmp_path):
    for name in "ab":
        (tmp_path / name).write_text(lines("{x}", np.sort(X)))
    done = json.loads(command("compare", tmp_path / "a", tmp_path / "b", "--json").stdout)
    assert done["warning_codes"].count("sorted") == 2


@pytest.mark.parametrize(
    "words",
    [
        ["analyze", "a", "--run", "x", "--run=y"],
        ["analyze", "a", "--header", "--no-header"],
        ["analyze", "a", "--warmup", "10", "--warmup", "20"],
        ["run", "mm1", "--width", "1", "--load", "0.5", "--load", "0.6"],
    ],
)
def test_an_option_given_twice_is_never_overwritten(words):
    done = command(*words)
    assert done.exit_code == 2
    assert "twice" in done.output


def test_rows_before_a_bad_line_of_a_stream_are_counted_once():
    from stopwise.readers import stream
    from stopwise.readers.choices import choices_of

    good = "kind,wait\n" + "a,1.5\nb,2.5\n" * 50
    reader = stream.TextTable(1, good, choices_of({"where": "kind=a"}, "wait"))
    with pytest.raises(stopwise.InputError, match="line 102"):
        list(stream._up_to_error(reader, 1, good + "a,oops\n"))
    assert reader.columns.left_out["where"] == 50
