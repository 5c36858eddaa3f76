"""The default interval: normal theory, widened towards the paper's as far as the run is in doubt.

docs/method.md describes its four steps.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...scalings.base import BaseScaling
from ..calibration.cut import cut_local_runs, least_error
from ..calibration.fresh import FreshRuns
from ..calibration.local_runs import LocalRuns
from ..series import Series
from . import evidence, objections
from .base import Interval
from .evidence import Doubt
from .limit_bounds import sides_within_limits
from .normal_theory import FromNormalTheory, NormalTheory

LEADING_DOUBT = 0.5
"""From this doubt on, a result names local runs as its basis, and they may object to a stop."""

STRONG_MEMORY = 0.25
"""The Hurst index less 1/2 from which a short run gets a caution: half of the most possible."""


@dataclass
class Default(FromNormalTheory):
    """The method that needs no statement about the tail or the memory."""

    scaling: BaseScaling
    independent: bool
    fresh: FreshRuns | None = None
    """Local runs that are simulated apart. If None, they are cut from the main run."""

    def interval(self, series: Series, level: float, output: int, stopping: bool) -> Interval:
        # Step 1: the interval if the output is ordinary.
        normal = self.normal_theory(series, level, stopping)
        if normal is None:
            return Interval()

        # Step 2: how far the run has failed to show that it is.
        doubt = evidence.doubt_of(series, normal, stopping)
        details = _details(series, normal, doubt)
        if doubt.overall == 0:
            return self.around(series, normal, normal.sides, level, details)

        # Step 3: the paper's interval, from the quantiles of local runs.
        runs, error = self._local_runs_and_error(series, output)
        has_short_memory = doubt.memory < LEADING_DOUBT
        objected = objections.to_local_runs(runs, error, has_short_memory)
        if runs is None:
            return Interval(objections=objected)
        if runs.usable:
            omega = runs.statistics(series.mean)
            quantiles = runs.quantiles(omega, level)
            local_sides = runs.sides(quantiles, self._cautious_error(error, runs, doubt))
            details = replace(details, statistics=omega, quantiles=quantiles)
        else:
            # Events are too rare for local runs, so step 4 gives its ceilings.
            local_sides = np.full(2, np.inf)

        # Step 4: from step 1 towards step 3, within what the limit distributions allow.
        sides = sides_within_limits(local_sides, normal, doubt, level)
        if doubt.overall >= LEADING_DOUBT:
            basis = "local_runs" if runs.usable else None
            details = replace(details, objections=objected, basis=basis)
        return self.around(series, normal, sides, level, details)

    def _local_runs_and_error(self, series: Series, output: int) -> tuple[LocalRuns | None, float]:
        """The local runs, if any have been made, and the main run's scale of error, s."""
        if self.fresh is None:
            return cut_local_runs(series, self.scaling, self.independent)
        blocks = self.scaling.on_blocks(series.parts, series.block)
        return self.fresh.local_runs(output), self.scaling.error(blocks)

    def _cautious_error(self, error: float, runs: LocalRuns, doubt: Doubt) -> float:
        """The main run's s, raised towards that of a typical run if it is suspiciously small.

        A path that lacks its large excursions has too small an s, and so would stop first.
        """
        if self.fresh or doubt.measured_h == 0 or not error > 0:
            return error
        shortfall = max(least_error(runs, doubt.measured_h) / error, 1)
        amount = doubt.unseen_tail_weight * max(doubt.tail, doubt.memory)
        return error * shortfall**amount


def _details(series: Series, normal: NormalTheory, doubt: Doubt) -> Interval:
    """What an interval reports besides its ends: the memory, the cause and any caution."""
    if normal.fit is None:
        memory = 0.0
        looks_hard = normal.is_lopsided
    else:
        memory = normal.fit.memory
        looks_hard = doubt.tail == 1 or memory > STRONG_MEMORY
    cautions = objections.heavy_and_short(series) if looks_hard else {}
    return Interval(memory=memory, cautions=cautions, cause=doubt.cause)
