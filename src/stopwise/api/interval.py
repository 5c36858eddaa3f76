"""Intervals from values that are already there."""

import math
from typing import Any, Unpack

import numpy as np

from .._utils import checks
from .._utils.batch import Batch
from .._utils.errors import InputError
from ..options.declaration import refuse, takes_options
from ..options.groups import IntervalOptions
from ..results.amend import amend, within_unit
from ..results.result import Result, ResultOrResults
from ..sources.chains import has_chains
from ..sources.clusters import EACH_RUN, coded
from ..sources.curves import from_runs
from ..sources.intake import Intake
from ..sources.seeds import Rng, Seeds, seed_of
from ..sources.tables import columns_of, labels_in, without
from ..sources.values import column, text_labels
from ..stats.diagnostics.clustering import MOST_LABELS, UNIT, ByLabel
from ..stats.diagnostics.findings import Findings
from ..stats.intervals.subsampling import subsample_interval
from ..stopping.choose_rule import choose_rule_in_hand
from ..stopping.conclusions.conclude import conclude
from ..stopping.conclusions.verdicts import decided
from ..stopping.request import request_for, warmup_of
from ..stopping.rule_inputs import Few
from ..stopping.survey import survey
from .clusters import of_labelled
from .counts import of_counts, refuse_beside_trials
from .pooling import Pooling


@takes_options()
def interval(
    values: Any, *, weights: Any = None, times: Any = None, **options: Unpack[IntervalOptions]
) -> ResultOrResults:
    """Give the confidence interval for the mean of existing data.

    The values are taken as one autocorrelated run, in their order, unless `independent` is true.
    With a width, `converged` says whether it is met, and `forecast` how much data would meet it.
    Under 100 values (20 if independent) the ends are infinite, unless you give `bounds`, a
    `threshold` or `method="classical"`.

    Parameters
    ----------
    values : array, mapping or data frame
        Also an ArviZ object or an emcee sampler.
    weights : array, optional
        A weight for each value.
    times : array, optional
        For a time average: each value holds from its own time until the next.

    Returns
    -------
    Result or Results
        `Results` if the outputs have names.

    Examples
    --------
    >>> import numpy as np
    >>> result = interval(np.random.default_rng(1).exponential(size=20_000), independent=True)
    >>> result.low < 1 < result.high
    True
    """
    threshold = options["threshold"]
    return decided(of_values(values, weights, times, options, threshold is not None), threshold)


def of_values(
    values: Any, weights: Any, times: Any, options: IntervalOptions, few: bool
) -> ResultOrResults:
    """The result for values in memory.

    With `few`, those too few for the default method get Student's interval.
    """
    request, intake = (
        request_for(options),
        Intake(options["chains"], options["outputs"], options["nan_policy"]),
    )
    if (trials := options["trials"]) is not None:
        refuse_beside_trials({**options, "weights": weights, "times": times})
        named = trials if isinstance(trials, str) else None
        counts = column(labels_in(values, named, "trials") if named else trials, 0, "trials")
        events = _some(intake, without(values, named))
        if len(counts) not in (1, len(events)):
            raise InputError(
                f"there are {len(events):,} counts; give one number of trials, or one for each"
            )
        return of_counts(events, np.broadcast_to(counts, len(events)), request)
    if options["curves"]:
        given = {"weights": weights, "times": times, "clusters": options["clusters"]}
        given["chains"] = intake.chains or None
        refuse([name for name, value in given.items() if value is not None], "curves")
        values = from_runs(values, intake.outputs, intake.gaps)
        options = options | IntervalOptions(independent=True, outputs=None)
    if options["clusters"] is not None:
        return _clustered(values, weights, times, options)
    batch = _some(intake, values, weights, times)
    options = options | IntervalOptions(warmup=warmup_of(options["warmup"], len(batch)))
    short: Few = "values" if few and not intake.titles else None
    rule = choose_rule_in_hand(request, options, intake.is_ratio, intake.titles, few=short)
    survey(rule, batch)
    result = conclude(rule, "end_of_data", rule.used)
    if options["independent"] and options["outputs"] and not intake.titles:
        result = amend(result, _by_other_columns(values, batch))
    return within_unit(result, intake.binary) if intake.is_ratio else result


