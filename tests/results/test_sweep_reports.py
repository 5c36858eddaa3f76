import csv
import json
import re

import matplotlib
import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib import pyplot

import stopwise

NAME = "=<b>$\\x{\x1b[2J"


@pytest.fixture(autouse=True)
def no_window():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


def ward(nurses, gap, **others):
    if (nurses, gap) == (1, 4):
        raise ValueError("too few nurses")
    spread = 30 if (nurses, gap) == (2, 4) else 1
    return stopwise.iid(
        lambda rng, n: {
            "wait": rng.normal(40 / nurses / gap, spread, n),
            "cost": rng.normal(11_500 * nurses, 2e4, n),
        }
    )


@pytest.fixture(scope="module")
def found():
    grid = {"nurses": [1, 2, 3, 4], "gap": [4, 5]}
    return stopwise.sweep(ward, grid, width={"wait": 0.5, "cost": 12e3}, max_samples=2000, rng=1)


def test_the_table_has_a_row_for_each_point_and_says_why_some_fell_short(found):
    head, header, *rows = str(found).splitlines()
    assert head.startswith("Width reached in 6 of 8 scenarios: 1 failed, 1 out of samples")
    assert head.endswith("95% confidence by itself.")
    assert "e+" not in str(found)
    assert header.split() == ["nurses", "gap", "wait", "cost", "n", "note"]
    assert rows[0].split() == ["1", "4", "0", "failed"]
    assert rows[2].count("*") == 1
    assert "at nurses=1, gap=4: the simulator failed: ValueError: too few nurses" in str(found)


def test_many_outputs_go_on_in_further_tables():
    def model(k):
        return stopwise.iid(lambda rng, n: {f"out{j}": rng.random(n) for j in range(9)})

    table = str(stopwise.sweep(model, {"k": [1, 2]}, width=1, rng=1)).splitlines()[1:]
    assert max(map(len, table)) <= 110
    assert len(re.findall(r"out\d", "".join(table))) == 9


def test_the_frame_the_files_and_the_json_agree(found, tmp_path):
    frame = found.to_frame()
    assert list(frame)[:8] == [
        "nurses",
        "gap",
        "output",
        "estimate",
        "low",
        "high",
        "n",
        "converged",
    ]
    assert len(frame) == 16
    assert list(frame["reason"][:2]) == ["simulator_failed"] * 2
    cost = found.at(nurses=3, gap=5)["cost"]
    assert list(frame.iloc[11][:8]) == [
        3,
        5,
        "cost",
        cost.estimate,
        cost.low,
        cost.high,
        cost.n,
        True,
    ]
    finite = frame.replace([np.inf, -np.inf], np.nan).drop(columns="warnings")
    for suffix, read in (
        ("csv", pd.read_csv),
        ("xlsx", pd.read_excel),
        ("parquet", pd.read_parquet),
    ):
        found.to_csv(tmp_path / f"a.{suffix}")
        back = read(tmp_path / f"a.{suffix}").replace([np.inf, -np.inf], np.nan)
        pd.testing.assert_frame_equal(back.drop(columns="warnings"), finite)
    point = json.loads(json.dumps(found.to_dict(), allow_nan=False))["points"][5]
    assert point["parameters"] == {"nurses": 3, "gap": 5}
    assert point["outputs"]["cost"] == cost.to_dict()


def test_a_parameter_with_a_columns_name_is_kept_beside_it():
    found = stopwise.sweep(lambda n, low: ward(n, low), {"n": [3], "low": [-5]}, width=1e9, rng=1)
    row = found.to_frame().iloc[0]
    assert (row["parameter_n"], row["parameter_low"], row["n"]) == (3, -5, found.results[0].n)


def test_a_users_text_stays_text(tmp_path):
    def model(**point):
        return stopwise.iid(lambda rng, n: {NAME: rng.random(n)})

    found = stopwise.sweep(model, {NAME: [NAME, "_b"], "x": [-1, 2], "y": [NAME, 1]}, width=1)
    found.write_report(tmp_path / "a.html", title=NAME)
    for shown in (str(found), found._repr_html_(), (tmp_path / "a.html").read_text()):
        assert "\x1b" not in shown
        assert "<b>" not in shown or shown == str(found)
    for x in (NAME, "x"):
        found.plot(x).canvas.draw()
    for suffix in ("csv", "xlsx", "parquet"):
        found.to_csv(tmp_path / f"a.{suffix}")
    header, first, *_ = csv.reader((tmp_path / "a.csv").read_text().splitlines())
    assert header[0][:2] == first[0][:2] == first[3][:2] == "'="
    assert first[1] == "-1"
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx").active
    assert "f" not in {cell.data_type for row in sheet.iter_rows() for cell in row}


