"""The bisection, on calls that are made up."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stopwise.results.limit import Call, Limit
from stopwise.stopping.search import Outcome, Search

UPPER = Limit(name="a", statistic="mean", value=0.0, is_upper=True, tolerance=0.1)
LOWER = Limit(name="b", statistic="mean", value=0.0, is_upper=False, tolerance=0.1)


def searched(outputs, first_guesses=None):
    """Each limit has its output at each value. A value with a guess gives that at first."""
    search = Search(len(next(iter(outputs.values()))))
    search.limits = list(outputs)
    guesses = dict(first_guesses or {})
    for _ in range(10 * search.size):
        place = search.next()
        if isinstance(place, Outcome):
            return search, place
        search.calls.setdefault(place, {})
        guess = guesses.pop(place, None)
        for limit, values in outputs.items():
            x = values[place]
            call = Call(meets=limit.excess(x) <= 0, is_sure=True, estimate=x, low=x, high=x)
            if guess is not None:
                call = Call(meets=guess, is_sure=False, estimate=x)
            search.note(place, limit, call, n=1)
    pytest.fail("the search does not end")


@settings(max_examples=150, derandomize=True)
@given(st.integers(2, 300), st.floats(-5, 305), st.sampled_from([1, -1]))
def test_it_finds_the_boundary_in_logarithmically_many_steps(size, boundary, slope):
    values = [slope * (k - math.floor(boundary) - 0.5) for k in range(size)]
    search, outcome = searched({UPPER: values})
    meeting = [k for k, x in enumerate(values) if x <= 0]
    assert outcome.place == max(meeting, key=values.__getitem__, default=None)
    assert outcome.reason == {0: "none_meets", size: "all_meet"}.get(len(meeting), "solved")
    assert len(search.calls) <= 2 + math.ceil(math.log2(size))


@settings(max_examples=150, derandomize=True)
@given(st.integers(1, 38), st.dictionaries(st.integers(1, 38), st.booleans()))
def test_wrong_guesses_never_reach_the_answer(answer, guesses):
    search, outcome = searched({UPPER: [answer - 0.5 - k for k in range(40)]}, guesses)
    assert outcome == Outcome("solved", place=answer, misses=(answer - 1,))
    assert sum(search.miss_rate_at(place, 0.05) for place in search.calls) < 0.05


@settings(max_examples=150, derandomize=True)
@given(st.integers(0, 20), st.integers(0, 20), st.sampled_from([1, -1]))
def test_with_two_limits_the_answer_meets_both_and_is_at_a_boundary(first, second, slope):
    outputs = {
        UPPER: [first - 0.5 - k for k in range(20)],
        LOWER: [slope * (k - second + 0.5) for k in range(20)],
    }
    meeting = {k for k in range(20) if outputs[UPPER][k] <= 0 <= outputs[LOWER][k]}
    _, outcome = searched(outputs)
    assert (outcome.place in meeting) == bool(meeting)
    if 0 < len(meeting) < 20:
        assert outcome.reason == "solved"
        assert outcome.misses[0] not in meeting
        assert abs(outcome.misses[0] - outcome.place) == 1


@pytest.mark.parametrize("shift", [-1000, -10, 10])
def test_a_valley_is_seen_wherever_the_limit_lies(shift):
    _, outcome = searched({UPPER: [(k - 20) ** 2 + shift for k in range(41)]})
    assert outcome == Outcome("not_monotone")


def test_a_hill_between_two_guesses_is_seen():
    _, outcome = searched({UPPER: [-1, 5, -1]}, {0: True, 2: True})
    assert outcome == Outcome("not_monotone")
