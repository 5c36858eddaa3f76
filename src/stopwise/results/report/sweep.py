"""The report of a sweep: how it ended, its tables, and the facts under them."""

import collections
import math
from collections.abc import Iterable, Iterator, Sequence

from ..estimate import is_short, is_unsettled
from ..fields import DONE, FAILED, GIVEN_UP
from ..table import Table
from . import curves, facts
from .facts import Rows
from .numbers import how_they_hold, roughly
from .outline import Block, Facts, Heading, Outline
from .outputs import WORDINGS
from .sweep_cells import IN_THE_CELL, baseline_in_words, cause, cells, legend, value_in_words

Places = dict[str, None]
"""The scenarios, or their outputs, of which something is said. Each is there once, in order."""


def verdict(table: Table) -> str:
    """The first line of a printed sweep: how it ended, and how its intervals hold."""
    sentences = [_outcome(table)]
    if _is_warned(table):
        sentences.append("Read the warnings")
    if table.curves:
        sentences.append(curves.holds(table.confidence_level, table.joint, several=True))
    else:
        sentences.append(how_they_hold(table.confidence_level, table.joint))
    return ". ".join(sentences) + "."


def _outcome(table: Table) -> str:
    main = table.parts[0]
    total = len(main.scenarios)
    few = {1: "in the one scenario", 2: "in both scenarios"}
    everywhere = few.get(total, f"in all {total:,} scenarios")
    if table.has_fixed_length:
        return f"Estimated from all the values {everywhere}"
    shortfalls = _shortfalls(table)
    if not shortfalls:
        return f"{_goal_in_words(table)} {everywhere}"
    listed = ", ".join(f"{count:,} {why}" for why, count in shortfalls.most_common())
    done = total - shortfalls.total()
    return f"{_goal_in_words(table)} in {done:,} of {total:,} scenarios: {listed}"


def _goal_in_words(table: Table) -> str:
    main = table.parts[0]
    has_widths = any(one.target_width for one in table)
    if not has_widths and any(part.is_whole_budget for part in main.scenarios):
        return "All the samples were taken"
    widths_beside_verdicts = {one.target_width for one in main if one.verdict}
    if widths_beside_verdicts == {None} and not table.differences:
        return "Verdict reached"
    reasons = {scenario.reason for scenario in main.scenarios}
    if "side_settled" not in reasons:
        return "Width reached"
    return "Verdict or width reached" if "width_reached" in reasons else "Verdict reached"


def _shortfalls(table: Table) -> collections.Counter[str]:
    """How many scenarios fell short for each cause: their own, or else their difference's."""
    causes: dict[int, str] = {}
    for part in table.scenarios:
        causes[part.scenario_index] = causes.get(part.scenario_index) or cause(part)
    return collections.Counter(filter(None, causes.values()))


def _is_warned(table: Table) -> bool:
    return any(code not in IN_THE_CELL for one in table for code in one.warning_codes)


def _some(places: Iterable[str]) -> str:
    """The first few places, and how many more there are."""
    every = list(places)
    text = "; ".join(every[:4])
    return f"{text} and {len(every) - 4:,} more" if len(every) > 4 else text


def _placed(table: Table) -> Iterator[tuple[str, Table]]:
    """Each scenario and each difference, with what it is called."""
    main, *others = table.parts
    yield from zip(main.headings, main.scenarios, strict=True)
    for differences in others:
        for heading, part in zip(differences.headings, differences.scenarios, strict=True):
            yield f"{heading} minus the baseline", part


