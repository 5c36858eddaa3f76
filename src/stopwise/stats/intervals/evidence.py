"""The tests of evidence: how far a run has failed to show that its mean is nearly normal.

Each test gives a doubt, from 0 (the run has passed) to 1 (it has not). Between those the doubt is a
straight line in the test's statistic, so that a small change in that statistic moves the interval
little. This is step 2 of the default rule in docs/method.md.

Some words recur:

- A *path* is one long run of dependent values. An *excursion*, or burst, is an unbroken stretch in
  which it stays far from its middle.
- A tail's *heaviness* is 1 / (tail index). The variance is finite below 1/2, and the mean below 1.
- *h* says how fast the error of the mean shrinks, which is like n^(h - 1). It is 1/2 for ordinary
  output. It is the h of "the paper", which is Blanchet, Glynn and Yang's.
- *Local runs* are short pieces of the run. How far their means stray calibrates the interval.

`stopping` says that the interval may end the run. Runs that happen to look calm stop first, so most
tests then ask for more.
"""

import math
from dataclasses import dataclass

from ..diagnostics import tail
from ..diagnostics.sums import RATE_ERROR, rate_of, skewness_of_mean
from ..series import Series
from .normal_theory import NormalTheory
from .objections import FULL_LENGTH
from .ramp import Ramp

INFINITE_VARIANCE = Ramp(zero_at=0.35, one_at=0.55)
"""How far the variance counts as infinite, by the heaviness. The critical value is 1/2."""

INFINITE_FOURTH_MOMENT = Ramp(zero_at=0.2, one_at=0.35)
"""How far the fourth moment counts as infinite, by the heaviness. The critical value is 1/4."""

SKEWED_MEAN = Ramp(zero_at=0.1, one_at=0.3)
"""How far the mean counts as skewed. At 0.1, one side gains half a percentage point of misses."""

INDEPENDENT_BATCHES = Ramp(zero_at=32, one_at=128)
"""How far the 64 batches that show that skewness are independent, by the effective sample size."""

SKEWED_VALUES = Ramp(zero_at=1, one_at=2)
"""How far single values count as skewed, by their skewness. That of exponential values is 2."""

CLUSTERED_VALUES = Ramp(zero_at=0.1, one_at=0.3)
"""How far large values count as coming together, by the correlation of neighbouring blocks."""

LOCAL_RUN_WEIGHT = Ramp(zero_at=math.log(FULL_LENGTH / 4), one_at=math.log(FULL_LENGTH))
"""How far local runs count, by the log of the run's length. Short pieces behave unlike a run."""

LARGEST_OWN_H = 0.8
"""The most that is believed of a run's own estimate of h. It is that of a tail index of 1.25."""

LARGEST_OWN_H_IF_CLEARLY_HEAVY = 0.9
"""The limit that replaces `LARGEST_OWN_H` at the stop of a path whose values are clearly heavy."""

LEAST_DOUBT_TO_BLAME = 0.2
"""If no doubt passes this, a wide interval is put down to the few values."""


@dataclass(frozen=True, kw_only=True)
class Doubt:
    """The outcome of the tests of evidence for one run."""

    tail: float = 0.0
    """The doubt that the tail is light enough for normal theory."""
    skew: float = 0.0
    """The doubt that the mean of a path has a symmetric distribution."""
    memory: float = 0.0
    """The doubt that the autocorrelation of a path dies out."""
    balance: float = 0.0
    """Where the extreme values lie: from -1 if all are low, to 1 if all are high."""
    unseen_tail_weight: float = 0.0
    """From 0 to 1, how far to assume that the run has not yet seen its large values. A stop picks
    such runs, and they are also the usual runs of a path whose tail is clearly heavy. So such a
    path is treated as if it had been stopped, in every later step."""
    own_h: float = 0.5
    """A cautious estimate of this run's h, capped by the two `LARGEST_OWN_H` limits. It sets the
    floor in limit_bounds.py. Any value up to 1/2, such as 0 for no estimate, means ordinary."""
    measured_h: float = 0.0
    """For a path, that estimate before the cap. It is 0 if none was needed, or none can be had."""
    local_run_weight: float = 1.0
    """From 0 to 1, how far the run is long enough for local runs to count."""

    @property
    def of_shape(self) -> float:
        """The doubt from the tail and the skewness together."""
        return _either(self.tail, self.skew)

    @property
    def overall(self) -> float:
        """The doubt from all tests together, as far as local runs can answer it."""
        return self.local_run_weight * _either(self.of_shape, self.memory)

    @property
    def cause(self) -> str:
        """The name of the largest doubt, or "few" if all are small."""
        causes = {
            "few": LEAST_DOUBT_TO_BLAME,
            "tail": self.tail,
            "memory": self.memory,
            "skew": self.skew,
        }
        return max(causes, key=lambda name: causes[name])


