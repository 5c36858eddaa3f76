"""The difference between two systems: simulated side by side, or from values in hand."""

import os
from collections.abc import Iterable
from typing import Any, Unpack

from .._utils.errors import InputError
from .._utils.files import identity
from .._utils.keys import keys_of
from ..options import checks
from ..options.checks import Column
from ..options.declaration import changed, declared, filled, refuse, takes_options
from ..options.groups import DataOptions, IntervalOptions, Pairing, RunOptions, Widths
from ..options.reading import AnalyzeOptions, CompareOptions, ReadingOptions
from ..options.spelling import errors_with_keywords
from ..results.amend import amend
from ..results.result import Result, ResultOrResults, Results, as_either, results_of
from ..results.table import Table
from ..runner.start import require_source
from ..sources import combined
from ..sources.base import Source
from ..sources.tables import labels_in, without
from ..stopping.conclusions.verdicts import decided
from ..stopping.request import Request, request_for
from .analyze import analyze
from .interval import of_values
from .pairing import clusters_of_each, is_file, of_pairs, require_same
from .run import run
from .unpaired import difference_of


@takes_options()
@errors_with_keywords
def compare(
    a: Any,
    b: Any,
    *,
    common_random_numbers: bool = True,
    relative: bool = False,
    column: Column | Iterable[Column] | None = None,
    **options: Unpack[CompareOptions],
) -> ResultOrResults:
    """Estimate A minus B, and test whether that is above or below a threshold.

    Two sources run until the interval is narrow enough or, with a `threshold`, until the answer is
    clear. Existing data counts as two independent samples unless you pair it. Its threshold is 0
    unless you give another, or a width.

    Parameters
    ----------
    a, b : Source, array, table or path
        Two sources, or two sets of existing data.
    common_random_numbers : bool
        Give both sources the same random streams, so that shared noise cancels.
    relative : bool
        Give the difference as a fraction of B.
    column : str, int or list, optional
        Which columns to take from files and tables.

    Returns
    -------
    Result or Results
        `Results` if the outputs have names.

    Examples
    --------
    >>> from stopwise import compare, models
    >>> compare(models.mm1(load=0.6), models.mm1(load=0.5), width=0.1, rng=1).low > 0
    True
    >>> compare([15.1, 14.6, 15.3, 14.9, 15.4], [10.2, 9.7, 10.1, 9.9, 10.3]).verdict
    'above'
    """
    given = changed(CompareOptions, options)
    if column is not None:
        given.append("column")
    if any(isinstance(x, Source) or callable(x) for x in (a, b)):
        require_source(a)
        require_source(b)
        refuse([x for x in given if x not in declared(RunOptions)], "two sources")
        source = combined.difference(a, b, common_random_numbers, relative)
        return run(source, **filled(RunOptions, options))
    refuse(
        [x for x in given if x in declared(RunOptions).keys() - declared(DataOptions)],
        "existing data",
    )
    if not any(map(is_file, (a, b))):
        refuse(
            [x for x in changed(ReadingOptions, options) if x != "skip_invalid"], "values in memory"
        )
    is_same = is_file(a) and is_file(b) and identity(a) == identity(b)
    if is_same and options["where"]:
        raise InputError(
            "both systems are one file, and --where picks the same rows for both. To compare its "
            "scenarios, use analyze with --by COLUMN, --baseline NAME and --pair-by KEY"
        )
    threshold, request = options["threshold"], request_for(options)
    threshold = 0.0 if threshold is None and request.is_empty else threshold
    options["threshold"] = None
    if changed(Pairing, options):
        result = of_pairs(a, b, checks.columns("column", column), relative, options)
    else:
        result = _unpaired(a, b, checks.columns("column", column), relative, options)
    slips = Request(None, request.relative_width, 0.95, threshold=threshold).slips(relative)
    if is_same:
        slips["likely_slip"] = "both systems are the same file, so the difference is 0"
    return decided(amend(result, slips), threshold)


def _unpaired(
    a: Any, b: Any, columns: tuple[Column, ...], relative: bool, options: CompareOptions
) -> ResultOrResults:
    """The difference of two independent samples."""
    request, clusters = request_for(options), clusters_of_each(options["clusters"])
    first, second = (
        _alone(x, columns, {**options, **filled(Widths, {}), "clusters": labels})
        for x, labels in zip((a, b), clusters, strict=True)
    )
    names, others = (tuple(x) if len(x) > 1 else None for x in (first, second))
    require_same(names, others)
    titles = [os.fspath(x) if is_file(x) else f"the {y}" for x, y in ((a, "first"), (b, "second"))]
    results = []
    for (name, one), goal in zip(first.items(), request.goals(keys_of(names)), strict=True):
        other = second[name] if names else next(iter(second.values()))
        results.append(difference_of(one, other, titles, goal, relative))
    return as_either(
        Results(Table.of(results, request.level, request.joint)) if names else results[0]
    )


def _alone(side: Any, columns: tuple[Column, ...], given: dict[str, object]) -> dict[str, Result]:
    if is_file(side):
        found = analyze(side, columns, **filled(AnalyzeOptions, given))
    else:
        labels, outputs = given["clusters"], list(map(str, columns)) or None
        more = {"clusters": labels_in(side, labels, "clusters"), "outputs": outputs}
        options = filled(IntervalOptions, given | more)
        found = of_values(without(side, labels), None, None, options, few=True)
    return {str(one.name): one for one in results_of(found)}
