"""The ratio of two means, from a source or from values in hand."""

from typing import Any, Unpack

from .._utils.errors import InputError
from ..options.declaration import changed, declared, filled, refuse, takes_options
from ..options.groups import DataOptions, IntervalOptions, RatioOptions, RunOptions
from ..results.amend import amend
from ..results.result import Result
from ..runner.start import require_source
from ..sources import combined
from ..sources.base import Source
from ..sources.tables import columns_of, labels_in, without
from ..stats.estimands import FunctionOfMeans
from ..stats.estimands.base import is_plain_mean
from ..stopping.conclusions.verdicts import decided
from .interval import of_values
from .run import run

_QUOTIENT = FunctionOfMeans(lambda numerator, denominator: numerator / denominator, name="ratio")


@takes_options()
def ratio(
    source: Any, numerator: Any = None, denominator: Any = None, **options: Unpack[RatioOptions]
) -> Result:
    """Estimate the ratio of two means. The mean of the denominator must be clear of 0.

    Parameters
    ----------
    source : Source, table or array
        A source runs until the interval is narrow enough. For two arrays, write `ratio(x, y)`.
    numerator, denominator : str, optional
        The names of two outputs or columns. A source that gives pairs needs none.

    Returns
    -------
    Result

    Examples
    --------
    >>> import stopwise
    >>> def cycles(rng, n):
    ...     length = rng.exponential(size=n)
    ...     return length**2, length
    >>> round(stopwise.ratio(stopwise.iid(cycles), width=0.1, rng=1).estimate)
    2
    """
    if not is_plain_mean(options["statistic"]):
        raise InputError("a ratio is of two means; leave statistic out")
    refuse([x for x in ("bounds", "controls") if options.get(x)], "a ratio")
    given = changed(RatioOptions, options)
    if isinstance(source, Source) or callable(source):
        require_source(source)
        refuse([x for x in given if x not in declared(RunOptions)], "a source")
        quotient = combined.quotient(source, numerator, denominator)
        return amend(run(quotient, **filled(RunOptions, options)), {}, statistic="ratio")
    refuse([x for x in given if x not in (*declared(DataOptions), "chains")], "existing data")
    if columns_of(source) is not None and numerator is not None and denominator is not None:
        top, bottom = (labels_in(source, x, "the ratio") for x in (numerator, denominator))
    elif columns_of(source) is None and (numerator is None) != (denominator is None):
        top, bottom = source, denominator if numerator is None else numerator
    else:
        raise InputError("give ratio a source, two arrays, or a table and two names of its columns")
    values, threshold = (
        {"numerator": without(top), "denominator": without(bottom)},
        options["threshold"],
    )
    asked = filled(IntervalOptions, {**options, "statistic": _QUOTIENT})
    return decided(of_values(values, None, None, asked, threshold is not None), threshold)
