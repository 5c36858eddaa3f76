"""A sweep's page: its outline, with the pictures and the diagnostics."""

from collections.abc import Iterator, Sequence

from ..._utils.checks import figure
from ...stats.diagnostics.records import LIGHT_INDEX
from ..estimate import Estimate, needs_a_look
from ..table import Table
from . import sweep, sweep_plot
from .canvas import Style
from .numbers import roughly, width_in_words
from .outline import Block, Cells, Fold, Outline, Picture, without_empty_columns
from .plot import diagnosed
from .sweep_cells import shown, value_in_words

EXAMINED = 6
"""The most estimates whose own pictures are shown: those that have warnings or fell short."""


def outline(table: Table) -> Outline:
    plain = sweep.outline(table)
    *blocks, facts = plain.blocks
    if any(one.n for one in table.parts[0]):
        for part in table.parts:
            drawn = sweep_plot.figure(part, Style(), managed=False)
            blocks.append(Picture(drawn, "Each output in each scenario, with its interval"))
    return plain._replace(blocks=[*blocks, facts, *_folds(table.parts[0])])


def _folds(table: Table) -> Iterator[Fold]:
    """A fold for each output, with its diagnostics in each scenario."""
    room = EXAMINED
    for name, outputs in shown(table).items():
        inside = _diagnostics(table, outputs)
        for title, one in zip(table.titles, outputs, strict=True):
            if room and one and needs_a_look(one):
                inside.append(Fold(title, diagnosed(one, table.confidence_level, True)))
                room -= 1
        yield Fold(f"Diagnostics for {name}" if len(table.by_name) > 1 else "Diagnostics", inside)


def _diagnostics(table: Table, outputs: Sequence[Estimate | None]) -> list[Block]:
    """A table of one output's diagnostics, if any scenario has values."""
    rows, header = [], []
    for place, one in enumerate(outputs):
        if one and one.n:
            details = _details(one)
            parameters = (value_in_words(values[place]) for values in table.columns.values())
            header = [*map(value_in_words, table.columns), *details]
            rows.append([*parameters, *details.values()])
    return [Cells(without_empty_columns([header, *rows]))] if rows else []


def _details(one: Estimate) -> dict[str, str]:
    time = one.diagnostics.correlation_time
    return {
        "width": width_in_words(one.width),
        "target": figure(one.target_width, 3) if one.target_width else "",
        "warm-up": f"{one.warmup:,}" if one.warmup else "",
        "basis": (one.basis or "").replace("_", " "),
        "tail index": _tail_index(one.diagnostics.tail_index),
        "values worth one": "" if time is None else roughly(time),
        "warnings": ", ".join(one.warning_codes).replace("_", " "),
    }


def _tail_index(index: float | None) -> str:
    if not index:
        return ""
    return "light" if index > LIGHT_INDEX else f"{index:.1f}"
