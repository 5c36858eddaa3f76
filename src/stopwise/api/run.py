"""`run`, and `plan`, which is a short run."""

import math
import time
from typing import Unpack

from ..options.declaration import takes_options
from ..options.groups import RunOptions
from ..results.report.progress import status
from ..results.result import Result, ResultOrResults, Results, as_pilot, results_of
from ..runner.driver import Driver
from ..runner.start import require_source, start
from ..sources.base import Source
from ..sources.seeds import seed_of


@takes_options()
def run(source: Source, **options: Unpack[RunOptions]) -> ResultOrResults:
    """Simulate until the interval for the mean is at most `width` wide, from end to end.

    The mean must exist and the output must settle; its variance may be infinite and its memory
    long. Gives a `Result`, or `Results` for named outputs. If a budget runs out, the simulator
    raises or Ctrl-C is pressed, that is the result so far, with `converged` false.
    docs/reference.md describes every option.

    >>> import stopwise
    >>> result = stopwise.run(stopwise.iid(lambda rng, n: rng.pareto(2.5, n)), width=0.05, rng=1)
    >>> result.converged, result.width <= 0.05
    (True, True)
    """
    with Driver(options) as driver:
        return driver.drive(start(driver, source, options), status)


@takes_options(max_time=60)
def plan(source: Source, **options: Unpack[RunOptions]) -> ResultOrResults:
    """A short pilot run. Its result's `forecast` is the range of samples and time that `run` needs.

    The pilot takes 2**15 observations (2**11 replications), if time allows. It
    grows, up to `max_samples`, while it has no interval to extrapolate, or while the range is very
    wide and the pilot still cheap beside the run. There is no forecast if the pilot itself reaches
    the width. Takes the options of `run`.

    >>> from stopwise import models, plan
    >>> plan(models.normal(), width=0.001, rng=1).forecast.likely > 10**7
    True
    """
    require_source(source)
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
