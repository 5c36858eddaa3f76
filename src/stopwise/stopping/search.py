"""Which value of a parameter to simulate next, by bisection, and when the answer is known.

The search reads calls, and knows nothing of samples. A guess may steer it, but an answer rests
only on sure calls: one that meets every limit, and its neighbour, which misses one.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..results.limit import Call, Calls, Limit


@dataclass(frozen=True)
class Outcome:
    """How a search ended. Places count along the values, as the user gave them."""

    reason: str
    place: int | None = None
    """The value that meets every limit."""
    misses: tuple[int, ...] = ()
    """The values whose sure misses the outcome rests on."""
    stuck_at: int | None = None
    """The value that failed or was given up, if that ended the search."""


class Search:
    """A search along `size` values. `limits` must be set once the outputs are known."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.limits: list[Limit] = []
        self.calls: dict[int, Calls] = {}
        """The calls at each value that has been tried, in the order of trying."""
        self.least_for_a_guess = 0
        """No guess rests on fewer observations than it took to overturn an earlier one."""

    def miss_rate_at(self, place: int, miss_rate: float) -> float:
        """The part of a miss rate for each limit at one value. All the parts sum to the whole.

        Overturned guesses add steps, so the number of values to be tried is not known. The parts
        fall slowly over the steps of a plain bisection, and faster after those.
        """
        steps = 2 + math.ceil(math.log2(self.size))
        before = list(self.calls).index(place)
        return miss_rate * steps / ((steps + before) * (steps + before + 1)) / len(self.limits)

    def note(self, place: int, limit: Limit, call: Call, n: int) -> None:
        """Take a call that rests on n observations. Only a sure call replaces a guess."""
        earlier = self.calls[place].get(limit)
        if not call.is_sure:
            if earlier is None and n >= self.least_for_a_guess:
                self.calls[place][limit] = call
        elif earlier is None or not earlier.is_sure:
            self.calls[place][limit] = call
            if earlier and earlier.meets != call.meets:
                self.least_for_a_guess = max(self.least_for_a_guess, n)

    def next(self) -> int | Outcome:
        """The place of the value that needs more observations, or else the outcome."""
        if self.turning_limits():
            return Outcome("not_monotone")
        for end in self._ends:
            if not self._is_called(end):
                return end
        crossed = self._crossed_limits()
        never_met = [
            x for x in self.limits if not any(self._at(end, x).meets for end in self._ends)
        ]
        if crossed and not never_met:
            return self._bisect(crossed)
        # The ends alone would hide an output that falls and then rises, as a total cost does.
        middle = self.size // 2
        if not self._is_called(middle):
            return middle
        return self._if_never_met(never_met[0]) if never_met else self._if_always_met()

    @property
    def _ends(self) -> tuple[int, int]:
        return 0, self.size - 1

    def _at(self, place: int, limit: Limit) -> Call:
        return self.calls[place][limit]

    def _is_called(self, place: int) -> bool:
        """Whether a value has a call for every limit."""
        return bool(self.limits) and len(self.calls.get(place, ())) == len(self.limits)

    def _crossed_limits(self) -> list[Limit]:
        """The limits that are met at just one end, which is the same end for all of them."""
        if not all(map(self._is_called, self._ends)):
            return []
        first, last = self._ends
        crossed = [x for x in self.limits if self._at(first, x).meets != self._at(last, x).meets]
        return [x for x in crossed if self._at(last, x).meets == self._at(last, crossed[0]).meets]

    def _towards_meeting(self, crossed: Sequence[Limit]) -> list[int]:
        """The values that have been tried, from the end that misses to the end that meets."""
        return sorted(self.calls, reverse=self._at(0, crossed[0]).meets)

    def _meets_all(self, place: int, limits: Iterable[Limit]) -> bool:
        calls = self.calls[place]
        return all(limit in calls and calls[limit].meets for limit in limits)

    def _misses(self, place: int, limits: Iterable[Limit]) -> list[Call]:
        calls = self.calls[place]
        return [calls[limit] for limit in limits if limit in calls and not calls[limit].meets]

    def _surely_meets(self, place: int, limits: Sequence[Limit]) -> bool:
        return self._meets_all(place, limits) and all(self._at(place, x).is_sure for x in limits)

    def _surely_misses(self, place: int, limits: Iterable[Limit]) -> bool:
        return any(call.is_sure for call in self._misses(place, limits))

    def _bisect(self, crossed: list[Limit]) -> int | Outcome:
        tried = self._towards_meeting(crossed)
        good = next(place for place in tried if self._meets_all(place, crossed))
        before = reversed(tried[: tried.index(good)])
        bad = next(place for place in before if self._misses(place, crossed))
        if abs(good - bad) > 1:
            return (good + bad) // 2
        if not self._surely_meets(good, crossed):
            return good
        if not self._surely_misses(bad, crossed):
            return bad
        return self._with_other_limits(good, bad, [x for x in self.limits if x not in crossed])

    def _with_other_limits(self, good: int, bad: int, others: list[Limit]) -> int | Outcome:
        """Check the boundary against the limits that did not steer the search."""
        for limit in others:
            call = self.calls[good].get(limit)
            if call is None or not call.is_sure:
                return good
            if call.meets:
                continue
            if not all(self._meets_all(end, [limit]) for end in self._ends):
                # It gets worse where the crossed limits get better, so nothing meets them all.
                return Outcome("none_meets", misses=(bad, good))
            worst = self._ends_from_best(limit)[-1]
            if not self._at(worst, limit).is_sure:  # If that end meets it, so does every value.
                return worst
        return Outcome("solved", place=good, misses=(bad,))

    def _ends_from_best(self, limit: Limit) -> list[int]:
        return sorted(self._ends, key=lambda end: limit.excess(self._at(end, limit).estimate))

    def _if_never_met(self, limit: Limit) -> int | Outcome:
        best = self._ends_from_best(limit)[0]
        return Outcome("none_meets", misses=(best,)) if self._at(best, limit).is_sure else best

    def _if_always_met(self) -> int | Outcome:
        """The answer is then the end that comes nearest to missing the first limit."""
        worst = [self._ends_from_best(limit)[-1] for limit in self.limits]
        for end, limit in zip(worst, self.limits, strict=True):
            if not self._at(end, limit).is_sure:
                return end
        return Outcome("all_meet", place=worst[0])

    def turning_limits(self) -> list[Limit]:
        """The limits whose outputs plainly rise between two values, and fall between two."""
        return [
            limit
            for limit in self.limits
            if _rises_and_falls(self._in_order(limit)) or self._differs_from_both_ends(limit)
        ]

    def _differs_from_both_ends(self, limit: Limit) -> bool:
        """Whether a value is clearly on one side, and the ends, by any call, on the other."""
        if not all(map(self._is_called, self._ends)):
            return False
        first, last = (self._at(end, limit) for end in self._ends)
        if first.meets != last.meets or first.is_close_to(limit) or last.is_close_to(limit):
            return False
        clear = (x for x in self._in_order(limit) if x.is_sure and not x.is_close_to(limit))
        return any(call.meets != first.meets for call in clear)

    def _in_order(self, limit: Limit) -> list[Call]:
        return [calls[limit] for _, calls in sorted(self.calls.items()) if limit in calls]

    def across(self, place: int, limit: Limit, meets: bool) -> int | None:
        """The nearest value whose call is the opposite of `meets`."""
        each = self.calls.items()
        others = [k for k, calls in each if limit in calls and calls[limit].meets != meets]
        others = [other for other in others if other != place]
        return min(others, key=lambda other: abs(other - place), default=None)

    def bracket(self) -> tuple[int | None, int | None]:
        """The first and the last place at which the answer may lie, by the sure calls so far.

        An end is None if nothing is sure on that side.
        """
        crossed = self._crossed_limits()
        if not crossed:
            return None, None
        tried = self._towards_meeting(crossed)
        good = next((place for place in tried if self._surely_meets(place, crossed)), None)
        before = tried if good is None else tried[: tried.index(good)]
        bad = next((k for k in reversed(before) if self._surely_misses(k, crossed)), None)
        if tried[0] == 0:
            return (None if bad is None else bad + 1), good
        return good, (None if bad is None else bad - 1)

    def too_close(self) -> tuple[int, int] | None:
        """The first and the last value whose side is known only to within the tolerance.

        A value beyond one whose side is clear is on that side too.
        """
        tried, crossed = sorted(self.calls), self._crossed_limits()
        close = [place for place in tried if self._is_close(place, crossed or self.limits)]
        if crossed:
            tried = self._towards_meeting(crossed)
            clear = [place for place in tried if place not in close]
            good = next((k for k in clear if self._surely_meets(k, crossed)), None)
            tried = tried if good is None else tried[: tried.index(good)]
            bad = [k for k in clear if k in tried and self._surely_misses(k, crossed)]
            tried = tried[tried.index(bad[-1]) :] if bad else tried
        close = [place for place in close if place in tried]
        return (min(close), max(close)) if close else None

    def _is_close(self, place: int, limits: Iterable[Limit]) -> bool:
        calls = [(x, self.calls[place][x]) for x in limits if x in self.calls[place]]
        if any(not call.meets and not call.is_close_to(limit) for limit, call in calls):
            return False
        return any(call.is_close_to(limit) for limit, call in calls)


def _rises_and_falls(calls: Sequence[Call]) -> bool:
    pairs = list(itertools.combinations(calls, 2))
    rises = any(later.low > earlier.high for earlier, later in pairs)
    falls = any(later.high < earlier.low for earlier, later in pairs)
    return rises and falls