def doubt_of(series: Series, normal: NormalTheory, stopping: bool) -> Doubt:
    """The outcome of every test that applies to this run."""
    if normal.is_for_a_path:
        return _doubt_of_path(series, normal, stopping)
    return _doubt_of_independent_values(series, stopping)


def _doubt_of_independent_values(series: Series, stopping: bool) -> Doubt:
    """The one test that independent values must pass: a finite variance."""
    value_tail = tail.measure(series, True)  # True: the values are independent.
    return Doubt(
        tail=doubt_that_variance_is_finite(value_tail, stopping),
        balance=value_tail.balance,
        unseen_tail_weight=1.0 if stopping else 0.0,
        own_h=min(cautious_heaviness(value_tail, stopping), LARGEST_OWN_H),
        local_run_weight=LOCAL_RUN_WEIGHT(math.log(series.length)),
    )


def _doubt_of_path(series: Series, normal: NormalTheory, stopping: bool) -> Doubt:
    """The three tests that a path must pass: a light tail, a normal mean and a short memory."""
    value_tail = tail.measure(series, False)  # False: the values are not independent.
    if stopping and series.is_two_valued:
        # Two values have no tail, so their bursts must vouch for them.
        tail_doubt = doubt_that_bursts_are_short(series)
        balance = math.copysign(1, normal.skewness)
    else:
        tail_doubt = _doubt_of_light_path(series, value_tail)
        balance = value_tail.balance
    memory_doubt = doubt_that_memory_is_short(normal, stopping)

    # The doubt of the tail is large wherever a heavy one is possible. This is large only where the
    # best estimate is heavy too.
    clearly_heavy = min(tail_doubt, INFINITE_FOURTH_MOMENT(value_tail.best_estimate))
    unseen_tail_weight = 1.0 if stopping else clearly_heavy

    measured_h = 0.0
    if unseen_tail_weight > 0 and (tail_doubt > 0 or memory_doubt > 0):
        measured_h = _cautious_h_of_path(series, value_tail, clearly_heavy, stopping)
    largest_h = LARGEST_OWN_H
    if stopping:
        largest_h += (LARGEST_OWN_H_IF_CLEARLY_HEAVY - LARGEST_OWN_H) * clearly_heavy

    return Doubt(
        tail=tail_doubt,
        skew=doubt_that_mean_is_normal(normal),
        memory=memory_doubt,
        balance=balance,
        unseen_tail_weight=unseen_tail_weight,
        own_h=min(measured_h, largest_h),
        measured_h=measured_h,
        local_run_weight=LOCAL_RUN_WEIGHT(math.log(series.length)),
    )


def doubt_that_variance_is_finite(value_tail: tail.Tail, stopping: bool) -> float:
    """The doubt that independent values have a tail index above 2."""
    if stopping and value_tail.has_too_few_values:
        return 1.0
    return INFINITE_VARIANCE(cautious_heaviness(value_tail, stopping))


def cautious_heaviness(value_tail: tail.Tail, stopping: bool) -> float:
    """The estimated heaviness, or 0 if there is none. At a stop, one standard error is added."""
    if not value_tail.heaviness:
        return 0.0
    if not stopping:
        return value_tail.heaviness
    relative_error = value_tail.count**-0.5
    return value_tail.heaviness * (1 + relative_error)


