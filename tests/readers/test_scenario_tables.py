"""A table of scenarios may hold rows and cells that are no scenario's."""

import pytest

import stopwise
from stopwise.readers.scenarios import rows_of

HEADER, ROWS = "scenario,tills,rate,site\n", "today,2,1.5,North\nbusy,3,2.25,South\n"


@pytest.fixture
def read(tmp_path):
    def rows(text):
        (tmp_path / "scenarios.csv").write_text(text)
        return rows_of(str(tmp_path / "scenarios.csv"))

    return rows


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER + ROWS + "Total,5,3.75,\n", "labelled 'Total'"),
        (HEADER + ROWS + "Grand total,9,9,\n", "labelled 'Grand total'"),
        (HEADER + ROWS + "Total of both,5,3.75,\n", "labelled 'Total of both'"),
        ("site,tills\nNorth,2\nSouth,3\nTotal,5\n", "labelled 'Total'"),
        ("tills,rate\n2,1\n3,2\nSum,3\n", "labelled 'Sum'"),
        (HEADER + ",count,per hour,\n" + ROWS, "row of units"),
        (HEADER + "unit,people,people,\n" + ROWS, "row of units"),
        ("tills,rate\npeople,per hour\n2,1\n3,2\n", "row of units"),
        (HEADER + ROWS + "calm,n/a,1,East\n", "'n/a' among numbers"),
        (HEADER + ROWS + "calm,1,#DIV/0!,East\n", "'#DIV/0!' among numbers"),
    ],
)
def test_what_is_no_scenario_is_refused(read, text, cause):
    with pytest.raises(stopwise.InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        HEADER + ROWS + "Total lockdown,0,1,East\n",
        HEADER + ROWS + "no limit,None,inf,n/a\n",
        HEADER + "automatic,auto,auto,East\n" + ROWS,
        HEADER + ROWS + "default,,,\n",
        "cost,tills\nmean,2\nmax,3\ntotal,4\n",
    ],
)
def test_scenarios_that_only_look_like_those_are_read(read, text):
    assert len(read(text)) == 3


def test_too_many_scenarios_are_refused_before_the_rest_is_read(read, monkeypatch):
    monkeypatch.setattr("stopwise.readers.opening.CHUNK", 2**14)
    rows = "".join(f"s{k},2,1.5,North\n" for k in range(30_000))
    with pytest.raises(stopwise.InputError, match="at most 10,000"):
        read(HEADER + rows + "a,row,with,far,too,many,cells\n")
