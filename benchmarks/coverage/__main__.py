"""Regenerate every table and figure of the coverage pages, or just those that are named."""

import sys
import time

from ..pages import publish
from . import (
    choosing,
    combinations,
    curves,
    default_rule,
    differences,
    figures,
    functions,
    honesty,
    jumps,
    ordinary,
    outputs,
    scenarios,
    self_tuned,
    short_runs,
    solving,
    stated,
    steady_state,
    structure,
    sweeps,
    tails,
)

TABLES = [
    ordinary.choice,
    sweeps.gain,
    ordinary.assumption,
    default_rule.hard,
    default_rule.finest,
    default_rule.default,
    default_rule.held_out,
    default_rule.at_random,
    default_rule.limit,
    default_rule.beyond,
    stated.stated,
    stated.stated_finest,
    stated.misstated,
    jumps.finite_variance,
    scenarios.baselines,
    jumps.jumps,
    curves.bands,
    curves.sup_t,
    jumps.short_bands,
    short_runs.few_replications,
    short_runs.few_at_random,
    short_runs.few_in_hand,
    short_runs.short_paths,
    short_runs.short_stops,
    short_runs.chains,
    sweeps.ensembles,
    default_rule.levels,
    jumps.high_levels,
    default_rule.warmup,
    default_rule.in_hand,
    default_rule.scalings,
    outputs.outputs,
    tails.quantiles,
    tails.shortfalls,
    tails.quantiles_in_hand,
    functions.functions,
    functions.functions_in_hand,
    functions.controls,
    steady_state.event_simulations,
    steady_state.event_simulations_against_paths,
    differences.ratios_of_differences,
    choosing.selection,
    choosing.verdicts,
    solving.solving,
    solving.cost_of_solving,
    choosing.timed_commands,
    structure.bounded,
    structure.bounded_at_random,
    structure.clusters,
    structure.few_verdicts,
    combinations.combinations,
    combinations.combinations_in_hand,
    honesty.seasons,
    honesty.hopeless,
    honesty.forecasts,
    self_tuned.self_tuned,
    self_tuned.self_tuned_at_random,
    self_tuned.slopes,
    self_tuned.logistic,
    figures.stopping_time,
    figures.terminal_law,
    figures.shrinking_width,
    figures.further,
    figures.headline,
]


def main(names: list[str]) -> None:
    tables = {make.__name__: make for make in TABLES}
    if unknown := set(names) - set(tables):
        raise SystemExit(f"no table {', '.join(unknown)}; choose from {', '.join(tables)}")
    for name in names or tables:
        began = time.monotonic()
        publish(name, tables[name]())
        print(f"({time.monotonic() - began:.0f} s)", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