def _doubt_of_light_path(series: Series, value_tail: tail.Tail) -> float:
    """The doubt that the sums of a path's values have a finite variance."""
    doubt = doubt_that_fourth_moment_is_finite(series, value_tail)
    if doubt > 0 and series.is_bounded:
        # Bounded values have no tail, however they look. Only their bursts can have one.
        return min(doubt, doubt_that_bursts_are_short(series))
    return doubt


def doubt_that_fourth_moment_is_finite(series: Series, value_tail: tail.Tail) -> float:
    """The doubt that a path's values have a tail index above 4.

    A finite variance is not enough for a path. A value x may start an excursion that lasts x steps,
    and so sums to x squared (section 5.3 of the paper).
    """
    if value_tail.broad_heaviness <= 0:
        return 0.0
    return INFINITE_FOURTH_MOMENT(
        value_tail.broad_heaviness - _short_run_correction(series, value_tail)
    )


def _short_run_correction(series: Series, value_tail: tail.Tail) -> float:
    """What to subtract from Hill's estimate of the heaviness, because the run is short.

    On a light tail the estimate reads about 1 / log(n / count), and not 0. So a short run would be
    doubted whatever its tail. The correction is the part of that reading which would raise a doubt.
    It turns negative for values that are both skewed and clustered, as a queue's waits are.
    """
    light_tail_reading = 1 / math.log(series.n / value_tail.count)
    bias = light_tail_reading - INFINITE_FOURTH_MOMENT.zero_at
    if bias <= 0:
        return 0.0
    # The mean of n independent values has 1 / sqrt(n) of their skewness.
    value_skewness = skewness_of_mean(series.values, len(series.values)) * math.sqrt(series.n)
    centred = (series.values - series.mean) / value_tail.deviations[0]  # Against overflow.
    neighbour_correlation = float(centred[1:] @ centred[:-1] / (centred @ centred))
    like_a_queue = SKEWED_VALUES(abs(value_skewness)) * CLUSTERED_VALUES(neighbour_correlation)
    return bias * (1 - 2 * like_a_queue)


def doubt_that_bursts_are_short(series: Series) -> float:
    """The doubt that a path's sums over whole excursions have a finite variance.

    It is 0 if the excursions are too few, or too much alike, to show a tail.
    """
    burst_tail = tail.of_excursions(series)
    return INFINITE_VARIANCE(burst_tail.heaviness or 0.0)


def doubt_that_mean_is_normal(normal: NormalTheory) -> float:
    """The doubt that the mean of a path is nearly symmetric, by its skewness."""
    # Correlated batches show about half of the skewness, so it then counts double.
    factor = 2 - INDEPENDENT_BATCHES(normal.effective_samples)
    return SKEWED_MEAN(abs(normal.skewness) * factor)


def doubt_that_memory_is_short(normal: NormalTheory, stopping: bool) -> float:
    """The doubt that a path's spectrum has levelled off at its lowest frequencies."""
    if stopping:
        return normal.possible_long_memory
    if normal.is_unsettled:
        return 1.0
    return normal.visible_long_memory


def _cautious_h_of_path(
    series: Series, value_tail: tail.Tail, clearly_heavy: float, stopping: bool
) -> float:
    """A path's h, with standard errors added where it tends to read low.

    It is 0 if so many values are equal that their quartiles do not differ.
    """
    h = rate_of(series.values)
    if h == 0:
        return 0.0
    errors_to_add = clearly_heavy  # Such a run is likely to lack its large values.
    if stopping:
        errors_to_add += 1  # A stop picks the runs in which h reads low.
    h += RATE_ERROR * errors_to_add

    heaviness = value_tail.broad_heaviness
    heaviness_error = heaviness / math.sqrt(value_tail.count or 1)
    values_have_no_variance = heaviness - 2 * heaviness_error > 0.5
    if values_have_no_variance:
        # Excursions that summed to the squares of such values would have no mean. So if the mean
        # exists, the sums have the tail of the values themselves.
        return min(h, heaviness + heaviness_error)
    return h


def _either(first: float, second: float) -> float:
    """Two doubts as one, combined like the chances of independent events."""
    return 1 - (1 - first) * (1 - second)
