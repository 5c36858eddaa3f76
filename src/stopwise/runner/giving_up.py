"""When a run that has no budget of the user's shows that it will never reach its width."""

from .._utils.grid import is_milestone
from ..results.fields import DONE
from ..results.result import Result, results_of
from ..sources.base import Source
from ..sources.draws import Independent
from ..stopping.conclusions.conclude import conclude
from ..stopping.rule import Rule

Causes = dict[str | None, str | None]
"""For each output that is short of its width, why it will stay so. None if it may not."""

REPLICATIONS, PATH, DRAWS = 2**10, 2**18, 2**22
"""The values after which a plain sign counts. Cheaper values get longer."""
DOUBTFUL = 16
"""Signs that a slow but sound model also shows count after this many times as long."""


def patience(source: Source) -> int:
    if isinstance(source, Independent):
        return DRAWS if source.chunked else REPLICATIONS
    return PATH


def reason_to_give_up(rule: Rule, source: Source) -> str | None:
    """Why every output that is still short will stay so, after a check that failed.

    It rests on the run's own values and their count, so it is the same on any workers.
    """
    return reason_in(causes_of(rule, source))


def reason_in(causes: Causes) -> str | None:
    if not (causes and all(causes.values())):
        return None
    return min(causes.values(), key=lambda cause: cause != "mostly_missing")


def causes_of(rule: Rule, source: Source) -> Causes:
    """Empty unless it is time to look for them."""
    if rule.n < patience(source) or not is_milestone(rule.n):
        return {}
    outputs = zip(results_of(conclude(rule, "max_samples", rule.used)), rule.goals, strict=True)
    causes = {
        one.name: cause_of(one, late=rule.n >= DOUBTFUL * patience(source))
        for one, goal in outputs
        if not (goal.exempt or one.reason in DONE or one.verdict in ("above", "below"))
    }
    if source.has_clock and "unstable" in causes.values():  # Then none has a steady state.
        return dict.fromkeys(causes, "unstable")
    return causes


def cause_of(output: Result, late: bool) -> str | None:
    codes = set(output.warning_codes)
    if "mostly_missing" in codes and "too_short" in codes:
        return "mostly_missing"
    if "constant" in codes:
        return "no_variation"
    no_mean = "heavy_tail" in codes and (output.diagnostics.tail_index or 2) < 1
    if codes & {"drift", "sorted"} or (late and ("unsettled" in codes or no_mean)):
        return "unstable"
    return "mean_near_zero" if late and "mean_near_zero" in codes else None
