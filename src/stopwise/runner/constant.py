"""Say, while a run goes on, that an output is constant: such a run ends only at its budget."""

import logging
import time
from collections.abc import Iterable

from .._utils.checks import listing
from ..stopping.rule import Rule

SECONDS, FEWEST = 2.0, 5
"""How long a run goes, and how many values it has, before that is worth saying."""


class ConstantWatch:
    def __init__(self) -> None:
        self.due = time.monotonic() + SECONDS

    def note(self, rules: Iterable[Rule]) -> None:
        """An output is pointed out, once, if it is constant under all of these rules."""
        if time.monotonic() < self.due:
            return
        first, *others = rules
        if min(rule.n for rule in (first, *others)) < FEWEST:
            return
        self.due = float("inf")
        if constant := set.intersection(*map(_constant, (first, *others))):
            names = first.names and listing(first.names[index] for index in sorted(constant))
            logging.getLogger("stopwise").warning(
                "stopwise: %s has been constant for %s values. That is no evidence of precision, "
                "so the run goes on until it varies or a budget ends. If it is meant to be, %s",
                *(names or "the output", f"{first.n:,}", "exempt it" if names else "stop the run"),
            )


def _constant(rule: Rule) -> set[int]:
    whole, waived = rule.tally.whole(), rule.targets() if rule.settings.curves else ()
    stuck = [
        series.range[0] == series.range[1] and not (series.is_bounded and rule.settings.independent)
        for series in (whole[entry.outputs[0]] for entry in rule.tally.target_list.entries)
    ]
    found = {k for k, constant in enumerate(stuck) if constant and not rule.goals[k].exempt}
    found -= {k for k in found if waived and waived[k].waiver}
    targets = rule.tally.targets(sorted(found)) if found else []
    # A constant difference of values that vary has an interval, which narrows.
    return found - {
        k for k in found if targets[k].series.unseen and rule.goals[k].target(targets[k].size)
    }
