"""The default rule: sequential subsampling with nothing to tune."""

import math
from typing import Any

from .._grid import MIN_SAMPLES
from ..calibration import bounds, cut
from ..calibration.fresh import FreshRuns
from ..diagnostics import dependence, tail
from ..diagnostics.findings import Findings, why_unsettled
from ..request import Request
from ..scalings.base import Engine
from ..series import Series
from .base import Interval, Rule, Settings

FAR = 1.75
"""Checks are skipped until the next milestone if the floor is this many times too wide."""
REACH = 1.5
"""A check is skipped if the last recorded interval, rescaled, is this many times too wide."""
LINGERING = 3.0
"""A memory ratio above this is not the work of one large value."""


class DefaultRule(Rule):
    def __init__(self, request: Request, settings: Settings, scaling: Engine) -> None:
        super().__init__(request, settings)
        self.scaling = scaling
        self.fresh = FreshRuns() if settings.local_runs == "independent" else None
        self.constants = bounds.SHUFFLED if settings.independent else bounds.CUT
        if self.fresh:
            self.constants = bounds.FRESH
        # By output, at the last milestone: the estimate, the floor, and the width over the floor.
        self.marks: dict[int, tuple[float, float, float]] = {}

    @property
    def used(self) -> int:
        return super().used + (self.fresh.cost if self.fresh else 0)

    def _floor(self, output: int, standard: float) -> float:
        """The width below which no interval goes."""
        critical = bounds.critical_value(self.goals[output].level, self.constants.freedom)
        return 2 * critical * standard

    def far_off(self) -> bool:
        return any(
            0 < FAR * self.goals[output].target(abs(estimate) + floor) < floor
            for output, (estimate, floor, _) in self.marks.items()
        )

    def within_reach(self, output: int, series: Series) -> bool:
        floor = self._floor(output, bounds.standard_error(series, self.settings.independent))
        likely = floor * max(self.marks[output][2] / REACH if self.marks else 1, 1)
        return 0 < likely <= self.goals[output].target(series.mean)

    def record(self, output: int, series: Series, interval: Interval) -> None:
        super().record(output, series, interval)
        width = interval.high - interval.low
        finite = math.isfinite(width)
        self.marks[output] = (
            (series.mean, interval.floor, width / interval.floor) if finite else (0.0, 0.0, 1.0)
        )

    def interval(self, output: int, series: Series) -> Interval:
        if self.fresh:
            calibration = self.fresh.calibration(output)
            error = self.scaling.error(self.scaling.on_blocks(series.parts, series.block))
        else:
            calibration, error = cut.calibrate(series, self.scaling, self.settings.independent)
        standard = bounds.standard_error(series, self.settings.independent)
        if calibration is None or not (calibration.usable and standard > 0):
            return Interval()
        level, mean = self.goals[output].level, series.mean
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
            self._floor(output, standard),
            calibration.statistics(mean),
            calibration.quantiles(mean, bounds.critical_value(level, math.inf)),
            unsettled,
        )

    def caveats(self, series: Series, interval: Interval, found: Findings) -> Findings:
        least = self.settings.min_samples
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
            return why_unsettled(series, found, varied, self.settings.independent)
        return {}

    def save(self) -> dict[str, Any]:
        fresh = self.fresh.save() if self.fresh else None
        return super().save() | {"marks": list(self.marks.values()), "local_runs": fresh}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self.marks = dict(enumerate(state["marks"]))
        if self.fresh:
            self.fresh.restore(state["local_runs"])
