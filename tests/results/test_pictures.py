import numpy as np
import pytest
from matplotlib import pyplot

import stopwise

LONG = "the mean time from arrival to the first assessment, for patients in the second category"


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def study():
    def day(rng, n, a, b):
        return {name: rng.exponential(a + b, n) for name in (LONG, *"cdefghijklmno")}

    return stopwise.sweep(
        stopwise.iid(day),
        {"a": [1, 2], "b": [1, 9]},
        baseline="a=1,b=1",
        width=1,
        max_samples=1024,
        rng=1,
    )


def texts(figure):
    return " ".join(" ".join(x.get_text().split()) for x in figure.findobj(pyplot.Text))


def test_differences_are_a_forest_that_drops_and_clips_nothing(study):
    figure = study.differences.plot()
    assert len(figure.axes) == 14
    assert LONG in texts(figure)
    assert all(any(list(x.get_xdata()) == [0, 0] for x in axes.lines) for axes in figure.axes)
    assert LONG in texts(study.results[0].plot())


def test_a_plot_goes_into_the_users_axes_and_takes_later_calls(study):
    figure, axes = pyplot.subplots()
    assert study.plot(outputs="c", ax=axes, xlabel="$a$") is figure
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("$a$", "c")
    axes.set_yscale("log")
    assert 0.5 < axes.get_ylim()[0] < 2 < 11 < axes.get_ylim()[1] < 30
    with pytest.raises(stopwise.InputError, match="outputs=NAME"):
        study.plot(ax=axes)


def test_a_heatmap_has_each_estimate_and_marks_what_fell_short(study):
    axes = study.plot(outputs="c", kind="heatmap").axes[0]
    assert axes.images[0].get_array()[1, 0] == study.at(a=1, b=9)["c"].estimate
    assert len(axes.patches) == sum(not x["c"].converged for x in study.results) == 2


def test_rates_get_a_log_axis_and_a_bound_where_there_was_no_event(tmp_path):
    (tmp_path / "c.csv").write_text("p,shots,errors\n1,2000000,0\n2,1500000,37\n4,90000,412\n")
    found = stopwise.analyze(tmp_path / "c.csv", "errors", trials="shots", by="p")
    (axes,) = found.plot().axes
    (bound,) = (x for x in axes.lines if x.get_marker() == "v" and len(x.get_xdata()))
    assert (axes.get_yscale(), axes.get_ylabel()) == ("log", "errors")
    assert list(bound.get_ydata()) == [found["1"].high]


@pytest.mark.parametrize(("joint", "words"), [(True, "whole curve"), (False, "each step")])
def test_a_curves_picture_says_what_its_band_holds(joint, words, tmp_path):
    runs = np.random.default_rng(1).normal(size=(40, 30))
    found = stopwise.interval({"a": runs, "b": runs}, curves=True, joint=joint)
    assert len((figure := found.plot()).axes) == 2
    assert words in texts(figure)
    found.write_report(tmp_path / "page.html")
    assert words.lower() in (tmp_path / "page.html").read_text("utf-8")
