"""Results that must not move. After a deliberate change, record them again and say why:

python tests/recorded.py tests/fixtures/recorded.json --quick
"""

import json

import pytest
from helpers import ROOT
from recorded import QUICK, record

RECORDED = json.loads((ROOT / "tests" / "fixtures" / "recorded.json").read_text("utf-8"))


def differences(now, then, place=""):
    """New keys are none. Numbers may differ by rounding, as they do between processors."""
    if isinstance(then, list) and len(now) == len(then):
        now, then = dict(enumerate(now)), dict(enumerate(then))
    if isinstance(then, dict):
        return [x for key in then for x in differences(now[key], then[key], f"{place}/{key}")]
    same = now == (pytest.approx(then, rel=1e-6) if isinstance(then, float) else then)
    return [] if same else [(place, now, then)]


@pytest.mark.parametrize("name", QUICK)
def test_a_call_gives_what_was_recorded(name):
    assert differences(record(name), RECORDED[name]) == []


def test_a_difference_would_be_noticed():
    assert differences(RECORDED["run days"], RECORDED["run days"] | {"printed": ""})
    assert differences({"a": [1.0]}, {"a": [1.0001]})
