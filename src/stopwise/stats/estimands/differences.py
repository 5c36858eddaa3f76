"""Any function of the differences between two systems, such as the cost of each extra year."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._utils.batch import Array, Names
from ..._utils.checks import show
from ..intervals.base import Interval
from ..series import Series
from .function import ArrayFunction, UserFunction
from .linear import Derived, moved_by_unseen, principal_axes, rough_errors
from .target import Form

TURNS = 12
"""The most times that the search for an end of the interval changes its direction."""
WAYPOINTS = 16
"""The points on the way to an end at which the function must still be moving towards it."""

_UNBOUNDED = {
    "nonlinear": "the function has no value, or turns back, within the uncertainty of the "
    "differences, as when a denominator may be 0. So it has no interval. Run longer; if this "
    "stays, report the differences themselves"
}


@dataclass(frozen=True)
class FunctionOfDifferences(UserFunction):
    """Any smooth function of the differences from a baseline, as a `statistic`.

    It is for `compare`, and for `sweep` or `analyze` with a baseline, where it has a result among
    the differences only. A relative width is a fraction of the function's own value.

    Parameters
    ----------
    f : function
        Its parameters name outputs. Each receives that output's mean in the scenario minus its
        mean in the baseline. In a sweep, a parameter may also name one of the scenario's.
    name : str, optional
        What the result is called.

    Examples
    --------
    >>> import stopwise
    >>> def arm(rng, treated):
    ...     return {"cost": rng.normal(500 + 900 * treated), "years": rng.normal(treated / 2)}
    >>> ratio = FunctionOfDifferences(lambda cost, years: cost / years)
    >>> found = stopwise.sweep(stopwise.replications(arm), {"treated": [0, 1]}, baseline=0,
    ...                        statistic={"ICER": ratio}, max_samples=500, rng=1)
    >>> round(found.differences.at(treated=1)["ICER"].estimate)
    1800
    """

    def target(self, differences: Sequence[Series], names: Names, independent: bool) -> Derived:
        """The target, from each output's series of differences."""
        function = self.of_array(names)
        inputs = [differences[place] for place in self.arguments(names).values()]
        linear = function.target(inputs, self.label, independent)
        if linear.failure:
            return linear
        series = _with_jump(linear.series, function, inputs)
        # Curvature is no objection where the series varies, since the ends follow the function.
        least, most = series.range
        return _OfDifferences(
            series,
            series,
            self.label,
            objections={} if least < most else linear.objections,
            function=function,
            inputs=inputs,
            independent=independent,
        )


def _with_jump(series: Series, function: ArrayFunction, inputs: Sequence[Series]) -> Series:
    """The function's series, with what a rare jump in each difference would do to it."""
    if math.isnan(series.mean):
        return series
    means = np.array([one.mean for one in inputs])
    jumping = [replace(one, unseen=one.jump) for one in inputs]
    jump = moved_by_unseen(function, means, series.mean, jumping)
    if jump and not math.isfinite(jump.below + jump.above):
        jump = None  # The inputs' own intervals then reach where the function has no value.
    return replace(series, jump=jump)


@dataclass(frozen=True, kw_only=True)
class _OfDifferences(Derived):
    """A function whose interval is its range over an ellipsoid about the inputs' means.

    The ellipsoid reaches as many standard errors as the interval of the linear series does. For a
    ratio of normal means, that is Fieller's (1954) interval.
    """

    function: ArrayFunction
    inputs: Sequence[Series]
    independent: bool

    def solve(self, form: Form) -> Interval:
        if objection := self._zero_denominator(form):
            return Interval(objections=objection)
        if self.objections:
            return Interval(objections=self.objections)
        linear = form(self.series)
        least, most = self.series.range
        if not (math.isfinite(linear.width) and least < most):
            return linear
        with np.errstate(all="ignore"):
            low = self._furthest(linear.low - self.estimate)
            high = self._furthest(linear.high - self.estimate)
        if math.isnan(high - low):
            return Interval(objections=_UNBOUNDED)
        return replace(linear, low=low, high=high)

    @property
    def _means(self) -> Array:
        return np.array([one.mean for one in self.inputs])

    def _zero_denominator(self, form: Form) -> dict[str, str]:
        """An objection, if a difference may be 0 and the function has no value there."""
        for place, series in enumerate(self.inputs):
            if not self._divides_by(place):
                continue
            own = form(series)
            is_always_zero = series.range == (0, 0)
            if is_always_zero or (own.basis and own.low <= 0 <= own.high):
                name = show(self.function.parameters[place])
                return {
                    "zero_denominator": f"the difference in {name} is not clear of 0, and the "
                    "function divides by it, so it has no interval. Run longer; if this stays, "
                    "report the differences themselves"
                }
        return {}

    def _divides_by(self, place: int) -> bool:
        """Whether the function loses its value just when this input becomes 0."""
        means = np.where(self._means == 0, 1.0, self._means)
        has_value = math.isfinite(self.function(means))
        means[place] = 0
        return has_value and not math.isfinite(self.function(means))

    def _furthest(self, linear_change: float) -> float:
        """The function's extreme on the ellipsoid over which its tangent changes by this much.

        NaN if the function does not move steadily towards that extreme.
        """
        gaps = np.array([one.unfolded - one.mean for one in self.inputs])
        steps, _ = principal_axes(gaps, self.independent)

        def at(errors: Array) -> float:
            return self.function(self._means + errors @ steps)

        def slope(errors: Array) -> Array:
            nudges = 1e-3 * np.eye(len(steps))
            return np.array([at(errors + nudge) - at(errors - nudge) for nudge in nudges]) / 2e-3

        (error,) = rough_errors(self.series.unfolded[None] - self.estimate, self.independent)
        radius = linear_change / error
        extreme = np.zeros(len(steps))
        for _ in range(TURNS):
            uphill = slope(extreme)
            last, extreme = extreme, radius * uphill / np.linalg.norm(uphill)
            if not np.linalg.norm(extreme - last) > 1e-3 * abs(radius):
                break
        on_the_way = np.array([at(part * extreme) for part in np.linspace(0, 1, WAYPOINTS)])
        is_steady = (np.diff(on_the_way) * linear_change >= 0).all()
        return float(on_the_way[-1]) if is_steady and np.isfinite(on_the_way).all() else math.nan
