"""Choose the best of several systems."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

from .._utils import checks, stored
from .._utils.errors import InputError
from ..options.declaration import filled, takes_options
from ..options.groups import ResultOptions, SelectOptions
from ..results.selection import Selection
from ..runner.driver import Driver, log, sample_budget
from ..runner.selection import SelectionRun, Systems
from ..runner.start import require_source
from ..sources import combined
from ..sources.base import Source
from ..stats.estimands.base import functions_of, labels_of
from ..stopping.choose_rule import choose_rule
from ..stopping.elimination import Elimination
from ..stopping.request import request_for
from ..stopping.rule_inputs import RuleInputs


@takes_options()
def select(
    systems: Mapping[Any, Source],
    *,
    goal: str,
    tolerance: float,
    output: str | None = None,
    **options: Unpack[SelectOptions],
) -> Selection:
    """Simulate several systems until one is known to be best, to within a tolerance.

    Systems that are clearly worse are eliminated on the way. `max_samples` counts all of them.

    Parameters
    ----------
    systems : mapping
        A source for each name.
    goal : {"min", "max"}
        Whether less or more is better.
    tolerance : float
        The indifference zone: the largest gap to the true best that you would not mind.
    output : str, optional
        Which output to compare, if there are several.

    Returns
    -------
    Selection

    Examples
    --------
    >>> from stopwise import models, select
    >>> systems = {"busy": models.mm1(load=0.7), "calm": models.mm1(load=0.5)}
    >>> select(systems, goal="min", tolerance=0.1, rng=1).best
    'calm'
    """
    named = _systems_as_compared(systems, output, options)
    sign = 1 if checks.choice("goal", goal, ("min", "max")) == "min" else -1
    tolerance = checks.number("tolerance", tolerance, above=0)
    bounds = options["bounds"]
    reads_one_output = not (named.takes_all or named.controls)
    if isinstance(bounds, Mapping) and reads_one_output:
        if output is None or output not in bounds:
            raise InputError("give bounds as (low, high), or by the name that is given as output")
        options["bounds"] = bounds[output]
    for_a_rule, whole = filled(ResultOptions, options), combined.together(list(systems.values()))
    request, min_samples = request_for(for_a_rule), options["min_samples"]
    with Driver(options) as driver:
        saved, file = driver.open_checkpoint("selection"), driver.file
        if file and saved and min_samples is None:
            with file.decoding():
                min_samples = stored.count(saved["settings"]["min_samples"], "a floor")
        has_local_runs = options["method"] == "default" and not options["assume"]
        local_runs = "cut" if has_local_runs else None
        inputs = RuleInputs(
            for_a_rule, whole.independent, whole, local_runs, min_samples, ranks=True
        )
        rules = [choose_rule(request, inputs) for _ in systems]
        elimination = Elimination(rules, sign, tolerance, request.level)
        procedure = SelectionRun(driver, elimination, named, sample_budget(options, whole))
        if file and saved:
            procedure.resume(saved, file)
        elif file:  # A path that cannot be written is better refused now.
            procedure.save()
        needed = len(rules) * (rules[0].tally.to_drop + elimination.n)
        if not saved and needed > procedure.budget:
            note = "stopwise: a budget of %s samples cannot compare the systems, which needs %s"
            log.warning(note, f"{procedure.budget:,}", f"{needed:,}")
        return driver.drive(procedure, _status)


def _systems_as_compared(
    systems: Mapping[Any, Source], output: str | None, options: SelectOptions
) -> Systems:
    """The systems, set to give what the statistic reads. One that cannot rank is refused."""
    functions = functions_of(options["statistic"])
    controls = tuple(options["controls"] or ())
    named = replace(_named(systems, output), controls=controls, takes_all=bool(functions))
    if functions and output is not None:
        raise InputError("the function's parameters name the outputs; leave output out")
    if isinstance(options["statistic"], list | tuple):
        raise InputError("systems are ranked by one statistic; give it without a list")
    if options["nan_policy"] != "omit":
        return named
    if labels_of(options["statistic"]) != "mean":
        raise InputError(
            "with missing values, systems are ranked by their means; leave statistic out"
        )
    return replace(named, members=tuple((x.with_gaps(), key) for x, key in named.members))


def _named(systems: Mapping[Any, Source], output: str | None) -> Systems:
    if not isinstance(systems, Mapping) or len(systems) < 2:
        raise InputError(
            'select needs two or more systems by name, as in {"old": a, "new": b}; got '
            + checks.show(systems)
        )
    if len(set(map(str, systems))) < len(systems):
        raise InputError("two systems have names that read the same; rename one")
    for source in systems.values():
        require_source(source)
        if source.is_curve:
            raise InputError("systems are ranked by one number; give replications, and not curves")
    return Systems(tuple(systems), tuple((source, ()) for source in systems.values()), output)


def _status(state: Selection) -> tuple[float, str]:
    left, total = len(state.contenders), len(state.systems)
    text = f"n {state.n_total:,}   {left} of {total} in contention   {state.best} leads"
    return (total - left) / (total - 1), text
