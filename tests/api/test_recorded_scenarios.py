import json

import numpy as np
import pandas as pd
import pytest
from helpers import essence

import stopwise

MODEL = """
import numpy, stopwise
def run_day(seed, nurses, beds=8, triage=False, ward="a"):
    work, stay = numpy.random.default_rng(seed).exponential(size=2)
    wait = 10 + 30 * work / nurses - (triage is True)
    return {"wait": wait, "stay": stay + beds if stay < 2 else None}
day = stopwise.replications(run_day, seeded=True)
"""
ROWS = pd.DataFrame({"scenario": ["base", "more staff"], "nurses": [3, 4], "triage": [False, True]})


@pytest.fixture
def simulated():
    exec(MODEL, scope := {})
    options = {"relative_width": 0.2, "nan_policy": "omit", "rng": 1, "keep_values": True}
    return stopwise.sweep(scope["day"], ROWS, baseline="base", **options)


@pytest.fixture
def recorded(simulated, tmp_path):
    frame = simulated.values_frame().sample(frac=1, random_state=0)
    frame.to_csv(path := tmp_path / "runs.csv", index=False)
    return path


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx", "parquet", "json", "jsonl"])
def test_the_command_takes_a_table_of_scenarios(suffix, simulated, cli, tmp_path):
    (tmp_path / "m.py").write_text(MODEL)
    path = tmp_path / f"s.{suffix}"
    {
        "csv": lambda: ROWS.to_csv(path, index=False),
        "tsv": lambda: ROWS.to_csv(path, index=False, sep="\t"),
        "xlsx": lambda: ROWS.to_excel(path, index=False),
        "parquet": lambda: ROWS.to_parquet(path),
        "json": lambda: ROWS.to_json(path, orient="records"),
        "jsonl": lambda: ROWS.to_json(path, orient="records", lines=True),
    }[suffix]()
    flags = "--baseline base --relative-width 0.2 --nan-policy omit --seed 1 --json --beds 8"
    done = cli("sweep", "m.py:day", "--scenarios", path, *flags.split())
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == simulated.to_dict()


def test_recorded_replications_give_the_same_study(no_room_for_jumps, request, cli):
    no_room_for_jumps()
    simulated, recorded = map(request.getfixturevalue, ("simulated", "recorded"))
    options = {"by": "scenario", "baseline": "base", "nan_policy": "omit"}
    found = stopwise.analyze(recorded, ["wait", "stay"], pair_by="seed", **options)
    for name, theirs in simulated.differences.results[0].items():
        assert essence(found.differences.results[0][name]) == pytest.approx(essence(theirs))
    assert "Estimated from all the values" in str(found)
    assert not found.joint
    apart = stopwise.analyze(recorded, "wait", **options).differences.results[0]
    assert apart.width > 3 * found.differences.results[0]["wait"].width
    flags = "--column wait --by scenario --baseline base --pair-by seed --csv out.csv"
    assert "Differences from the baseline, base" in cli("analyze", recorded, *flags.split()).stdout
    assert np.isfinite(pd.read_csv(recorded.with_name("out.csv"))["difference"]).sum() == 1


def test_one_file_is_not_compared_with_itself(recorded):
    with pytest.raises(stopwise.InputError, match="baseline=NAME"):
        stopwise.compare(
            recorded, recorded, column="wait", where=["scenario=base", "scenario=more staff"]
        )
    assert "likely_slip" in stopwise.compare(recorded, recorded, column="wait").warning_codes


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("scenario;loc\na;0,5\nb;1.200,25\nc;3", [0.5, 1200.25, 3]),
        ('scenario,loc\na,0.5\nb,"1,200"', [0.5, 1200]),
        ("Scenario,loc\na,0.125\nb,2", [0.125, 2]),
        ("scenario;loc\na;1,200\nb;2", "decimal mark or a thousands separator"),
        ("scenario,loc,remarks\na,1,x\nb,2,y", "vary 'remarks', which is no parameter"),
    ],
)
def test_a_spreadsheets_scenarios_are_read_or_refused(text, expected, cli, tmp_path):
    (path := tmp_path / "scenarios.csv").write_text(text + "\n")
    done = cli("sweep", "normal", "--scenarios", path, "--width", "1", "--json")
    if isinstance(expected, str):
        assert done.returncode == 2
        assert expected in " ".join(done.stderr.split())
    else:
        assert [x["parameters"]["loc"] for x in json.loads(done.stdout)["points"]] == expected


@pytest.mark.parametrize("is_parameter", [True, False])
def test_a_scenarios_own_parameter_is_no_cluster(is_parameter, tmp_path, rng):
    scenario, other = rng.integers(8, size=(2, 800))
    ward = (scenario if is_parameter else other) // 2
    columns = {"scenario": scenario, "ward": np.array([*"abcd"])[ward]}
    rows = pd.DataFrame(columns | {"cost": 5 * ward + rng.normal(size=800)})
    rows.to_csv(path := tmp_path / "runs.csv", index=False)
    found = stopwise.analyze(path, "cost", by="scenario", baseline=0)
    assert ("clustered" in found.results[0].warning_codes) != is_parameter
