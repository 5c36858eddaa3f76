"""A quick part of `make audit`: studies drawn at random must cover, and a broken rule must not."""

import re

import pytest
from helpers import ROOT, plausibly_at_least

from benchmarks.audit import draw_study
from benchmarks.audit.__main__ import fails, suspects
from benchmarks.audit.scores import Score, score
from stopwise.stats.intervals import unseen

SEED, STUDIES, RUNS, AGAIN = 0, 24, 10, 100


@pytest.fixture(autouse=True)
def quiet_log(caplog):
    """The audit quietens the log. This restores it for the tests that follow."""
    caplog.set_level("ERROR", "stopwise")


def confirmed_faults(indices):
    """The studies that miss unwarned twice in a few runs, and too often on fresh seeds."""
    for index in indices:
        first = score(SEED, index, range(RUNS))
        assert first.error is None, first.words
        if len(first.silent_seeds) >= 2:
            again = score(SEED, index, range(RUNS, RUNS + AGAIN))
            if fails(again) and not plausibly_at_least(1 - again.silent, AGAIN, again.level):
                yield again.words


@pytest.mark.slow
@pytest.mark.parametrize("half", [0, 1])
def test_studies_drawn_at_random_cover(half):
    assert list(confirmed_faults(range(half, STUDIES, 2))) == []


@pytest.mark.slow
def test_a_rule_whose_intervals_are_half_as_wide_is_caught(monkeypatch):
    sides = unseen.sides
    monkeypatch.setattr(unseen, "sides", lambda *given: sides(*given) / 2)
    assert next(confirmed_faults(range(STUDIES)), None)


def test_a_seed_and_an_index_repeat_a_study():
    first, again, other = (draw_study(seed, 3) for seed in (0, 0, 1))
    assert first.words == again.words != other.words
    assert first.judge(first.run(5)) == again.judge(again.run(5))


def test_the_worst_are_run_again_and_fail_unless_their_kind_is_known():
    scores = [Score(k, "", 0.95, 100, silent_seeds=tuple(range(k))) for k in range(20)]
    assert suspects(scores) == list(range(19, 7, -1))
    assert [fails(one) for one in scores[8:10]] == [False, True]
    assert not fails(Score(0, "", 0.95, 10, (1, 2, 3), excuse="Rare events"))
    assert fails(Score(0, "", 0.95, 1, error="KeyError"))


def test_the_findings_name_every_kind_that_the_audit_excuses():
    findings = (ROOT / "docs" / "findings.md").read_text("utf-8")
    kinds = (ROOT / "benchmarks" / "audit" / "outcomes.py").read_text("utf-8")
    named = re.findall(r'^[A-Z_]+ = "(.*)"$', kinds, re.MULTILINE)
    assert named
    assert [kind for kind in named if f"**{kind}" not in findings] == []
