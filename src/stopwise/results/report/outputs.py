"""Several outputs as one table, with each warning once."""

import collections
import math
from collections.abc import Container

from ..._utils.checks import figure, listing
from ..estimate import Estimate, is_short
from ..table import Table
from .numbers import effective_if_fewer, one_end, percent, rounded, width_in_words
from .outline import one_line, without_empty_columns

SHORT = "* short of its width"
WORDINGS = 3
"""The most wordings of one kind of warning that are printed in full."""


def starred(text: str, is_marked: bool) -> str:
    return f"{text} *" if is_marked else text


def events_of(one: Estimate) -> str:
    """The events behind a rate from counts in trials. Empty for any other estimate."""
    return f"{round(one.estimate * one.n):,}" if one.basis == "binomial" else ""


def cells(table: Table) -> list[list[str]]:
    """A header, and a row for each output. Columns that would be empty are left out."""
    header = [table.row_noun, "first", "second", _what_is_estimated(table)]
    header.append(f"{percent(table.confidence_level)} interval")
    counts_differ = len({one.n for one in table}) > 1
    total = table.n
    details = [_details(one, counts_differ, total) for one in table]
    rows = [[*_estimate(one), *more.values()] for one, more in zip(table, details, strict=True)]
    return without_empty_columns([[*header, *details[0]], *rows])


def _what_is_estimated(table: Table) -> str:
    if all(one.estimates for one in table):
        return "difference"
    statistics = {one.statistic for one in table}
    return statistics.pop() if len(statistics) == 1 else "estimate"


def _estimate(one: Estimate) -> list[str]:
    """The cells of its name, any two systems' own estimates, its estimate and its interval."""
    systems = [figure(x, 6) for x in one.estimates] if one.estimates else ["", ""]
    ends = f"{rounded(one.low, one.width)} to {rounded(one.high, one.width)}"
    if not math.isfinite(one.width):
        ends = one_end(one.low, one.high) or "none"
    return [one_line(str(one.name)), *systems, rounded(one.estimate, one.width), ends]


def _details(one: Estimate, counts_differ: bool, total: int) -> dict[str, str]:
    """The other cells of its row, by their headers. `total` is the n of the whole table."""
    counts = ("events", "trials", "n", "missing", "clusters", "effective")
    empty = ("target", "verdict", *counts, "std error", "R-hat")
    row = {"width": starred(width_in_words(one.width), is_short(one))} | dict.fromkeys(empty, "")
    if one.target_width:
        row["target"] = figure(one.target_width, 3)
    if one.verdict:
        row["verdict"] = one.verdict
    if events_of(one):
        row |= {"events": events_of(one), "trials": f"{one.n:,}"}
    elif counts_differ:
        row["n"] = f"{one.n:,}"
    if one._trace.missing:
        row["missing"] = f"{one._trace.missing:,}"
    if one.clusters and one.n != total:
        row["clusters"] = f"{one.clusters:,}"
    row["effective"] = effective_if_fewer(one)
    if one.r_hat is not None:
        row["std error"] = figure(one.standard_error, 2) if one.standard_error else ""
        row["R-hat"] = f"{one.r_hat:.3f}"
    return row | {"basis": (one.basis or "").replace("_", " ")}


def warnings_once(table: Table, but: Container[str] = ()) -> list[str]:
    """Each wording once, with the outputs that it is about unless that is all of them."""
    about: dict[tuple[str, str], list[str | None]] = {}
    for one in table:
        for code, text in zip(one.warning_codes, one.warnings, strict=True):
            if code not in but:
                about.setdefault((code, text), []).append(one.name)
    texts: list[str] = []
    wordings = collections.Counter[str]()
    likewise: dict[str, list[str | None]] = {}
    for (code, text), names in about.items():
        wordings[code] += 1
        if wordings[code] > WORDINGS:
            likewise.setdefault(code, []).extend(names)
        elif len(names) == len(table):
            texts.append(text)
        else:
            texts.append(f"{listing(names, 8)}: {text}")
    for code, names in likewise.items():
        texts.append(f"{listing(names, 8)}: likewise {code.replace('_', ' ')}")
    return texts
