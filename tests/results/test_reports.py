import os
import shutil
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from helpers import needs

import stopwise
from stopwise import models
from stopwise.results.report.canvas import Style
from stopwise.results.report.numbers import rounded
from stopwise.results.report.overview import overview

NAME = "<script>document.title='taken'</script> $\\frac{ & <b>"


@pytest.fixture(autouse=True)
def no_window():
    matplotlib.use("agg")
    yield
    matplotlib.pyplot.close("all") if "matplotlib.pyplot" in sys.modules else None


def test_the_plot_shows_the_result():
    result = stopwise.run(models.pareto(), width=0.1, max_samples=50_000, rng=1)
    estimate, width, local, tail, _ = result.plot().axes
    assert estimate.lines[0].get_xydata()[-1].tolist() == [result.n_total, result.estimate]
    assert width.lines[-1].get_xydata()[-1].tolist() == [result.forecast.likely, 0.1]
    assert len(local.lines) == 2
    assert sum(bar.get_height() for bar in local.patches) == 640
    assert tail.lines[1].get_label() == f"index {result.diagnostics.tail_index:.1f}"


@pytest.mark.parametrize(
    ("make", "pictures"),
    [
        (lambda: stopwise.interval(np.zeros(2000)), 2),
        (lambda: stopwise.interval([1.0]), 2),
        (lambda: stopwise.interval([1.0, 2.0, 4.0], method="classical"), 2),
        (lambda: stopwise.run(stopwise.path(lambda rng: iter(())), width=1), 0),
        (lambda: stopwise.run(models.normal(), width=0.1, method="algorithm1", rng=0), 2),
    ],
)
def test_any_result_can_be_reported_and_no_panel_is_empty(make, pictures, tmp_path):
    result = make()
    result.write_report(tmp_path / "out.html")
    assert (tmp_path / "out.html").read_text().count("data:image/png") == pictures
    assert all(axes.has_data() for axes in result.plot().axes)


def test_the_page_has_the_answer_first_and_the_diagnostics_folded(tmp_path):
    source = stopwise.iid(lambda rng, n: {"cost": rng.normal(size=n), "wait": rng.random(n)})
    stopwise.run(source, width=0.1, rng=1).write_report(tmp_path / "a.html", title="Ward <7>")
    page = (tmp_path / "a.html").read_text()
    marks = ["<h1>Ward &lt;7&gt;</h1>", "<table", "<img", "<summary>Diagnostics for cost", "basis<"]
    places = [page.rindex(x) if x == "basis<" else page.index(x) for x in marks]
    assert places == sorted(places)
    assert page.count("<details>") == 2


def test_the_table_and_the_pictures_name_one_level(rng):
    results = stopwise.interval({name: rng.pareto(1.5, 5000) for name in "ab"})
    legends = [x for axes in results.plot().axes for x in axes.get_legend_handles_labels()[1]]
    assert results["a"].confidence_level == 0.975
    assert "95% interval" in str(results)
    assert {x for x in legends if "%" in x} == {"95% interval", "ends of the 95% interval"}


def test_groups_stand_side_by_side(tmp_path, rng):
    rows = "".join(f"{x},{rng.normal(k)}\n" for k, x in enumerate("abc") for _ in range(200))
    (tmp_path / "a.csv").write_text("ward,wait\n" + rows)
    results = stopwise.analyze(tmp_path / "a.csv", "wait", by="ward")
    (axes,) = overview(results._table, Style(), managed=False).axes
    assert [list(line[:, 0]) for line in axes.collections[0].get_segments()] == [
        [one.low, one.high] for one in results.values()
    ]


def test_the_notebook_display_escapes_names(rng):
    shown = stopwise.interval({NAME: rng.random(2000)})._repr_html_()
    assert "&lt;script&gt;" in shown
    assert "<script" not in shown


def test_figures_keep_the_digits_that_matter():
    assert [
        rounded(*pair) for pair in ((1e9 + 0.1234, 0.1), (3.14159e-9, 1e-10), (58413.07, 1721))
    ] == [
        "1000000000.123",
        "3.142e-09",
        "58413",
    ]


