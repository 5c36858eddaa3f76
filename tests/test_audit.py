"""A quick part of `make audit`: studies drawn at random must cover, and a broken rule must not."""

import re

import pytest
from helpers import ROOT, plausibly_at_least

from benchmarks.audit import draw_study
from benchmarks.audit.__main__ import fails, suspects
from benchmarks.audit.scores import Score, score
from stopwise.stats.intervals import unseen

SEED, STUDIES, RUNS = 0, 24, 10


def unwarned_misses_are_plausible(indices):
    """Whether the studies that are at 95% or more, taken together, keep that level."""
    scores = [score(SEED, index, range(RUNS)) for index in indices]
    assert [one.error for one in scores if one.error] == []
    counted = [one for one in scores if one.level >= 0.95 and not one.excuse]
    runs = RUNS * len(counted)
    return plausibly_at_least(1 - sum(len(one.silent_seeds) for one in counted) / runs, runs, 0.95)


@pytest.mark.slow
@pytest.mark.parametrize("half", [0, 1])
def test_studies_drawn_at_random_cover(half):
    assert unwarned_misses_are_plausible(range(half, STUDIES, 2))


@pytest.mark.slow
def test_a_broken_rule_is_caught(monkeypatch, no_room_for_jumps):
    sides = unseen.sides
    monkeypatch.setattr(unseen, "sides", lambda *given: sides(*given) / 3)
    no_room_for_jumps()
    assert not unwarned_misses_are_plausible(range(STUDIES))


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
