"""`run`, and `plan`, which is a short run."""

import math
import time
from typing import Unpack

from ..options.declaration import takes_options
from ..options.groups import RunOptions
from ..results.amend import as_pilot
from ..results.report.progress import status
from ..results.result import Result, ResultOrResults, Results, results_of
from ..runner.driver import Driver
from ..runner.start import require_source, start
from ..sources.base import Source
from ..sources.seeds import seed_of
from ..stopping.request import request_for


@takes_options()
def run(source: Source, **options: Unpack[RunOptions]) -> ResultOrResults:
    """Simulate until the confidence interval for the mean is as narrow as you ask.

    The mean must exist and the output must settle. Its variance may be infinite, and it may have
    long-range dependence. If a budget runs out, the simulator raises or you press Ctrl-C, you get
    the result so far, with `converged` false.

    Parameters
    ----------
    source : Source
        Your simulator, wrapped in `replications`, `curves`, `path`, `iid` or `program`.

    Returns
    -------
    Result or Results
        `Results` if the outputs have names.

    Examples
    --------
    >>> import stopwise
    >>> result = stopwise.run(stopwise.iid(lambda rng, n: rng.pareto(2.5, n)), width=0.05, rng=1)
    >>> result.converged, result.width <= 0.05
    (True, True)
    """
    with Driver(options) as driver:
        return driver.drive(start(driver, source, options), status)


@takes_options(max_time=60)
def plan(source: Source, **options: Unpack[RunOptions]) -> ResultOrResults:
    """Forecast the samples and time that `run` would need, from a short pilot run.

    The pilot takes 32,768 observations, or 2,048 replications, if time allows. It grows, up to
    `max_samples`, while the forecast is vague and the pilot is still cheap beside the run.

    Parameters
    ----------
    source : Source
        As for `run`.

    Returns
    -------
    Result or Results
        Its `forecast` is for a new run. It is None if the pilot itself reached the width.

    Examples
    --------
    >>> from stopwise import models, plan
    >>> plan(models.normal(), width=0.001, rng=1).forecast.likely > 10**7
    True
    """
    require_source(source)
    request_for(options, options["threshold"]).require_width()
    cheap = getattr(source, "chunked", True)
    size, enough = (2**15, 2**15) if cheap else (2**5, 2**11)
    most, max_time = int(options["max_samples"] or enough * 64), options["max_time"]
    size = min(max(size, 2 * (options["min_samples"] or 0)), most)
    options["rng"] = seed_of(options["rng"])
    deadline, earlier = math.inf if max_time is None else time.monotonic() + max_time, None
    while True:
        began = time.monotonic()
        options["max_samples"] = size
        options["max_time"] = None if max_time is None else max(deadline - began, 1e-3)
        result = run(source, **options)
        if result.reason == "max_time" and earlier and earlier.n > result.n:
            result = earlier
            break
        # Each pilot starts afresh, so the next must fit in the time that is left.
        fits = 0.8 * size * (deadline - time.monotonic()) / (time.monotonic() - began + 1e-9)
        following = int(min(4 * size, most, fits))
        if result.reason != "max_samples" or following < min(1.5 * size, most) or size == most:
            break
        if size >= enough and not _is_vague(result, size):
            break
        size, earlier = following, result
    return as_pilot(result) if result.reason in ("max_samples", "max_time") else result


def _is_vague(pilot: Result | Results, size: int) -> bool:
    """Whether a longer pilot is needed, or would help and still be cheap beside the run."""
    for one in results_of(pilot):
        ahead = one.forecast
        if one.target_width and (math.isinf(one.width) or "unsettled" in one.warning_codes):
            return True
        if ahead and ahead.high > 20 * ahead.low and 16 * size < ahead.likely:
            return True
    return False
