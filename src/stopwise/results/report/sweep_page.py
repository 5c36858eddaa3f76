"""A sweep's page: its outline, with the picture and the diagnostics."""

import math
from collections.abc import Sequence

from ..._utils.checks import figure
from ...stats.diagnostics.records import LIGHT_INDEX
from ..result import Result
from ..sweep import Sweep
from . import sweep as sweep_report
from . import sweep_plot
from .canvas import Style
from .numbers import roughly
from .outline import Block, Cells, Fold, Outline, Picture
from .result import diagnosed
from .sweep import is_marked, one_line

EXAMINED = 6
"""Points whose own pictures are shown, over all outputs: those that have warnings or fell short."""


def _diagnostics(sweep: Sweep, outputs: Sequence[Result | None]) -> list[list[str]]:
    header = ["width", "target", "warm-up", "basis", "tail index", "values worth one", "warnings"]
    rows = [[*map(one_line, sweep._columns), *header]]
    for k, one in enumerate(outputs):
        if one and one.n:
            index, time = one.diagnostics.tail_index, one.diagnostics.correlation_time
            rows.append(
                [
                    *(one_line(values[k]) for values in sweep._columns.values()),
                    figure(one.width, 3) if math.isfinite(one.width) else "infinite",
                    figure(one.target_width, 3) if one.target_width else "",
                    f"{one.warmup:,}" if one.warmup else "",
                    (one.basis or "").replace("_", " "),
                    "" if not index else "light" if index > LIGHT_INDEX else f"{index:.1f}",
                    "" if time is None else roughly(time),
                    ", ".join(one.warning_codes).replace("_", " "),
                ]
            )
    filled = [k for k in range(len(rows[0])) if any(row[k] for row in rows[1:])]
    return [[row[k] for k in filled] for row in rows]


def outline(sweep: Sweep) -> Outline:
    plain, room = sweep_report.outline(sweep), EXAMINED
    *blocks, facts = plain.blocks
    if sweep_plot.has_values(sweep):
        for part in filter(None, (sweep, sweep.differences)):
            drawn = sweep_plot.figure(part, None, None, None, False, Style())
            blocks.append(Picture(drawn, "Each output in each scenario, with its interval"))
    blocks.append(facts)
    for name, outputs in sweep_report.shown(sweep).items():
        table = _diagnostics(sweep, outputs)
        inside: list[Block] = [Cells(table)] if len(table) > 1 else []
        for title, one in zip(sweep._titles, outputs, strict=True):
            if (
                room
                and one
                and one.n
                and (is_marked(one) or set(one.warning_codes) - {"classical"})
            ):
                inside.append(Fold(title, diagnosed(one, sweep.confidence_level, True)))
                room -= 1
        blocks.append(Fold("Diagnostics" + f" for {name}" * (len(sweep._outputs) > 1), inside))
    return plain._replace(blocks=blocks)
