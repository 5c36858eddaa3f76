"""The default rule: sequential subsampling with nothing to tune."""

import math

from .._grid import MIN_SAMPLES
from ..calibration import bounds, cut
from ..calibration.fresh import FreshRuns
from ..diagnostics import dependence, tail
from ..diagnostics.findings import Findings, why_unsettled
from ..scalings.base import Engine
from ..series import Series
from .base import Interval

LINGERING = 3.0
"""A memory ratio above this is not the work of one large value."""


class Default:
    def __init__(
        self, scaling: Engine, independent: bool, least: int, fresh: FreshRuns | None
    ) -> None:
        self.scaling, self.independent, self.least, self.fresh = scaling, independent, least, fresh
        self.constants = bounds.SHUFFLED if independent else bounds.CUT
        if self.fresh:
            self.constants = bounds.FRESH

    def floor(self, series: Series, level: float) -> float:
        critical = bounds.critical_value(level, self.constants.freedom)
        return 2 * critical * bounds.standard_error(series, self.independent)

    def interval(self, series: Series, level: float, output: int) -> Interval:
        if self.fresh:
            calibration = self.fresh.calibration(output)
            error = self.scaling.error(self.scaling.on_blocks(series.parts, series.block))
        else:
            calibration, error = cut.calibrate(series, self.scaling, self.independent)
        standard = bounds.standard_error(series, self.independent)
        if calibration is None or not (calibration.usable and standard > 0):
            return Interval()
        mean = series.mean
        extremes, memory = tail.measure(series), None
        if self.constants is not bounds.SHUFFLED:
            memory = dependence.memory_ratio(series.values, standard)
        # One large value also makes a run no steadier than its stretches, and does no harm.
        lingers = bool(self.fresh) or (memory or 0) > LINGERING
        unsettled = lingers and error > bounds.UNSETTLED * calibration.tolerance
        below = above = math.inf
        if error > 0 and (error < calibration.tolerance or not (lingers or extremes.mean_in_doubt)):
            below, above = bounds.sides(
                mean,
                error,
                standard,
                calibration,
                tail=extremes,
                memory=memory,
                length=series.length,
                level=level,
                constants=self.constants,
            )
        return Interval(
            mean - below,
            mean + above,
            self.floor(series, level),
            calibration.statistics(mean),
            calibration.quantiles(mean, bounds.critical_value(level, math.inf)),
            unsettled,
        )

    def caveats(self, series: Series, interval: Interval, found: Findings) -> Findings:
        least = self.least
        if series.length < least:
            return {
                "too_short": f"{series.length:,} values are too few: an interval needs {least:,}. "
                + (
                    "The classical method needs fewer, and assumes more"
                    if least == MIN_SAMPLES
                    else ""
                )
            }
        if self.fresh and self.fresh.finished is None:
            return {"too_short": "the run ended before its first local runs were made"}
        if math.isinf(interval.high) or interval.unsettled:
            varied = interval.statistics is not None
            return why_unsettled(series, found, varied, self.independent)
        return {}
