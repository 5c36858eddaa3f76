"""Bring the contents of an older checkpoint up to the present format."""

import numpy as np

from .._utils.batch import Array
from .._utils.stored import State


def from_version_1(state: State) -> None:
    """Version 2 adds statistics, the sum of a ratio's parts, `split`, `values` and `intake`."""
    state["settings"] |= {"statistic": "mean", "pair": None}
    state["values"] = None
    if state["kind"] == "monitor":
        names, begun = state["rule"]["names"], state["rule"]["summary"] is not None
        state["intake"] = {
            "chains": False,
            "outputs": None,
            "kind": "plain" if begun else None,
            "names": names,
            "titles": [],
            "binary": [False] * len(names or [None]),
            "held": None,
        }
    for rule in filter(None, (state["rule"], state.get("at_stop"))):
        rule["trackers"] = []
        if state["settings"]["method"] == "classical":
            rule |= {"marks": [], "local_runs": None}
        if rule["local_runs"]:
            rule["local_runs"]["split"] = 1
        if state["settings"]["is_ratio"] and (summary := rule["summary"]):
            waiting = summary["waiting"]
            summary["waiting"] = np.concatenate([waiting, waiting.sum(1, keepdims=True)], axis=1)
            summary["blocks"] = _with_sum(summary["blocks"])


def _with_sum(blocks: Array) -> Array:
    """The covariance within blocks was not kept, so the correlation between blocks stands in.

    The estimate does not depend on it.
    """
    top, bottom = blocks[0]
    total = top + bottom
    if len(total) > 1 and np.ptp(top[:, 0]) and np.ptp(bottom[:, 0]):
        correlation = np.corrcoef(top[:, 0], bottom[:, 0])[0, 1]
        total[:, 1] += 2 * correlation * np.sqrt(top[:, 1]) * np.sqrt(bottom[:, 1])
        total[:, 1] = np.maximum(total[:, 1], 0)
    return np.array([[top, bottom, total]])


def from_version_2(state: State) -> None:
    """Version 3 adds `assume` and the unit of the weights, and stores no empty bins."""
    state["settings"]["assume"] = None
    rules = [
        state.get("rule"),
        state.get("at_stop"),
        *(x["rule"] for x in state.get("systems", ())),
    ]
    for rule in filter(None, rules):
        _rule_from_version_2(rule)


def _rule_from_version_2(rule: State) -> None:
    rule.setdefault("weight_exponent", 0)
    for tracker in rule["trackers"]:
        tracker["segments"] = [(x, bins[bins[:, 0] > 0]) for x, bins in tracker["segments"]]


def from_version_3(state: State) -> None:
    """Version 4 adds two settings. Its more compact arrays have tags and keys of their own."""
    if state["kind"] != "sweep":
        state["settings"] = {"nan_policy": "raise", "curves": False} | state["settings"]


def from_version_4(state: State) -> None:
    """Version 5 keeps more of each independent local run, so the earlier ones are made again."""
    if (rule := state.get("rule")) and rule.get("local_runs"):
        rule["local_runs"] |= {"stage": 0, "split": 1, "done": np.empty(0), "finished": None}


MIGRATIONS = (from_version_1, from_version_2, from_version_3, from_version_4)
