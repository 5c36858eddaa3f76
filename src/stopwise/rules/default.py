"""The default rule: sequential subsampling with nothing to tune."""

import math
from typing import Any

from .._grid import MIN_SAMPLES
from ..calibration import cut, inversion
from ..calibration.fresh import FreshRuns
from ..diagnostics.findings import Findings, why_unbounded
from ..request import Request
from ..scalings.base import Engine
from ..series import Series
from .base import Interval, Rule, Settings

REACH = 1.5
"""A check is skipped if the last recorded interval, rescaled, is this many times too wide."""


class DefaultRule(Rule):
    def __init__(self, request: Request, settings: Settings, scaling: Engine) -> None:
        super().__init__(request, settings)
        self.scaling = scaling
        self.fresh = FreshRuns() if settings.local_runs == "independent" else None
        self.constants = inversion.SHUFFLED if settings.independent else inversion.CUT
        if self.fresh:
            self.constants = inversion.FRESH
        self.excess: dict[int, float] = {}  # Recorded width over normal-theory width, by output.

    @property
    def used(self) -> int:
        return super().used + (self.fresh.cost if self.fresh else 0)

    def _floor(self, output: int, series: Series) -> float:
        critical = inversion.critical_value(self.goals[output].level, self.constants.freedom)
        error = inversion.standard_error(series, self.settings.independent)
        return self.constants.floor * critical * error

    def within_reach(self, output: int, series: Series) -> bool:
        least = 2 * self._floor(output, series) * max(self.excess.get(output, 1) / REACH, 1)
        return 0 < least <= self.goals[output].target(series.mean)

    def record(self, output: int, series: Series, interval: Interval) -> None:
        super().record(output, series, interval)
        width = interval.high - interval.low
        self.excess[output] = width / interval.floor if math.isfinite(width) else 1.0

    def interval(self, output: int, series: Series) -> Interval:
        if self.fresh:
            calibration = self.fresh.calibration(output)
            error = self.scaling._error(self.scaling._on_blocks(series.parts, series.block))
        else:
            calibration, error = cut.calibrate(series, self.scaling, self.settings.independent)
        floor = self._floor(output, series)
        if calibration is None or not (calibration.usable and floor > 0):
            return Interval()
        level = self.goals[output].level
        low, high = inversion.invert(series.mean, error, calibration, level, floor, self.constants)
        critical = inversion.critical_value(level, self.constants.freedom)
        quantiles = calibration.quantiles(series.mean, critical)
        return Interval(low, high, 2 * floor, calibration.statistics(series.mean), quantiles)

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
        if math.isinf(interval.high):
            varied = interval.statistics is not None
            return why_unbounded(series, found, varied, self.settings.independent)
        return {}

    def save(self) -> dict[str, Any]:
        fresh = self.fresh.save() if self.fresh else None
        return super().save() | {"excess": list(self.excess.values()), "local_runs": fresh}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self.excess = dict(enumerate(state["excess"]))
        if self.fresh:
            self.fresh.restore(state["local_runs"])
