"""Give a rule existing data, which it takes in whole and never stops on."""

from collections.abc import Sequence
from functools import partial

from .._utils.batch import Batch
from .._utils.grid import BLOCKS, octave
from ..stats.estimands.target import interval_of
from .history import LazyEntry
from .rule import Rule

FIRST_PICTURED = 32
"""The sample size of the first interval that is kept for the pictures."""


def survey(rule: Rule, batch: Batch) -> None:
    """Take in a batch. The rule's history gets the intervals at each doubling on the way."""
    tally = rule.tally
    tally.bounds_check.check(batch, tally.dropped + rule.n)
    while len(batch):
        size = len(batch)
        if rule.history.is_wanted:
            size = tally.to_drop + max(2 * octave(rule.n), FIRST_PICTURED) - rule.n
        rule.push(batch[:size])
        batch = batch[size:]
        if len(batch) and rule.history.is_wanted:
            _add_to_history(rule)


def _add_to_history(rule: Rule) -> None:
    for row, target in enumerate(rule.targets):
        form = partial(interval_of, target, rule.method, rule.level(row), row, stopping=False)
        entry: Sequence[float] = LazyEntry((target.series.n, rule.used, target.estimate), form)
        if rule.n >= BLOCKS // 2:  # From here on, the blocks are many to hold on to.
            entry = tuple(entry)
        rule.history.entries[row].append(entry)
