"""`solve`: the value of a parameter at which a target is just met."""

import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Unpack

from .._utils.checks import listing, show
from .._utils.errors import InputError
from ..options import checks
from ..options.declaration import filled, takes_options
from ..options.groups import Numbers, RunOptions, SolveOptions
from ..results.answer import ANSWERED
from ..results.points import SCENARIO, Point, label, told_apart
from ..results.solution import Solution
from ..runner.driver import Driver
from ..runner.solve.solver import Line, Solver
from ..runner.sweep.design import Design, PointSource
from ..runner.sweep.scenarios import scenarios_for
from ..runner.sweep.setting_up import set_up
from ..sources.base import Source
from ..stopping.limits import Question


@takes_options()
def solve(
    model: Callable[..., Source] | Source | Mapping[Any, Source],
    points: Mapping[str, Any] | Iterable[Mapping[str, Any]] | Any = None,
    *,
    at_most: Numbers = None,
    at_least: Numbers = None,
    tolerance: float | Mapping[str, float],
    vary: str | None = None,
    restart_changed: bool = False,
    **options: Unpack[SolveOptions],
) -> Solution:
    """Find the value of a parameter at which a target is just met, such as the fewest nurses.

    You vouch that each output with a target moves one way along the values. Then, at
    `confidence_level`, the answer meets every target and its neighbour misses one, each to within
    the tolerance. `max_samples` and `max_time` are for the whole search.

    Parameters
    ----------
    model : source, function or mapping
        As for `sweep`.
    points : mapping, list of mappings or data frame
        One parameter's values in order, as in `{"nurses": range(2, 40)}`. With `vary`, a grid.
    at_most, at_least : float or mapping
        The target for the one output, or for each of several by name.
    tolerance : float or mapping
        By how much a target may be missed without your minding, in the output's unit.
    vary : str, optional
        The parameter to solve for, if several vary. It is solved for at each combination of the
        others, and the promise holds for each of those by itself.
    restart_changed : bool
        Simulate afresh any value in the checkpoint that is damaged, or whose model has changed.

    Returns
    -------
    Solution

    Examples
    --------
    >>> from stopwise import replications, solve
    >>> day = replications(lambda rng, nurses: rng.exponential(30) / nurses)
    >>> solve(day, {"nurses": range(2, 40)}, at_most=6.8, tolerance=0.5, rng=1).value
    5
    """
    question = _question(at_most, at_least, tolerance)
    scenarios = scenarios_for(model, points)
    vary = _parameter_to_vary(scenarios.points, vary)
    lines = _lines(scenarios.points, vary)
    for_a_run = filled(RunOptions, {**options, "threshold": question.threshold, "joint": False})
    with Driver(options) as driver:
        setup = set_up(
            driver,
            scenarios,
            for_a_run,
            _check_source,
            restart_changed=bool(restart_changed),
            in_step=True,
        )
        driver.open_pool(setup.for_workers)
        solver = Solver(driver, setup, question, vary, lines)
        solver.resume()
        return driver.drive(solver, _status)


def _question(at_most: Numbers, at_least: Numbers, tolerance: Numbers) -> Question:
    given = {"at_most": at_most, "at_least": at_least}
    targets = {name: checks.numbers(name, x) for name, x in given.items() if x not in (None, {})}
    if not targets:
        raise InputError("give a target, as at_most or at_least (--at-most, --at-least)")
    return Question(
        at_most=targets.get("at_most"),
        at_least=targets.get("at_least"),
        tolerance=checks.widths("tolerance", tolerance),
    )


def _columns(points: Sequence[Point]) -> dict[str, list[Any]]:
    """Each parameter that varies, with its value at each point as plain data."""
    names = dict.fromkeys(name for point in points for name in point)
    columns = {name: told_apart([point.get(name) for point in points]) for name in names}
    return {name: values for name, values in columns.items() if len(set(values)) > 1}


def _parameter_to_vary(points: Sequence[Point], vary: str | None) -> str:
    """Scenarios that have names are taken in their order, unless `vary` says otherwise."""
    varied = list(_columns(points))
    if not varied:
        raise InputError(
            'solve needs two or more values, as in {"nurses": range(2, 40)} (--vary nurses=2..39)'
        )
    if vary is None and (len(varied) == 1 or SCENARIO in varied):
        return SCENARIO if SCENARIO in varied else varied[0]
    if vary is None:
        raise InputError(
            f"{listing(varied)} all vary; name the one to solve for, as in vary={varied[0]!r} "
            f"(--solve-for {label(varied[0])})"
        )
    if vary not in varied:
        raise InputError(f"cannot solve for {show(vary)}; those that vary are {listing(varied)}")
    return vary


def _lines(points: Sequence[Point], vary: str) -> list[Line]:
    """The points at each combination of the other parameters."""
    others = {name: x for name, x in _columns(points).items() if name not in (vary, SCENARIO)}
    if vary == SCENARIO:
        others = {}
    groups: dict[tuple[object, ...], list[int]] = {}
    for index in range(len(points)):
        groups.setdefault(tuple(values[index] for values in others.values()), []).append(index)
    lines = []
    for indices in groups.values():
        _require_order(vary, [points[index].get(vary) for index in indices])
        lines.append(Line({name: points[indices[0]].get(name) for name in others}, indices))
    return lines


def _require_order(vary: str, values: list[Any]) -> None:
    if len(values) < 2 or any(value is None for value in values):
        raise InputError(
            f"each combination of the other parameters needs two or more values of {show(vary)}, "
            "and none of them None; give a full grid"
        )
    are_numbers = all(isinstance(value, numbers.Real) for value in values)
    if are_numbers and values not in (sorted(values), sorted(values, reverse=True)):
        raise InputError(f"the values of {show(vary)} must rise or fall in order; sort them")


def _check_source(design: Design, source: PointSource) -> None:
    if design.is_papers_rule:
        raise InputError("solve does not go with the paper's rules as printed; leave method out")


def _status(found: Solution) -> tuple[float | None, str]:
    parts = [f"n {found.n_total:,}", f"{len(found.tried):,} values tried"]
    answers = found._answers
    if len(answers) > 1:
        done = sum(answer.reason in ANSWERED for answer in answers)
        return done / len(answers), "   ".join([*parts, f"{done} of {len(answers)} solved"])
    if None not in found.bracket:
        parts.append(f"{found.vary} " + " to ".join(map(label, found.bracket)))
    return None, "   ".join(parts)
