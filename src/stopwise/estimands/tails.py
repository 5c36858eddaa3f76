"""Quantiles and expected shortfall, each as the mean of a function of the values."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._checks import number, show
from .._errors import InputError
from ..batch import Array
from ..series import Series, Target
from .histogram import Law


@dataclass(frozen=True)
class _AtLevel:
    p: float

    def __post_init__(self) -> None:
        try:
            object.__setattr__(self, "p", number("p", self.p, 0, 1))
        except InputError:
            raise InputError(
                f"p must be between 0 and 1; got {show(self.p)}. For 99%, write 0.99"
            ) from None


@dataclass(frozen=True)
class Quantile(_AtLevel):
    """The least x that is exceeded with probability at most 1 - p. It needs no mean.

    >>> import stopwise
    >>> round(stopwise.run(stopwise.models.normal(), statistic=Quantile(0.84), width=0.1).estimate)
    1
    """

    @property
    def label(self) -> str:
        return f"quantile {self.p}"

    @property
    def rarity(self) -> float:
        return 2 * min(self.p, 1 - self.p)

    def threshold(self, law: Law) -> float:
        """At an atom, its two sides have different indicators. This takes the one nearer to p."""
        at = law.middle.quantile(self.p)
        under = math.nextafter(at, -math.inf)
        over, short = law.middle.share(at), law.middle.share(under)
        return under if short > 0 and (over == 1 or self.p - short < over - self.p) else at

    def transform(self, values: Array, threshold: float) -> Array:
        return (values <= threshold).astype(float)

    def target(self, series: Series, plain: Series, law: Law, threshold: float) -> Target:
        return _Inverted(series, plain, self.label, self.p, law)


@dataclass(frozen=True)
class ExpectedShortfall(_AtLevel):
    """The mean above the p-quantile q: that of q + max(X - q, 0) / (1 - p)."""

    @property
    def label(self) -> str:
        return f"shortfall {self.p}"

    @property
    def rarity(self) -> float:
        return min(2 * (1 - self.p), 1)

    def threshold(self, law: Law) -> float:
        return law.middle.quantile(self.p)

    def transform(self, values: Array, threshold: float) -> Array:
        return np.maximum(values - threshold, 0)

    def target(self, series: Series, plain: Series, law: Law, threshold: float) -> Target:
        least, most = law.down.quantile(self.p), law.up.quantile(self.p)
        within = law.down.share(most) - law.up.share(math.nextafter(least, -math.inf))
        return _Excess(series, plain, self.label, self.p, threshold, (most - least) * within)


@dataclass(frozen=True)
class _Excess(Target):
    """The error of q enters only at second order (Rockafellar and Uryasev, 2000)."""

    p: float
    threshold: float
    rounding: float
    """The most by which the bins that hold the quantile can have moved the series' mean."""

    @property
    def estimate(self) -> float:
        return self.threshold + self.series.mean / (1 - self.p)

    @property
    def least(self) -> int:
        return math.ceil(20 / (1 - self.p) - 1e-6)

    @property
    def counted(self) -> float:
        """It is a mean of the tail's values, and few of those cannot show an infinite variance."""
        return self.series.length * (1 - self.p) * (1 + 1e-12)

    def scaled(self, reach: float) -> float:
        return reach / (1 - self.p)

    def solve(self, form: Callable[[Series], Any]) -> Any:
        found = form(self.series)
        ends = (found.low - self.rounding, found.high + self.rounding)
        low, high = (self.threshold + end / (1 - self.p) for end in ends)
        return replace(found, low=low, high=high, floor=self.scaled(found.floor))


@dataclass(frozen=True)
class _Inverted(Target):
    """The x at which the interval for the share of values up to x holds p (Woodruff, 1952)."""

    p: float
    law: Law
    needs_mean = False

    @property
    def estimate(self) -> float:
        return self.law.middle.quantile(self.p)

    @property
    def least(self) -> int:
        return math.ceil(10 / min(self.p, 1 - self.p) - 1e-6)

    def _ends(self, down: float, up: float) -> tuple[float, float]:
        return self.law.down.quantile(self.p - down), self.law.up.quantile(self.p + up)

    def scaled(self, reach: float) -> float:
        middle = self.law.middle
        return middle.quantile(self.p + reach / 2) - middle.quantile(self.p - reach / 2)

    def solve(self, form: Callable[[Series], Any]) -> Any:
        found, share, p = form(self.series), self.series.mean, self.p
        if math.isinf(found.width) or not 0 < share < 1:
            return replace(found, low=-math.inf, high=math.inf)
        # The sides are those at the estimate, where the share may be far from p if it is an atom.
        # Towards the bulk the indicator varies more, so the short side is not taken at its word.
        stretch = max(math.sqrt(p * (1 - p) / (share * (1 - share))), 1)
        below, above = (share - found.low) * stretch, (found.high - share) * stretch
        down, up = (max(side, math.sqrt(max(below * above, 0))) for side in (above, below))
        if p - down <= 0 or p + up >= 1:
            needed = self.series.n * max(4, (2 * max(down / p, up / (1 - p))) ** 2)
            text = (
                f"too few values lie beyond the {self.label} to bound it. That needs about "
                f"{float(f'{needed:.1g}'):,.0f} values in all"
            )
            missing = {"low": -math.inf, "high": math.inf, "basis": None}
            return replace(found, **missing, objections={"too_short": text})
        low, high = self._ends(down, up)
        # An atom's edge may lie just by p, and then many looks would find it on the wrong side.
        guard = 1.5 if abs(share - p) > min(down, up) / 2 else 1
        first, last = self._ends(guard * down, guard * up)
        floor = self.scaled(found.floor)
        return replace(found, low=low, high=high, floor=floor, at_least=last - first)
