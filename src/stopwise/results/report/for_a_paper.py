"""The cells of `table()`: estimates as text, with their counts and a note on what they are."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..._utils.checks import count, figure, listing, show
from ..._utils.errors import InputError
from ..estimate import Estimate, fell_short, is_marked
from ..points import SCENARIO, heading_of
from ..table import Row, Table
from .columns import beside
from .numbers import how_they_hold, percent, two_digits
from .outputs import events_of
from .sweep_cells import baseline_in_words, interval_cell, value_in_words, with_interval

Digits = int | Mapping[str, int] | None


@dataclass(frozen=True, kw_only=True)
class CellFormat:
    """What the user asked of `table`."""

    digits: Digits = None
    standard_error: bool = False
    has_tiny_rates: bool = False
    """Whether some rates need a power of ten, so that all get one."""

    def decimals_for(self, names: Sequence[str]) -> int | None:
        """The decimal places for a row that has these names. None leaves them to its precision."""
        digits = self.digits
        if isinstance(digits, Mapping):
            digits = next((digits[name] for name in names if name in digits), None)
        return None if digits is None else count("digits", digits, least=0)

    def number_format(self, row: Row) -> str:
        """The format of a row's numbers. Empty leaves it to their precision."""
        one, decimals = row.estimate, self.decimals_for(row.names)
        if decimals is None:
            return ".2e" if self.has_tiny_rates and events_of(one) else ""
        return f".{decimals}f"

    def cell(self, row: Row | None) -> str:
        if row is None:
            return ""
        one = row.estimate
        if "constant_step" in one.warning_codes:
            return f"{figure(one.estimate, 6)} in every run"
        inside = ""
        if self.standard_error and one.standard_error:
            inside = f"; SE {two_digits(one.standard_error)}"
        interval = with_interval(one, self.number_format(row), inside)
        return interval_cell(one, with_side=False, interval=interval)


class Sheet(NamedTuple):
    """A table of text. Its first column has the rows' names."""

    columns: dict[str, list[str]]
    note: str


def sheet_of(table: Table, style: CellFormat, is_sweep: bool) -> Sheet:
    """A sweep has a column for each scenario. Any other result has a row for each estimate."""
    known = {name for row in table.rows for name in row.names}
    for name in style.digits if isinstance(style.digits, Mapping) else ():
        if name not in known:
            shown = listing(table.curves or sorted(known))
            raise InputError(f"digits names {show(name)}, but the table shows {shown}")
    style = replace(style, has_tiny_rates=any(events_of(x) and x.high < 1e-3 for x in table))
    columns = _by_scenario(table, style) if is_sweep else _by_estimate(table, style)
    return Sheet(columns=columns, note=_note(table, style))


def _by_estimate(table: Table, style: CellFormat) -> dict[str, list[str]]:
    labels = {row.label for row in table.rows}
    heading = labels.pop() if len(labels) == 1 < len(table) else "estimate"
    columns = {
        table.row_noun: [row.estimate.name or row.label for row in table.rows],
        beside(heading, [table.row_noun]): [style.cell(row) for row in table.rows],
    }
    counts = {"n": [f"{one.n:,}" for one in table]}
    if all(map(events_of, table)):
        counts = {"events": list(map(events_of, table)), "trials": counts["n"]}
    return columns | {beside(name, columns): cells for name, cells in counts.items()}


def _by_scenario(table: Table, style: CellFormat) -> dict[str, list[str]]:
    names = list(dict.fromkeys(name for part in table.parts for name in part.by_name))
    scenarios = [{row.label: row for row in part.rows} for part in table.scenarios]
    counts = _rows_of_counts(names, scenarios)
    columns = {"output": [*names, *counts]}
    for place, (heading, rows) in enumerate(zip(_headings(table), scenarios, strict=True)):
        cells = [style.cell(rows.get(name)) for name in names]
        columns[beside(heading, columns)] = [*cells, *(each[place] for each in counts.values())]
    return columns


def _headings(table: Table) -> list[str]:
    """The heading of each scenario, and then of each difference."""
    baseline = table.baseline or {}
    short_name = heading_of(baseline) if SCENARIO in baseline else "baseline"
    return [
        f"{heading} vs {short_name}" if part.is_differences else heading
        for part in table.parts
        for heading in part.headings
    ]


def _rows_of_counts(names: list[str], scenarios: list[dict[str, Row]]) -> dict[str, list[str]]:
    """A row with the n that most outputs have, and one for each output that has another."""
    each = {
        name: tuple(f"{rows[name].estimate.n:,}" if name in rows else "" for rows in scenarios)
        for name in names
    }
    usual, _ = Counter(each.values()).most_common(1)[0]
    found = {"n" if "n" not in names else "samples": list(usual)}
    for name, counts in each.items():
        if any(own not in ("", most) for own, most in zip(counts, usual, strict=True)):
            found[f"n for {name}"] = list(counts)
    return found


def _note(table: Table, style: CellFormat) -> str:
    """What the cells are, in a few sentences."""
    filled = [one for one in table if one.n]
    inside = f"{percent(table.confidence_level)} confidence interval"
    if style.standard_error:
        inside += "; Monte Carlo standard error"
    sentences = [f"Each cell is the {_what_is_estimated(table)} ({inside})"]
    if table.joint and len(filled) > 1:
        sentences.append(how_they_hold(table.confidence_level, joint=True))
    if table.differences:
        baseline = value_in_words(baseline_in_words(table.differences))
        text = f"Differences are from {baseline}"
        if any(one.percent is not None for one in table.differences):
            text += ", and are followed by their percentage of it"
        sentences.append(text)
    sentences += _marks(filled)
    return ". ".join(sentences) + "."


def _what_is_estimated(table: Table) -> str:
    if all(one.estimates for one in table):
        return "difference"
    statistics = {one.statistic for one in table if one.n}
    return statistics.pop() if len(statistics) == 1 else "estimate"


def _marks(filled: Sequence[Estimate]) -> list[str]:
    meanings = {
        "fell short of its precision" if fell_short(one) else "is not clear of its threshold"
        for one in filled
        if is_marked(one)
    }
    return [f"* {' or '.join(sorted(meanings))}"] if meanings else []
