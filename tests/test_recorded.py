"""Results that must not move. After a deliberate change, record them again and say why:

python tests/recorded.py tests/fixtures/recorded.json --quick
"""

import json

import pytest
from helpers import ROOT, differences
from recorded import QUICK, record

RECORDED = json.loads((ROOT / "tests" / "fixtures" / "recorded.json").read_text("utf-8"))


@pytest.mark.parametrize("name", QUICK)
def test_a_call_gives_what_was_recorded(name):
    assert differences(record(name), RECORDED[name]) == []


def test_a_difference_would_be_noticed():
    assert differences(RECORDED["run days"], RECORDED["run days"] | {"printed": ""})
    assert differences({"a": [1.0]}, {"a": [1.0001]})
