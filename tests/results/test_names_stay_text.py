"""A user's names and whole numbers reach a picture, a paper or a file as they were given."""

import io

import openpyxl
import pyarrow.parquet
import pytest
from matplotlib.figure import Figure

import stopwise
from stopwise.results.report import table_files

FEE = "$5 fee, 10% off $50"


def study(values, output="cost", **options):
    model = stopwise.replications(lambda rng, plan: {output: rng.random()})
    return stopwise.sweep(model, {"plan": values}, width=0.5, rng=1, **options)


def texts_of(figure):
    figure.savefig(io.BytesIO(), dpi=20)
    return [text.get_text() for text in figure.findobj(lambda x: hasattr(x, "get_parse_math"))]


@pytest.mark.parametrize("own_axes", [False, True])
def test_dollars_in_a_baseline_are_not_mathematics(own_axes):
    differences = study([FEE, "flat"], baseline=FEE).differences
    figure = differences.plot(ax=Figure().subplots() if own_axes else None)
    assert any(FEE in text for text in texts_of(figure))


def test_a_plot_with_nothing_to_label_goes_into_the_users_axes():
    figure = study([1, 2]).plot(ax=Figure().subplots())
    assert any("95%" in text for text in texts_of(figure))


def test_latex_prints_every_character_of_a_table_or_a_column():
    table = study(["a<b|c>d", "x\\y\x07"], output="[50%] ~_^").table()
    row = r"{}[50\%] \textasciitilde{}\_\textasciicircum{} &"
    first = r"a\textless{}b\textbar{}c\textgreater{}d"
    assert r"x\textbackslash{}y\textbackslash{}x07" in table.to_latex()
    name = table.columns[0]
    for latex in (table.to_latex(), table[name].to_latex(), table.to_latex(columns=[name])):
        assert row in latex
        assert first in latex
    assert "[50%] ~_^" in table.to_latex(escape=False)


@pytest.mark.parametrize("values", [[2**53, 2**53 + 1], [2**63, 2**70], [2**53 + 1, 0.5]])
def test_long_whole_numbers_keep_their_digits(values, tmp_path):
    for name in ("study.xlsx", "study.parquet"):
        table_files.write(tmp_path / name, {"plan": values})
    sheet = openpyxl.load_workbook(tmp_path / "study.xlsx")["values"]
    in_parquet = pyarrow.parquet.read_table(tmp_path / "study.parquet")["plan"].to_pylist()
    for found in ([cell.value for cell in sheet["A"][1:]], in_parquet):
        assert list(map(str, found)) == list(map(str, values))


def test_a_character_that_xml_forbids_is_spelt_out(tmp_path):
    table_files.write(tmp_path / "study.xlsx", {"plan": ["a\uffff"]})
    assert openpyxl.load_workbook(tmp_path / "study.xlsx")["values"]["A2"].value == r"a\uffff"


def test_a_wide_summary_goes_on_over_further_sheets(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(table_files, "SHEET_COLUMNS", 2)
    summary = {name: [name] for name in "abc"}
    table_files.write(tmp_path / "study.xlsx", {"x": [1]}, summary=summary)
    book = openpyxl.load_workbook(tmp_path / "study.xlsx")
    assert {sheet.title: sheet.max_column for sheet in book} == {
        "values": 1,
        "table": 2,
        "table 2": 1,
    }
    assert book.active.title == "table"
    assert "over 3 sheets" in caplog.text