def _still_needed(table: Table) -> Rows:
    """A forecast for the whole sweep. Scenarios that keep in step all go as far as the slowest."""
    samples, seconds = [], []
    for part in table.scenarios:
        ahead = [(one.forecast, one.n_total) for one in part if one.forecast and is_short(one)]
        is_hopeless = part.reason in (*FAILED, *GIVEN_UP) or any(map(is_unsettled, part))
        if ahead and not is_hopeless and part.reason != "running":
            slowest, done = max(ahead, key=lambda pair: pair[0].likely)
            samples.append([max(n - done, 0) for n in (slowest.low, slowest.likely, slowest.high)])
            seconds.append(slowest.seconds or (0, 0, 0))
    if not samples:
        return []
    in_step = table.equal_n or bool(table.differences)
    low, likely, high = map(roughly, _over_scenarios(samples, in_step))
    where = "in each scenario" if in_step else "in all"
    text = f"about {likely} more samples {where} ({low} to {high})"
    times = _over_scenarios(seconds, in_step)
    if times[1]:
        text += f"; {facts.time_to_go(times, '' if in_step else ' of simulating')}"
    if any(is_short(one) and math.isinf(one.width) for one in table):
        text += ". That leaves out what has no interval yet"
    return [("forecast", text)]


def _over_scenarios(needs: Sequence[Sequence[float]], in_step: bool) -> list[float]:
    """The low, likely and high need of all scenarios together."""
    return [max(each) if in_step else sum(each) for each in zip(*needs, strict=True)]


def _held_back(table: Table) -> Rows:
    held: dict[str, Places] = {}
    for title, part in _placed(table):
        for one in part:
            if one._trace.held_by and is_short(one):
                place = f"{title}, for {one.curve or one.name}" if len(part) > 1 else title
                held.setdefault(one._trace.held_by, {})[place] = None
    rows = [("held back", f"at {_some(places)}: {why}") for why, places in held.items()]
    return rows[:WORDINGS]


def _ended_early(table: Table) -> Rows:
    if not any(part.reason in GIVEN_UP for part in table.scenarios):
        return []
    text = (
        "scenarios that showed no sign of reaching the width. To go on with them, give "
        "max_samples (--max-samples)"
    )
    return [("ended early", text)]


def _places_of_warnings(table: Table) -> dict[str, dict[str, Places]]:
    """Where each wording of each kind of warning applies."""
    about: dict[str, dict[str, Places]] = {}
    for title, part in _placed(table):
        of_every_output = set.intersection(*(set(one.warnings) for one in part))
        for one in part:
            for code, text in zip(one.warning_codes, one.warnings, strict=True):
                if code in IN_THE_CELL or (code == "too_short" and not one.n):
                    continue  # The table says so.
                place = title if text in of_every_output else f"{title}, for {one.name}"
                about.setdefault(code, {}).setdefault(text, {})[place] = None
    return about


def _warnings(table: Table) -> Rows:
    """Each wording of a warning once, and only a few wordings of one kind."""
    everywhere = (table.parts[0].headings, [title for title, _ in _placed(table)])
    rows = []
    for code, wordings in _places_of_warnings(table).items():
        each = list(wordings.items())
        for text, places in each[:WORDINGS]:
            is_general = list(places) in everywhere
            rows += facts.warnings([text if is_general else f"at {_some(places)}: {text}"])
        others = [place for _, places in each[WORDINGS:] for place in places]
        if others:
            rows.append(("warning", f"at {_some(others)}: likewise {code.replace('_', ' ')}."))
    return rows


def _facts(table: Table) -> Rows:
    main = table.parts[0]
    rows = [("samples", f"{table.n_total:,} in all"), *facts.simulated_time(main)]
    rows += _still_needed(table)
    rows += facts.missing(main) + facts.if_stated(main) + facts.early_stop(main)
    return rows + facts.jumps(table) + _held_back(table) + _ended_early(table) + _warnings(table)


def origin(table: Table) -> str:
    longest = max(table.parts[0].scenarios, key=lambda part: part.n).first
    return facts.origin(longest, table.seed, shares_streams=True)


def outline(table: Table) -> Outline:
    blocks: list[Block] = []
    for part in table.parts:
        if part.is_differences:
            baseline = value_in_words(baseline_in_words(part))
            blocks.append(Heading(f"Differences from the baseline, {baseline}"))
        blocks += [cells(part), legend(part)]
    blocks += curves.note_on_peaks(table.parts[0])
    blocks.append(Facts(_facts(table)))
    is_finished = table.gravest_reason in DONE or table.has_fixed_length
    is_fine = is_finished and not _is_warned(table)
    return Outline(verdict=verdict(table), is_fine=is_fine, blocks=blocks, origin=origin(table))