def test_the_plot_has_a_panel_for_each_output_and_a_curve_for_each_gap(found):
    figure = found.plot()
    wait, cost = figure.axes
    assert [x.get_title("left") for x in figure.axes] == ["wait", "cost"]
    curve = next(line for line in cost.lines if line.get_label() == "gap=5")
    each = [found.at(nurses=k, gap=5)["cost"] for k in (1, 2, 3, 4)]
    assert curve.get_xydata().tolist() == [[k + 1, one.estimate] for k, one in enumerate(each)]
    band = cost.collections[2].get_paths()[0].vertices[:, 1]
    assert set(band) == {end for one in each for end in (one.low, one.high)}
    marks = {x.get_marker(): list(x.get_xdata()) for x in wait.lines if x.get_zorder() == 5}
    assert marks == {"o": [2], "x": [1]}
    (legend,) = figure.legends
    assert [x.get_text() for x in legend.texts] == ["gap=4", "gap=5", "fell short", "no estimate"]
    assert "95% confidence intervals" in legend.get_title().get_text()
    assert found.plot("gap", outputs="cost").axes[0].get_xlabel() == "gap"
    with pytest.raises(stopwise.InputError, match="the parameters are 'nurses', 'gap'"):
        found.plot("beds")


def test_an_unstable_point_does_not_flatten_the_curve():
    def model(slope):
        return stopwise.path(lambda rng: (slope * k + rng.random(64) for k in range(10**6)))

    found = stopwise.sweep(model, {"slope": [0, 1e-9, 50]}, width=0.1, max_samples=5000, rng=1)
    assert found.plot().axes[0].get_ylim()[1] < 1
    assert "(not settled) *" in str(found)


def test_the_page_has_the_table_the_picture_and_then_folded_diagnostics(found, tmp_path):
    found.write_report(tmp_path / "a.html", title="Ward 7")
    page = (tmp_path / "a.html").read_text()
    marks = ["<h1>Ward 7", "<table", "<img", "Diagnostics for wait", "<summary>nurses=2, gap=4"]
    assert (places := list(map(page.index, marks))) == sorted(places)
    failed = stopwise.sweep(ward, {"nurses": [1], "gap": [4]}, width=1)
    failed.write_report(tmp_path / "b.html")
    assert "<img" not in (tmp_path / "b.html").read_text()
    assert len(failed.to_frame()) == 1


@pytest.mark.parametrize(
    ("means", "words"), [([-3, 3], "Verdict reached in"), ([0, 3], "Verdict or width reached in")]
)
def test_the_headline_says_when_only_sides_were_settled(means, words):
    found = stopwise.sweep(
        stopwise.models.normal, {"loc": means}, threshold=0, half_width=0.03, rng=1
    )
    assert str(found).startswith(words)
    assert found.results[1].width > 0.06


def test_a_row_has_the_status_and_the_warnings_of_its_difference(tmp_path):
    def day(rng, k):
        draws = rng.normal(100, 10, 2)
        return {"apart": draws[k], "shifted": draws[0] + k}

    options = {"baseline": 0, "half_width": 2.1, "max_samples": 150, "rng": 1}
    found = stopwise.sweep(stopwise.replications(day), {"k": [0, 1]}, **options)
    assert all(one.converged for one in found.at(k=1).values())
    found.to_csv(tmp_path / "rows.csv")
    for frame in (found.to_frame(), pd.read_csv(tmp_path / "rows.csv")):
        frame = frame.apply(lambda column: ["" if pd.isna(cell) else cell for cell in column])
        assert list(frame.converged) == [True, True, False, True]
        assert list(frame.reason) == [*["width_reached"] * 2, "max_samples", "width_reached"]
        assert list(frame.difference_reason) == ["", "", "max_samples", "width_reached"]
        assert list(frame.warnings) == ["", "", "", "hardly_varies"]
        assert list(frame.difference_warnings) == ["", "", "", "hardly_varies"]
