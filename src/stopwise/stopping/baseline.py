"""The rule for a scenario minus its baseline."""

from .paired_tally import PairedTally
from .rule import Rule
from .views.base import Estimates
from .views.choose import with_any_band
from .views.difference import FromBaseline


def against_baseline(
    rule: Rule, scenario: Rule, baseline: Rule, pairs: Estimates | None = None
) -> Rule:
    """A copy of a `rule` for pairs, which reads the values that two other rules hold now.

    `pairs` has the differences of single values, if those were stored.
    """
    known = rule.tally.target_list if rule.tally.n else None
    differences = FromBaseline(
        PairedTally(rule.settings, scenario.tally, baseline.tally, known),
        first=scenario.estimates.row_by_row(),
        second=baseline.estimates.row_by_row(),
        pairs=pairs.row_by_row() if pairs else None,
    )
    return rule.reading(with_any_band(differences))
