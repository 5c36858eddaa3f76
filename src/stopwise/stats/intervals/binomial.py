"""A rate, from rows of events in trials."""

import numpy as np

from ..._utils.batch import Array
from ..._utils.quantiles import beta_quantile
from ..diagnostics.findings import Findings

FALSE_ALARMS, MATTERS = 0.002, 1.3
"""The chance, and the factor on the variance, that are worth a warning."""


def clopper_pearson(events: float, trials: float, level: float) -> tuple[float, float]:
    """The exact interval for a rate."""
    tail, rest = (1 - level) / 2, trials - events
    low = beta_quantile(tail, events, rest + 1) if events else 0.0
    high = beta_quantile(tail, events + 1, rest, upper=True) if rest else 1.0
    return low, high


def overdispersion(events: Array, trials: Array) -> Findings:
    """A warning if the rows' rates differ, by Pearson's statistic.

    Its variance is Haldane's (1939), which holds for rare events too.
    """
    from scipy.special import gammaincc

    events, trials = events[trials > 0], trials[trials > 0]
    rate, freedom = events.sum() / trials.sum(), len(trials) - 1
    if not (freedom and 0 < rate < 1):
        return {}
    variances = trials * rate * (1 - rate)
    pearson = float(np.sum((events - trials * rate) ** 2 / variances))
    unequal = float(np.sum(1 / variances)) - len(trials) ** 2 / float(variances.sum())
    scale = 2 + max(unequal, 0) / freedom
    if pearson < MATTERS * freedom or gammaincc(freedom / scale, pearson / scale) > FALSE_ALARMS:
        return {}
    return {
        "overdispersed": f"the rows vary {pearson / freedom:,.1f} times as much as independent "
        "trials would, so the interval is too narrow. Events may come in bursts, or the rows may "
        "be of different settings. To take each row as one observation, use stopwise.ratio, or "
        "--per NAME --independent"
    }
