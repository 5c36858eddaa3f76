"""Tables and figures that need no editing."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot
from matplotlib.figure import Figure

import stopwise
from stopwise import InputError
from stopwise.results.report.canvas import tidy, wrapped

LABELS = {"cost": "Cost ($)", "wait": "Wait (min)"}


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    pyplot.close("all")


def day(rng, nurses, rooms=1):
    patients, wait = rng.poisson(40), rng.exponential(12 / nurses)
    return {"wait": wait, "cost": 100 * nurses + wait, "patients": patients}


def epidemic(rng):
    cases = [1]
    for step in range(30):
        cases.append(rng.poisson(cases[-1] * (1.8 if step < 6 else 0.6)))
    return {"cases": cases}


@pytest.fixture(scope="module")
def clinic():
    model = stopwise.replications(day)
    return stopwise.sweep(model, {"nurses": [3, 4, 5]}, baseline=3, max_samples=100, rng=1)


@pytest.fixture(scope="module")
def curve():
    return stopwise.run(stopwise.curves(epidemic), max_samples=40, keep_values=True, rng=1)


@pytest.fixture(scope="module")
def rates():
    counts = {"size": [3, 3, 5, 5], "noise": [1e-4, 3e-4] * 2, "errors": [5, 400, 0, 9]}
    frame = pd.DataFrame(counts).assign(shots=10**6)
    return stopwise.analyze(frame, "errors", trials="shots", by=["size", "noise"], joint=False)


def notes(figure):
    return [text.get_text() for legend in figure.legends for text in legend.get_texts()]


def test_a_table_has_the_labels_in_their_order_with_n_and_a_note(clinic):
    table = clinic.table(outputs=LABELS)
    assert list(table.index) == ["Cost ($)", "Wait (min)", "n"]
    assert set(table.loc["n"]) == {"100"}
    note = table.attrs["note"]
    assert note.startswith("Each cell is the mean (95% confidence interval). Differences are from")
    assert " ".join(repr(table).split()).endswith(note)
    assert note in table._repr_html_()
    assert r"\multicolumn{6}{p{0.9\linewidth}}{\footnotesize Each cell is the mean (95\%" in (
        table.to_latex()
    )


def test_latex_goes_to_a_file_or_a_stream(clinic, tmp_path):
    table, stream = clinic.table(), io.StringIO()
    table.to_latex(tmp_path / "a.tex")
    table.to_latex(stream)
    assert (tmp_path / "a.tex").read_text("utf-8") == stream.getvalue() == table.to_latex()


def test_digits_and_standard_errors(clinic):
    one = clinic.at(nurses=3)["wait"]
    table = clinic.table(outputs=LABELS, digits={"Wait (min)": 3}, standard_error=True)
    assert table.loc["Wait (min)", "nurses=3"] == (
        f"{one.estimate:.3f} ({one.low:.3f} to {one.high:.3f}; SE {one.standard_error:#.2g})"
    )
    frame = clinic.to_frame().set_index(["nurses", "output"])
    assert frame.standard_error[3, "wait"] == one.standard_error
    difference = clinic.differences.at(nurses=4)["wait"]
    assert frame.difference_standard_error[4, "wait"] == difference.standard_error


def test_an_output_with_another_n_has_a_row_for_it():
    def patchy(rng, x):
        return {"a": rng.random(), "b": rng.random(), "c": rng.choice([1, 2, np.nan])}

    model = stopwise.replications(patchy)
    found = stopwise.sweep(model, {"x": [1]}, max_samples=90, nan_policy="omit", rng=1)
    assert found.table().loc["n for c"].item() == str(found.results[0]["c"].n)


def test_counts_show_their_events_and_trials(rates):
    table = rates.table(outputs={"errors": "Error rate"})
    assert list(table) == ["Error rate", "events", "trials"]
    assert table.loc["size=5, noise=0.0001"].tolist() == ["0 (0 to 3.69e-06)", "0", "1,000,000"]
    assert "events  trials" in str(rates)
    assert "37 events in 1,500 trials" in str(stopwise.interval(37, trials=1500))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"outputs": ["wiat"]}, "no output 'wiat'"),
        ({"outputs": {"wait": "A", "cost": "A"}}, "one label"),
        ({"digits": {"wiat": 1}}, "digits names 'wiat'"),
        ({"digits": -1}, "digits must be a whole number"),
    ],
)
def test_a_table_refuses_what_it_cannot_show(clinic, options, message):
    with pytest.raises(InputError, match=message):
        clinic.table(**options)


def test_every_kind_of_plot_takes_labels(clinic, curve, rates):
    for found in (clinic, clinic.differences):
        assert [x.get_title("left") for x in found.plot(outputs=LABELS).axes] == [*LABELS.values()]
    assert curve.plot(outputs={"cases": "Ill"}).axes[0].get_ylabel() == "Ill"
    axes = rates.plot(x="noise", outputs={"errors": "Errors"}).axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("noise", "Errors")
    assert clinic.at(nurses=3).plot(outputs={"wait": "W"}).subfigs[0].get_suptitle() == "W"


@pytest.mark.parametrize("kind", ["forest", "line"])
def test_a_difference_that_was_always_0_is_a_plain_mark(clinic, kind):
    assert clinic.differences.at(nurses=4)["patients"].width > 0
    figure = clinic.differences.plot(outputs="patients", kind=kind)
    bars = [path.vertices for x in figure.axes[0].collections for path in x.get_paths()]
    assert [ends for ends in bars if len(ends) and np.isfinite(ends).all()] == []
    assert any(note.endswith("0 in every pair") for note in notes(figure))


def test_a_fixed_start_is_a_plain_mark_and_keeps_its_interval(curve):
    figure = curve.plot()
    edge = figure.axes[0].collections[0].get_paths()[0].vertices
    assert set(edge[edge[:, 0] == 0, 1]) == {1}
    assert "the same in every run" in notes(figure)
    assert curve["cases[0]"].width > 0
    assert curve.table().iloc[0, 0] == "1 in every run"


def test_a_band_is_not_cut_at_1_where_counts_happen_to_be_0_or_1(curve):
    values = curve.values_frame()
    binary = [name for name in curve if set(values[name]) == {0, 1}]
    assert binary
    assert min(curve[name].high for name in binary) > 1


def test_a_point_that_met_its_width_is_not_drawn_as_short():
    model = stopwise.replications(lambda rng, x: rng.normal(x))
    found = stopwise.sweep(model, {"x": [0, 3]}, half_width=0.5, threshold=0, rng=1)
    assert (found.results[0].verdict, found.results[0].converged) == ("undecided", True)
    assert "fell short" not in notes(found.plot())
    short = stopwise.sweep(model, {"x": [0, 3]}, half_width=0.01, max_samples=30, rng=1)
    assert "fell short" in notes(short.plot())


def test_the_spread_is_that_of_the_single_runs(curve):
    figure = curve.plot(spread=(0.05, 0.95))
    drawn = [line.get_ydata() for line in figure.axes[0].lines[:2]]
    assert drawn == pytest.approx(curve.values_frame().quantile([0.05, 0.95]).to_numpy())
    assert "single runs: the 5% and 95% quantiles" in notes(figure)


def test_the_spread_of_many_runs_needs_their_values():
    source = stopwise.curves(lambda rng: rng.random(2))
    kept = stopwise.run(source, max_samples=8200, keep_values=True, rng=1)
    line = kept.plot(outputs={"value": "V"}, spread=(0.1, 0.9)).axes[0].lines[1]
    assert line.get_ydata() == pytest.approx(0.9, abs=0.02)
    with pytest.raises(InputError, match="keep_values=True"):
        stopwise.run(source, max_samples=8200, rng=1).plot(spread=(0.1, 0.9))


def test_what_a_plot_cannot_do_is_refused(clinic, curve, rates):
    grid = stopwise.sweep(
        stopwise.replications(day), {"nurses": [3, 4], "rooms": ["a", "b"]}, max_samples=20
    )
    for draw, message in (
        (lambda: curve.plot(spread=(5, 95)), "two rising fractions"),
        (lambda: clinic.plot(spread=(0.1, 0.9)), "single runs of a curve"),
        (lambda: curve.plot(xscale="log"), "symlog"),
        (lambda: grid.plot(kind="heatmap", xscale="log"), "leave xscale out"),
        (lambda: grid.plot(x="rooms", xscale="log"), "has names"),
        (lambda: clinic.plot(kind="forest", xscale="log", yscale="linear"), "one axis"),
        (lambda: curve.plot(x="step"), "leave it out"),
    ):
        with pytest.raises(InputError, match=message):
            draw()


def test_xscale_works_on_the_other_kinds(clinic, curve):
    figures = (
        clinic.plot(outputs="wait", xscale="symlog"),
        clinic.plot(outputs="wait", kind="forest", xscale="symlog"),
        clinic.at(nurses=3).plot(outputs="wait", xscale="symlog"),
        curve.plot(xscale="symlog"),
    )
    assert {figure.axes[0].get_xscale() for figure in figures} == {"symlog"}


@given(st.floats(-9, 9), st.floats(0.01, 8), st.sampled_from(["linear", "log"]))
def test_ticks_span_the_points_and_are_enough(power, decades, scale):
    low, high = 10**power, 10 ** (power + decades)
    axes = Figure().subplots()
    axes.plot([0, 1], [low, high])
    axes.set_yscale(scale)
    tidy(axes)
    ticks, slack = axes.get_yticks(), 0.011 * (high - low)
    assert ticks[0] <= low + slack
    assert ticks[-1] >= high - slack
    assert 3 <= len(ticks) <= 11
    labels = axes.yaxis.get_major_formatter().format_ticks(ticks)
    assert len(set(labels) - {""}) == len(ticks)


def test_ticks_follow_a_view_that_the_user_sets(clinic):
    axes = clinic.plot(outputs="wait").axes[0]
    axes.set_ylim(0, 500)
    assert max(axes.get_yticks()) >= 500


def test_a_title_breaks_only_between_words():
    assert wrapped("mean_waiting_time_for_triage", 16) == "mean_waiting_\ntime_for_triage"
    assert wrapped("an electroencephalogram", 10) == "an\nelectroencephalogram"


def test_marks_that_coincide_are_moved_apart_and_keep_their_data():
    grid = {"nurses": [3, 4], "rooms": [1, 2]}
    found = stopwise.sweep(stopwise.replications(day), grid, max_samples=30, rng=1)
    first, second = found.plot(outputs="wait").axes[0].lines[:2]
    assert first.get_xydata().tolist() == second.get_xydata().tolist()
    places = [line.get_transform().transform(line.get_xydata())[0, 0] for line in (first, second)]
    assert places[1] - places[0] > 3


def test_a_trace_is_drawn_once_for_all_its_statistics(rng):
    statistics = [stopwise.Mean(), stopwise.Quantile(0.5), stopwise.Variance()]
    draws = {"a": rng.normal(size=500), "b": rng.normal(size=500)}
    figure = stopwise.interval(draws, statistic=statistics).plot()
    assert [axes.get_title("left") for axes in figure.axes].count("Trace") == 2
