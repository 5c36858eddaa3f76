"""A quantile's interval: the x at which that of the share up to x holds p (Woodruff, 1952)."""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from ..._utils.batch import Mask
from ..intervals.base import Interval
from ..summary import HIGH, LOW
from .histogram import Law
from .ratio import Linearised
from .target import Form, Target

FEWEST = 10
"""Values, or a path's separate excursions, that must pass a quantile to bound it on that side."""

AT_AN_ATOM = 1.5
"""The factor on the sides at a stop, if many values equal the estimate. The edge of that atom may
lie just by p. One of a run's many checks would then find it on the wrong side, and stop there."""


@dataclass(frozen=True)
class Inverted(Target):
    """A quantile of independent values. `series` is 1 for those up to the estimate."""

    p: float
    law: Law
    may_stop: bool = False
    needs_mean = False

    def at_a_stop(self) -> "Inverted":
        return replace(self, may_stop=True)

    def largest_gap(self, low: float, high: float) -> float:
        values = self.law.middle.values
        first = np.searchsorted(values, low, "left")
        last = np.searchsorted(values, high, "right")
        return float(np.diff(values[first:last]).max(initial=0.0))

    @property
    def estimate(self) -> float:
        return self.law.middle.quantile(self.p)

    @property
    def least(self) -> int:
        return math.ceil(FEWEST / min(self.p, 1 - self.p) - 1e-6)

    def scaled(self, reach: float) -> float:
        middle = self.law.middle
        return middle.quantile(self.p + reach / 2) - middle.quantile(self.p - reach / 2)

    def _common(self, form: Form) -> tuple[float, float]:
        """Two shares that the interval must reach, whatever the indicator shows."""
        return self.p, self.p

    def _levels(self, below: float, above: float, least: float) -> tuple[float, float]:
        """The shares at the two ends, from the sides of the share's interval at the estimate."""
        share, p = self.series.mean, self.p
        # The share may be far from p if the estimate is an atom. Towards the bulk the indicator
        # varies more, so the short side is not taken at its word.
        stretch = max(math.sqrt(p * (1 - p) / (share * (1 - share))), 1)
        down, up = (stretch * max(x, math.sqrt(max(below * above, 0))) for x in (above, below))
        return p - down, p + up

    def _ends(self, first: float, last: float) -> tuple[float, float]:
        return self.law.down.quantile(first), self.law.up.quantile(last)

    def solve(self, form: Form) -> Interval:
        found, share, p = form(self.series), self.series.mean, self.p
        if math.isinf(found.width) or not 0 < share < 1:
            return replace(found, low=-math.inf, high=math.inf)
        below, above = share - found.low, found.high - share
        first, last = self._levels(below, above, found.floor / 2)
        under, over = self._common(form)
        low, high = self._ends(min(first, under), max(last, over))
        bounded, times = self._support(first, last)
        if times > 1:
            objections = found.objections | {"too_short": self._shortage(bounded, times)}
            objections.pop("rare_events", None)
            low, high = low if bounded[0] else -math.inf, high if bounded[1] else math.inf
            found = replace(
                found, objections=objections, basis=found.basis if any(bounded) else None
            )
        is_at_an_atom = abs(share - p) > min(p - first, last - p) / 2
        if self.may_stop and is_at_an_atom:
            levels = self._levels(AT_AN_ATOM * below, AT_AN_ATOM * above, found.floor / 2)
            least, most = self._ends(*levels)
            low, high = min(low, least), max(high, most)
        return replace(found, low=low, high=high, floor=self.scaled(found.floor), at_least=0.0)

    def _support(self, first: float, last: float) -> tuple[tuple[bool, bool], float]:
        """Whether each end can be given, and how many times the values both need to be sound."""
        times = max((self.p - first) / self.p, (last - self.p) / (1 - self.p)) ** 2
        return (first > 0, last < 1), 1.5 * max(times, 1) if first <= 0 or last >= 1 else 1

    def _shortage(self, bounded: tuple[bool, bool], times: float) -> str:
        how = {(True, True): " safely", (True, False): " from above", (False, True): " from below"}
        return (
            f"the run passes the {self.label} too seldom to bound it{how.get(bounded, '')}. That "
            f"needs about {self.series.about(times)} values in all"
        )


class InBursts(Inverted):
    """A quantile of a path, whose extreme values come in excursions.

    What is in doubt is how many of those it should have had, which acts on the odds as a factor.
    """

    def _common(self, form: Form) -> tuple[float, float]:
        """Long memory moves all the values together, but the indicator of a far quantile hides it
        under its own noise. So the quantile's normal score is as uncertain as the mean is, in
        standard deviations. For normal values that is the first term of its error."""
        found, mean = form(self.plain), self.plain.mean
        if found.cause != "memory" or math.isinf(found.width):
            return self.p, self.p
        shift = min(mean - found.low, found.high - mean) / math.sqrt(self.plain.variance)
        scores = NormalDist(-NormalDist().inv_cdf(self.p))
        return max(scores.cdf(-shift), 1e-16), min(scores.cdf(shift), 1 - 1e-16)

    def _levels(self, below: float, above: float, least: float) -> tuple[float, float]:
        share = self.series.mean
        # A side that was cut at 0 or 1 counts as normal theory's.
        down, up = (math.asinh(max(x, least) / (share * (1 - share))) for x in (above, below))
        return _moved(self.p, -down), _moved(self.p, up)

    def _ends(self, first: float, last: float) -> tuple[float, float]:
        """A run that lacks its large excursions ends too soon. So the outer end goes at least as
        far as an exponential tail would, at the slope that the values have just inside."""
        (low, high), outer = super()._ends(first, last), first if self.p < 0.5 else last
        inside = _moved(self.p, (_log_odds(self.p) - _log_odds(outer)) / 2)
        further = self.estimate + 2 * (self.estimate - self.law.middle.quantile(inside))
        return (min(low, further), high) if self.p < 0.5 else (low, max(high, further))

    def _support(self, first: float, last: float) -> tuple[tuple[bool, bool], float]:
        """The same, judged by the excursions past the inner end: about twice the quantile's."""
        (low, high), plain = self._ends(first, last), self.plain
        blocks = plain.blocks[: plain.copies]
        if isinstance(plain, Linearised):  # Weighted blocks do not hold the values' own extremes.
            up_to, every, _ = self.series.block_means
            in_the_tail = every - up_to if self.p >= 0.5 else up_to
            beyond = (np.abs(in_the_tail) > 1e-9 * every)[None]
        else:
            beyond = blocks[:, :, LOW] <= high if self.p < 0.5 else blocks[:, :, HIGH] >= low
        count = max(_excursions(beyond), 1)
        enough = count >= FEWEST
        return (enough or self.p >= 0.5, enough or self.p < 0.5), 2 * FEWEST / count


def _excursions(beyond: Mask) -> int:
    """The number of excursions that a whole 128th of the run separates.

    A long unbroken stretch counts for several.
    """
    starts = np.arange(0, beyond.shape[1], max(beyond.shape[1] // 128, 1))
    some = np.logical_or.reduceat(beyond, starts, axis=1)
    return max(int((np.diff(some, axis=1, prepend=False) & some).sum()), int(some.sum()) // 4)


def _log_odds(p: float) -> float:
    return math.log(p / (1 - p))


def _moved(p: float, log_factor: float) -> float:
    """The share whose odds are those of p, times this factor."""
    return min(1 / (1 + math.exp(-log_factor) * (1 - p) / p), 1 - 1e-16)