@pytest.mark.slow
def test_the_page_in_a_browser(cli, tmp_path, rng):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    needs(browser, "Chromium on the PATH")
    (tmp_path / "a.tsv").write_text(
        f"id\t{NAME}\n" + "".join(f"1\t{x}\n" for x in rng.random(3000))
    )
    report = ("--report", "out.html", "--title", "Waits </title>")
    assert cli("analyze", "a.tsv", "--column", NAME, "--width", 0.5, *report).returncode == 0
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [browser, *flags, f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom"]
    page = subprocess.run(
        [*command, (tmp_path / "out.html").as_uri()], capture_output=True, text=True, timeout=120
    ).stdout
    assert "<title>Waits &lt;/title&gt;</title>" in page
    assert "Width reached" in page
    assert page.count("&lt;script&gt;") == 3
    assert "<script" not in page
    assert "<b>" not in page
    assert page.count("<img") == page.count('src="data:') == 2
    assert "href" not in page


def test_the_trace_shows_each_chain_and_the_warm_up(rng):
    draws = rng.normal(size=(3, 1000)) + 30 * 0.9 ** np.arange(1000)
    result = stopwise.interval(draws, chains=True, warmup="auto")
    figure = result.plot()
    trace = figure.axes[-1]
    assert [line.get_label() for line in trace.lines] == ["chain 0", "chain 1", "chain 2", "mean"]
    assert trace.lines[0].get_ydata()[0] > 20
    shaded = trace.patches[0].get_window_extent().transformed(trace.transData.inverted())
    assert shaded.width == pytest.approx(result.warmup / 3)
    figure.canvas.draw()
    ticks = [
        x.get_text()
        for axes in figure.axes
        for x in axes.get_xticklabels() + axes.get_yticklabels()
    ]
    assert "1k" in ticks
    assert not any("^" in tick or "$" in tick for tick in ticks)
    assert all(axes.texts[0].get_text().endswith(".") for axes in figure.axes)


def test_jupyter_shows_a_plot_once_whether_or_not_it_is_the_cells_value(monkeypatch, rng):
    from matplotlib import pyplot

    result = stopwise.interval(rng.random(200))
    monkeypatch.setattr(pyplot, "get_backend", lambda: "module://matplotlib_inline.backend_inline")
    pyplot.close("all")
    assert (figure := result.plot()).axes
    assert pyplot.get_fignums()
    assert figure._repr_html_() is None
    assert not pyplot.get_fignums()


def test_several_outputs_are_one_table_with_each_warning_once(rng):
    data = {"tight": rng.random(500), "loose": 100 * rng.random(500), "free": rng.random(500)}
    results = stopwise.interval(data, width={"tight": 1, "loose": 1}, method="classical")
    rows = {line.split()[0]: line for line in str(results).splitlines()}
    assert ["*" in rows[name] for name in data] == [False, True, False]
    for shown in (str(results), results._repr_html_()):
        assert shown.count("this is the classical") == 1 == shown.count("short of its width")


def test_money_has_no_exponent(rng):
    def costs(mean):
        return stopwise.iid(lambda rng, n: rng.normal(mean, mean / 5, n))

    values = {"cost": rng.normal(3e7, 2e6, 500), "loss": rng.normal(5e7, 9e6, 500)}
    systems = {"own": costs(1e8), "lease": costs(2e8)}
    for shown in (
        stopwise.interval(values, width=11_500),
        stopwise.interval(values["cost"], width=11_500, threshold=2e7),
        stopwise.compare(*systems.values(), width=4e6, rng=1),
        stopwise.select(systems, goal="min", tolerance=5e6, rng=1),
    ):
        assert "e+" not in str(shown) + shown._repr_html_()
    assert "11500" in str(stopwise.interval(values, width=11_500))


def test_a_selection_names_its_output_and_shows_each_estimate():
    def ward(mean):
        return stopwise.iid(lambda rng, n: {"$cost$": mean * rng.exponential(size=n)})

    found = stopwise.select({"a": ward(1), "b": ward(3)}, goal="min", tolerance=0.1, rng=1)
    assert found.output == "$cost$"
    assert str(found).count("mean of '$cost$'") == 2
    own = found.plot().axes[0]
    assert [line.get_xdata()[0] for line in own.lines] == [found[x].estimate for x in "ab"]
    assert own.get_xlabel() == "mean of '$cost$'"
