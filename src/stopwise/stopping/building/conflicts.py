"""Options that do not go together, or not with these values."""

from ..._utils import checks
from ..._utils.errors import InputError
from ...scalings import Supplied
from ...stats.estimands import ExpectedShortfall, Quantile
from ...stats.estimands.base import statistics_of
from .situation import Situation


def refuse_conflicts(given: Situation) -> None:
    options, warmup = given.options, given.warmup
    scaling, is_default = options["scaling"], given.is_default
    assumed, fresh = options["assume"] is not None, not given.cuts
    ranked = (
        isinstance(x, Quantile | ExpectedShortfall) for x in statistics_of(options["statistic"])
    )
    if assumed and not is_default:
        raise InputError("the classical method assumes more already; leave assume or method out")
    if assumed and not given.stationary:
        raise InputError(
            "a path that is not stationary never forgets its start, so its output is not ordinary; "
            "leave assume out"
        )
    if assumed and (given.local_runs or (scaling and not given.in_sections)):
        raise InputError(
            "ordinary output needs no local runs, and no scaling but sectioning; leave those out, "
            "or leave assume out"
        )
    if given.local_runs and not is_default:
        raise InputError("the classical method has no local runs; leave local_runs out")
    if scaling and not is_default:
        raise InputError("the classical method has no scaling; leave scaling out")
    if given.is_ratio and fresh:
        raise InputError("a ratio needs a stationary source, and local runs cut from the main run")
    if isinstance(warmup, str) and warmup != "auto":
        raise InputError(
            f"a warmup of {checks.show(warmup)} needs all the values in hand, as in interval and "
            "analyze. Here, give a count or 'auto'"
        )
    if warmup and given.independent:
        raise InputError(
            "independent values have no warm-up. Leave warmup out, or treat the values as a path"
        )
    if warmup == "auto" and fresh and is_default:
        raise InputError(
            "independent local runs must start as the main run does; give warmup as a count"
        )
    if options["controls"] and any(ranked):
        raise InputError("controls do not apply to a quantile or a shortfall; leave them out")
    if not given.is_plain_mean and (fresh or not given.stationary or isinstance(scaling, Supplied)):
        raise InputError(
            "only the mean goes with a source that is not stationary, with independent local runs "
            "or with a supplied scaling; leave statistic and controls out"
        )
    if given.pair and given.in_sections and not given.is_plain_mean:
        raise InputError("with sectioning, only means can be compared; use another scaling")