def _some(intake: Intake, values: Any, weights: Any = None, times: Any = None) -> Batch:
    batch = intake.batch(values, 0, weights, times)
    if not len(batch):
        some = "some" if times is None else "some, at two times or more"
        raise InputError(f"there are no values; an interval needs {some}")
    if len(intake.titles) > len(batch) and len(batch) < 100:
        raise InputError(
            f"there are {len(intake.titles):,} chains of {len(batch)} draws; index the values by "
            "chain and then by draw, as values.swapaxes(0, 1) may do"
        )
    return batch


def _clustered(values: Any, weights: Any, times: Any, options: IntervalOptions) -> ResultOrResults:
    intake, given = (
        Intake(options["chains"], options["outputs"], options["nan_policy"]),
        options["clusters"],
    )
    each_run = isinstance(given, str) and given == EACH_RUN
    if each_run != (options["chains"] or has_chains(values)):
        raise InputError(
            f"clusters={EACH_RUN!r} goes with chains, and takes each as a cluster. Otherwise give "
            "the values in one row, with a label for each"
        )
    if each_run:
        chains = intake.batch(values, 0, weights, times)
        batch = Batch(chains.names, chains.data.reshape(len(chains.data), 1, -1))
        labels = np.repeat(intake.titles, len(chains))
    else:
        labels, batch = labels_in(values, given, "clusters"), _some(intake, without(values, given))
    pooling = Pooling(request_for(options), options, weights is not None or times is not None)
    result = of_labelled(batch, *coded(labels, len(batch)), pooling, weights, times)
    return within_unit(result, [bool(np.isin(x, (0, 1)).all()) for x in batch.data])


def _by_other_columns(table: Any, batch: Batch) -> Findings:
    """Whether the first output differs by a column of labels that is no output."""
    found: Findings = {}
    for name, cells in (columns_of(table) or {}).items():
        if str(name) in (batch.names or ()) or np.shape(cells) != (len(batch),):
            continue
        cells = np.asarray(cells)[: 5 * MOST_LABELS]
        if cells.dtype.kind in "OSU" or UNIT.fullmatch(str(name).lower()):
            groups, codes = ByLabel(str(name)), np.unique(cells.astype(str), return_inverse=True)[1]
            groups.note(codes, batch.data[0, -1, : len(codes)])
            found = found or groups.findings()
    return found


def subsample(
    values: Any,
    *,
    size: int | None = None,
    subsets: int = 2000,
    confidence_level: float = 0.95,
    rng: Rng = None,
) -> Result:
    """Give the paper's subsampling interval (section 2) for a fixed sample of independent values.

    Parameters
    ----------
    values : array
        The sample.
    size : int, optional
        Of each subset. By default, the square root of the number of values.
    subsets : int
        All subsets are used if there are at most this many, and otherwise this many random ones.
    confidence_level : float
        How often the interval must hold the mean.
    rng : int, SeedSequence or Generator, optional
        It repeats the choice of subsets.

    Returns
    -------
    Result

    Examples
    --------
    >>> import numpy as np
    >>> subsample(np.random.default_rng(1).pareto(1.5, 5000), rng=1).width > 0
    True
    """
    if labels := text_labels(values):
        raise InputError(
            f"subsample takes one output, but the Series names {checks.listing(labels, 3)}. For a "
            "run of values, pass series.to_numpy()"
        )
    data, level, seed = column(values, 0), checks.level(confidence_level), seed_of(rng)
    size = max(math.isqrt(len(data)), 2) if size is None else checks.count("size", size, least=2)
    if size >= len(data):
        raise InputError(f"subsets of {size} need more than {size} values; got {len(data)}")
    subsets = checks.count("subsets", subsets)
    low, high = subsample_interval(data, size, subsets, level, Seeds(seed).generator())
    if np.isfinite(high) and np.isin(data, (0, 1)).all():
        low, high = max(low, 0.0), min(high, 1.0)
    warnings = {"constant": "too many subsets are constant"} if np.isinf(high) else {}
    return Result(
        estimate=float(data.mean()),
        low=low,
        high=high,
        n=len(data),
        n_total=len(data),
        converged=False,
        reason="end_of_data",
        warnings=tuple(warnings.values()),
        warning_codes=tuple(warnings),
        confidence_level=level,
        basis=None if warnings else "subsets",
        standard_error=float(np.std(data, ddof=1)) / math.sqrt(len(data)) or None,
        effective_samples=float(len(data)),
        method=f"subsample(size={size}, subsets={subsets})",
        seed=seed,
    )
