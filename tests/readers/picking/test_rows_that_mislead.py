"""Rows that are no observations, or that are not what they seem."""

import numpy as np
import pytest

import stopwise

VALUES = np.random.default_rng(5).normal(50, 4, 400).round(3)


@pytest.mark.parametrize("clock", ["iteration", "time"])
def test_a_step_column_that_is_cut_to_a_range_still_shows_the_runs(analyze, clock):
    text = f"{clock},value\n" + "".join(f"{k % 80},{x}\n" for k, x in enumerate(VALUES))
    found = analyze(text, "value", where=[f"{clock}>=20"], clusters=":run")
    assert found.clusters == 5
    assert found.estimate == pytest.approx(VALUES.reshape(5, 80)[:, 20:].mean())
    assert "several_runs" in analyze(text, "value", where=[f"{clock}>=20"]).warning_codes


def test_a_label_that_is_cut_to_a_range_still_shows_the_clusters(analyze):
    text = "seed,y\n" + "".join(
        f"{k // 10},{x + 9 * VALUES[k // 10]}\n" for k, x in enumerate(VALUES)
    )
    assert "clustered" in analyze(text, "y", where=["seed<30"], independent=True).warning_codes


def log_of_two_kinds(gap, joins):
    lines = []
    for k, x in enumerate(VALUES[:120]):
        lines.append(gap.join(["CALL", "search", str(100 * k), f"{100 * k + x:.3f}", "OK"]))
        lines += [gap.join(["JOIN", "visitor", str(100 * k)])] * joins(k)
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("gap", ["\t", ",", " "])
@pytest.mark.parametrize("joins", [lambda k: k % 2, lambda k: 3])
def test_rows_that_where_leaves_out_are_not_invalid(analyze, gap, joins):
    found = analyze(log_of_two_kinds(gap, joins), 4, where=["1=CALL"], minus=3, independent=True)
    assert (found.n, found.skipped, found.warnings) == (120, 0, ())
    assert found.estimate == pytest.approx(VALUES[:120].mean())
    assert found.read[0].left_out == {"where": sum(map(joins, range(120)))}


@pytest.mark.parametrize("broken", ["CALL,search,5", "x,CALL,search,5,6,OK"])
def test_a_broken_row_of_the_wanted_kind_still_is(analyze, broken):
    text = log_of_two_kinds(",", lambda k: k % 2).replace("JOIN,visitor,5100", broken)
    with pytest.raises(stopwise.InputError, match="fields, where the table has 5"):
        analyze(text, 4, where=["1=CALL"], minus=3, independent=True)
