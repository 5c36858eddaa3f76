"""A sweep as HTML."""

import math

from ..._utils.checks import figure
from ...stats.diagnostics.records import LIGHT_INDEX
from ..base import Heading
from ..result import Result
from ..sweep import Sweep
from . import html
from . import sweep_plot as curves
from .numbers import roughly
from .sweep import cells, facts, is_marked, legend, one_line, origin, verdict

EXAMINED = 6
"""Points whose own pictures are shown, over all outputs: those that have warnings or fell short."""


def _answer(sweep: Sweep) -> list[str]:
    fine = sweep.converged and not any(result.warnings for result in sweep.results)
    table = html.grid(cells(sweep, list(sweep._outputs)))
    return [html.banner(verdict(sweep), fine), table, html.note(legend(sweep))]


def fragment(sweep: Sweep) -> str:
    return html.signed([*_answer(sweep), html.facts(facts(sweep))], origin(sweep))


def _diagnostics(sweep: Sweep, outputs: list[Result | None]) -> list[list[str]]:
    header = ["width", "asked", "warm-up", "basis", "tail index", "values worth one", "warnings"]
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


def page(sweep: Sweep, heading: Heading) -> str:
    parts, room = _answer(sweep), EXAMINED
    if curves.has_values(sweep):
        drawn = curves.figure(sweep, None, None, managed=False)
        parts.append(html.picture(drawn, "Each output against the parameters, with its interval"))
    parts.append(html.facts(facts(sweep)))
    for name, outputs in sweep._outputs.items():
        table = _diagnostics(sweep, outputs)
        body = html.grid(table) * (len(table) > 1)
        for title, one in zip(sweep._titles, outputs, strict=True):
            if (
                room
                and one
                and one.n
                and (is_marked(one) or set(one.warning_codes) - {"classical"})
            ):
                body += html.folded(title, html.diagnosed(one, sweep.confidence_level, True))
                room -= 1
        parts.append(html.folded("Diagnostics" + f" for {name}" * (len(sweep._outputs) > 1), body))
    return html.document(html.signed(parts, origin(sweep)), heading)
