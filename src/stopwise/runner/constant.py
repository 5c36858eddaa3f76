"""Say, while a run goes on, that an output is constant: such a run ends only at its budget."""

import logging
import time
from collections.abc import Iterable

from .._utils.checks import listing
from ..stopping.rule import Rule

SECONDS, FEWEST = 2.0, 5
"""How long a run goes, and how many values it has, before that is worth saying."""


class ConstantWatch:
    """A watch that points out, once, the outputs that have not varied."""

    def __init__(self) -> None:
        self.due = time.monotonic() + SECONDS

    def note(self, rules: Iterable[Rule]) -> None:
        """Point out the outputs that are constant under all of these rules, if it is time to."""
        if time.monotonic() < self.due:
            return
        rules = list(rules)
        if any(rule.n < _fewest(rule) for rule in rules):
            return
        self.due = float("inf")
        constant = set.intersection(*map(_constant_rows, rules))
        if not constant:
            return
        subject, mend = "the output", "stop the run"
        if names := rules[0].names:
            subject, mend = listing(names[row] for row in sorted(constant)), "exempt it"
        logging.getLogger("stopwise").warning(
            "stopwise: %s has been constant for %s values. That is no evidence of precision, "
            "so the run goes on until it varies or a budget ends. If it is meant to be, %s",
            subject,
            f"{rules[0].n:,}",
            mend,
        )


def _fewest(rule: Rule) -> int:
    """An event simulation's first windows are short, and a queue that starts empty is constant."""
    return rule.settings.min_samples if rule.settings.has_clock else FEWEST


def _constant_rows(rule: Rule) -> set[int]:
    return {row for row in range(len(rule.goals)) if _is_stuck(rule, row)}


def _is_stuck(rule: Rule, row: int) -> bool:
    """Whether a row reads a constant output, and so will never meet its goal."""
    series, goal = rule.estimates.output_of(row), rule.goals[row]
    if goal.exempt or series.range[0] != series.range[1]:
        return False
    if series.is_bounded and rule.settings.independent:
        return False
    target = rule.targets[row]
    # A constant difference of values that vary has an interval, which narrows.
    narrows = target.series.unseen and goal.target(target.size)
    return not (target.waiver or narrows)
