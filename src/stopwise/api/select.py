"""Choose the best of several systems."""

import functools
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

from .._utils import checks, stored
from .._utils.errors import InputError
from ..options.declaration import filled, takes_options
from ..options.groups import RunOptions, SelectOptions
from ..results.points import Point, name_of
from ..results.selection import Selection
from ..runner.driver import Driver, log, sample_budget
from ..runner.selection import MadeAtEachPoint, SelectionRun, Systems
from ..runner.start import require_source
from ..runner.sweep.models import function_of
from ..runner.sweep.scenarios import scenarios_for
from ..sources import combined
from ..sources.base import Source
from ..stats.estimands import Mean
from ..stats.estimands.base import functions_of, is_plain_mean
from ..stats.estimands.statistic import OfOneOutput
from ..stopping.choose_rule import choose_rule
from ..stopping.elimination import Elimination
from ..stopping.request import request_for
from ..stopping.rule_inputs import RuleInputs


@takes_options()
def select(
    systems: Mapping[Any, Source] | Callable[..., Source] | Source,
    points: Mapping[str, Any] | Iterable[Mapping[str, Any]] | Any = None,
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
    systems : mapping, source or function
        A source for each name, or a model as for `sweep`.
    points : mapping, list of mappings or data frame, optional
        With a model: its grid or its scenarios, as for `sweep`.
    goal : str
        "min" if less is better, and "max" if more is.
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
    >>> select(models.mm1, {"load": [0.5, 0.7]}, goal="min", tolerance=0.1, rng=1).best["load"]
    0.5
    """
    output, options["statistic"] = _with_output_of_statistic(output, options["statistic"])
    named, every = _systems_as_compared(systems, points, output, options)
    sign = 1 if checks.choice("goal", goal, ("min", "max")) == "min" else -1
    tolerance = checks.number("tolerance", tolerance, above=0)
    bounds = options["bounds"]
    reads_one_output = not (named.takes_all or named.controls)
    if isinstance(bounds, Mapping) and reads_one_output:
        if output is None or output not in bounds:
            raise InputError("give bounds as (low, high), or by the name that is given as output")
        options["bounds"] = bounds[output]
    whole = combined.together([source for source, _ in named.members])
    for_a_rule = filled(RunOptions, options)
    if whole.has_clock and output is not None:  # Its windows hold every output.
        for_a_rule["statistic"] = replace(options["statistic"] or Mean(), of=output)  # type: ignore[type-var]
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
        rules = [choose_rule(request, replace(inputs, point=point)) for point in every]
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


def _with_output_of_statistic(output: str | None, statistic: Any) -> tuple[str | None, Any]:
    """The output and the statistic, where `of` is another way to name the output."""
    if isinstance(statistic, list | tuple | Mapping):
        raise InputError("systems are ranked by one statistic; give it without a list or a name")
    if not isinstance(statistic, OfOneOutput) or statistic.of is None:
        return output, statistic
    if output not in (None, statistic.of):
        raise InputError("output and the statistic's of name different outputs; give one of them")
    return statistic.of, replace(statistic, of=None)


def _systems_as_compared(
    model: Any, given: Any, output: str | None, options: SelectOptions
) -> tuple[Systems, Sequence[Point | None]]:
    """The systems, set to give what the statistic reads, and the point of each."""
    takes_all = bool(functions_of(options["statistic"]))
    if takes_all and output is not None:
        raise InputError("the function's parameters name the outputs; leave output out")
    has_gaps = options["nan_policy"] == "omit"
    if has_gaps and not is_plain_mean(options["statistic"]):
        raise InputError(
            "with missing values, systems are ranked by their means; leave statistic out"
        )
    points: Sequence[Point | None]
    if given is None:
        _require_two(model if isinstance(model, Mapping) else (), model)
        names, points = tuple(model), [None] * len(model)
        members: Any = tuple((_as_system(source, has_gaps), ()) for source in model.values())
    else:
        scenarios = scenarios_for(model, given)
        names, points = tuple(map(name_of, scenarios.points)), scenarios.points
        _require_two(names, given)
        function = function_of(scenarios.model, scenarios.points, scenarios.names_are_ours)
        make = functools.partial(_system_at, function, scenarios.points, has_gaps)
        members = MadeAtEachPoint(make, len(names))
    controls = tuple(options["controls"] or ())
    return Systems(names, members, output, controls=controls, takes_all=takes_all), points


def _require_two(names: Collection[Any], given: object) -> None:
    if len(names) < 2:
        raise InputError(
            'select needs two or more systems: by name, as in {"old": a, "new": b}, or as a model '
            f"and its grid; got {checks.show(given)}"
        )
    if len(set(map(str, names))) < len(names):
        raise InputError("two systems have names that read the same; rename one")


def _system_at(model: Any, points: Sequence[Point], has_gaps: bool, index: int) -> Source:
    return _as_system(model(**points[index]), has_gaps)


def _as_system(source: Source, has_gaps: bool) -> Source:
    require_source(source)
    if source.is_curve:
        raise InputError("systems are ranked by one number; give replications, and not curves")
    return source.with_gaps() if has_gaps else source


def _status(state: Selection) -> tuple[float, str]:
    left, total = len(state.contenders), len(state.systems)
    text = f"n {state.n_total:,}   {left} of {total} in contention   {state.best} leads"
    return (total - left) / (total - 1), text
