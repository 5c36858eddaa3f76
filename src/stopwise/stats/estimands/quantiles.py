"""Quantiles and expected shortfall, each as the mean of a function of the values."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._utils.batch import Array
from ..._utils.checks import number, show
from ..._utils.errors import InputError
from ..intervals.base import Interval
from ..series import Series, Unseen
from .histogram import Law
from .quantile_interval import InBursts, Inverted
from .statistic import OfOneOutput
from .target import Form, Target


@dataclass(frozen=True, repr=False)
class _AtLevel(OfOneOutput):
    p: float

    def __post_init__(self) -> None:
        super().__post_init__()
        try:
            object.__setattr__(self, "p", number("p", self.p, 0, 1))
        except InputError:
            raise InputError(
                f"p must be between 0 and 1; got {show(self.p)}. For 99%, write 0.99"
            ) from None


@dataclass(frozen=True, repr=False)
class Quantile(_AtLevel):
    """The p-quantile, as a `statistic`. It exists even where the mean does not.

    Parameters
    ----------
    p : float
        The quantile is the least x that is exceeded with probability at most 1 - p.
    of : str, optional
        The one output that it is of. By default it is of each.

    Examples
    --------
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
        """The value at which the indicator switches.

        An atom's two sides have different indicators, and this takes the one nearer to p.
        """
        at = law.middle.quantile(self.p)
        under = math.nextafter(at, -math.inf)
        over, short = law.middle.share(at), law.middle.share(under)
        return under if short > 0 and (over == 1 or self.p - short < over - self.p) else at

    def transform(self, values: Array, threshold: float) -> Array:
        return (values <= threshold).astype(float)

    def target(
        self, series: Series, plain: Series, law: Law, threshold: float, independent: bool
    ) -> Target:
        return (Inverted if independent else InBursts)(series, plain, self.label, self.p, law)


@dataclass(frozen=True, repr=False)
class ExpectedShortfall(_AtLevel):
    """The mean of the largest values, as a `statistic`. It is also called CVaR.

    Parameters
    ----------
    p : float
        It is the mean of the top 1 - p of the distribution.
    of : str, optional
        The one output that it is of. By default it is of each.
    """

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

    def target(
        self, series: Series, plain: Series, law: Law, threshold: float, independent: bool
    ) -> Target:
        least, most = law.down.quantile(self.p), law.up.quantile(self.p)
        within = law.down.share(most) - law.up.share(math.nextafter(least, -math.inf))
        if plain.unseen and plain.unseen.above:
            above = (plain.bounds[1] - threshold) * plain.share
            series = replace(series, unseen=Unseen(0.0, above, is_whole=False))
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
        """The count of the tail's values, of which this is a mean.

        Few of those cannot show an infinite variance.
        """
        return self.series.length * (1 - self.p) * (1 + 1e-12)

    def scaled(self, reach: float) -> float:
        return reach / (1 - self.p)

    def solve(self, form: Form) -> Interval:
        found = form(self.series)
        ends = (found.low - self.rounding, found.high + self.rounding)
        low, high = (self.threshold + end / (1 - self.p) for end in ends)
        return replace(found, low=low, high=high, floor=self.scaled(found.floor))
