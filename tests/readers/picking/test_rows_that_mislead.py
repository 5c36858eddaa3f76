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


def replications_with_means(closing="{scenario},,{mean}"):
    lines = ["Scenario,Replication,Served"]
    for scenario, values in enumerate(VALUES[:16].reshape(2, 8), 1):
        lines += [f"{scenario},{k},{x}" for k, x in enumerate(values, 1)]
        lines.append(closing.format(scenario=scenario, mean=values.mean()))
    return "\n".join(lines) + "\n"


def test_a_row_that_lacks_its_replication_number_is_named(analyze):
    options = {"by": "Scenario", "independent": True}
    found = analyze(replications_with_means(), "Served", **options)["1"]
    assert "line 10 has no 'Replication'" in found.warnings[-1]
    assert "--where 'Replication>=0'" in found.warnings[-1]
    mended = analyze(replications_with_means(), "Served", where=["Replication>=0"], **options)["1"]
    assert (mended.n, mended.estimate) == (8, pytest.approx(VALUES[:8].mean()))
    assert "summary_row" not in mended.warning_codes


def test_a_gap_in_a_column_of_measurements_is_no_summary(analyze):
    text = "other,y\n" + "".join(f"{round(x) if k % 9 else ''},{x}\n" for k, x in enumerate(VALUES))
    assert analyze(text, "y").warnings == ()


def runs_across(labels):
    above = ["[run number],1,2,3", "growth,3,3,3", "[reporter],herd,herd,herd", "[final],59,48,60"]
    above += ["[min],27,31,34", "[max],59,48,60", "", "[all run data],herd,herd,herd"]
    rows = (f"{label},{x},{x + 1},{x + 2}" for label, x in zip(labels, VALUES[:12], strict=True))
    return "\n".join([*above, *rows]) + "\n"


@pytest.mark.parametrize("skip_invalid", [False, True])
def test_many_settings_and_summaries_above_a_short_table_are_not_averaged_in(analyze, skip_invalid):
    found = analyze(runs_across([""] * 12), 2, skip_invalid=skip_invalid)
    assert (found.n, found.estimate) == (12, pytest.approx(VALUES[:12].mean()))


def test_a_header_of_like_names_after_a_gap_is_never_skipped_as_invalid(analyze):
    with pytest.raises(stopwise.InputError, match="header of another table"):
        analyze(runs_across("abcdefghijkl"), 2, decimal=".", skip_invalid=True)


@pytest.mark.parametrize(("rows_for_a_seed", "is_warned"), [(1, False), (3, True)])
def test_seeds_are_clusters_only_if_they_repeat_within_a_group(analyze, rows_for_a_seed, is_warned):
    noise = iter(VALUES)
    lines = [
        f"{scenario},{seed},{5 * VALUES[seed] + 40 * k + next(noise)}\n"
        for k, scenario in enumerate(("now", "later", "never"))
        for seed in range(40)
        for _ in range(rows_for_a_seed)
    ]
    found = analyze(
        "scenario,seed,cost\n" + "".join(lines), "cost", by="scenario", independent=True
    )
    assert ("clustered" in found["now"].warning_codes) == is_warned
