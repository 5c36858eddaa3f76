"""Build the rule that suits a source, checking the user's overrides."""

import re
from collections.abc import Sequence
from typing import Any, Protocol

from .. import _checks as checks
from .._errors import InputError
from .._grid import MIN_SAMPLES
from ..calibration.fresh import FreshRuns
from ..estimands.base import labels_of
from ..intervals.default import Default
from ..intervals.normal_theory import LEAST_INDEPENDENT, LEAST_PATH
from ..intervals.ordinary import Ordinary
from ..intervals.student import Student
from ..request import Request
from ..scalings import (
    BatchMeans,
    OverlappingBatchMeans,
    RandomScaling,
    Scaling,
    Sectioning,
    SumOfSquares,
    Supplied,
)
from ..scalings.base import Custom, Engine
from .rule import Rule
from .settings import Settings

CLASSICAL = 30
"""By default, the classical rule does not stop before this many observations."""

SCALINGS: dict[str, type[Engine]] = {
    "sum_of_squares": SumOfSquares,
    "overlapping_batch_means": OverlappingBatchMeans,
    "batch_means": BatchMeans,
    "random_scaling": RandomScaling,
    "sectioning": Sectioning,
    "supplied": Supplied,
}


class Traits(Protocol):
    """What a rule needs to know of a source."""

    @property
    def stationary(self) -> bool: ...

    @property
    def supplies_z2(self) -> bool: ...

    @property
    def is_ratio(self) -> bool: ...


def _by_name(text: str) -> Engine:
    """A scaling from a name such as "batch_means" or "batch_means(20)"."""
    sized = re.fullmatch(r"(\w*batch_means|sectioning)\((\d+)\)", text := text.replace("-", "_"))
    kind: Any = SCALINGS[checks.choice("scaling", sized[1] if sized else text, SCALINGS)]
    return kind(int(sized[2])) if sized else kind()


def choose_scaling(scaling: Any, independent: bool, source: Traits | None) -> Engine:
    supplies_z2 = source is not None and source.supplies_z2
    if scaling is None:
        scaling = SumOfSquares() if independent else OverlappingBatchMeans()
        return Supplied() if supplies_z2 else scaling
    if isinstance(scaling, str):
        scaling = _by_name(scaling)
    if isinstance(scaling, type) or not isinstance(scaling, Scaling):
        raise InputError(
            f"scaling must be one of {checks.listing(SCALINGS)}, or an instance with a name and a "
            f"start() method; got {checks.show(scaling)}"
        )
    if isinstance(scaling, Supplied) and not supplies_z2:
        raise InputError("the supplied scaling needs a source made by path(fn, supplies_z2=True)")
    if isinstance(scaling, Sectioning) and (source is None or source.is_ratio):
        raise InputError(
            "sectioning runs several copies of a source, so it works with run and compare only; "
            "use another scaling"
        )
    return scaling if isinstance(scaling, Engine) else Custom(scaling)


def choose_warmup(warmup: Any) -> int | str:
    if isinstance(warmup, str) and warmup == "auto":
        return warmup
    if isinstance(warmup, str) and warmup.strip().endswith("%"):
        raise InputError(
            f"a warmup of {checks.show(warmup)} needs all the values in hand, as in interval and "
            "analyze. Here, give a count or 'auto'"
        )
    try:
        return checks.count("warmup", warmup, least=0)
    except InputError as error:
        raise InputError(f"{error}. It may also be 'auto'") from None


def warmup_of(warmup: Any, n: int) -> int | str:
    """For a run of n values that are all there, which may lose a share such as "25%"."""
    if not (isinstance(warmup, str) and warmup.strip().endswith("%")):
        return choose_warmup(warmup)
    if not re.fullmatch(r"\d{1,2}(\.\d*)? ?%", warmup.strip()):
        raise InputError(
            f"a warmup's share must be from 0% to below 100%; got {checks.show(warmup)}"
        )
    return int(n * float(warmup.strip()[:-1]) / 100 + 1e-9)


def _check_assumption(
    assume: Any, is_default: bool, stationary: bool, scaling: Any, local_runs: str | None
) -> None:
    checks.choice("assume", assume, ["ordinary"])
    sections = isinstance(_by_name(scaling) if isinstance(scaling, str) else scaling, Sectioning)
    if not is_default:
        raise InputError("the classical method assumes more already; leave assume or method out")
    if not stationary:
        raise InputError(
            "a path that is not stationary never forgets its start, so its output is not ordinary; "
            "leave assume out"
        )
    if local_runs is not None or (scaling is not None and not sections):
        raise InputError(
            "ordinary output needs no local runs, and no scaling but sectioning; leave those out, "
            "or leave assume out"
        )


def choose_rule(
    request: Request,
    *,
    independent: bool,
    source: Traits | None = None,
    method: Any = "default",
    scaling: Any = None,
    local_runs: str | None = None,
    warmup: Any = None,
    min_samples: int | None = None,
    is_ratio: bool = False,
    chains: Sequence[str] = (),
    statistic: Any = None,
    pair: str | None = None,
    assume: Any = None,
) -> Rule:
    """The default or the classical rule. `source` is None when the values are handed in.

    `chains` has a title for each chain, if the values come as chains.
    """
    is_default = checks.choice("method", method, ("default", "classical")) == "default"
    stationary = source is None or source.stationary
    if assume is not None:
        _check_assumption(assume, is_default, stationary, scaling, local_runs)
    if local_runs is None:
        local_runs = "cut" if stationary else "independent"
    elif not is_default:
        raise InputError("the classical method has no local runs; leave local_runs out")
    checks.choice("local_runs", local_runs, ("cut", "independent"))
    is_ratio = is_ratio or (source is not None and source.is_ratio)
    if is_ratio and local_runs == "independent":
        raise InputError("a ratio needs a stationary source, and local runs cut from the main run")
    if warmup is None:
        warmup = "auto" if is_default and not independent and local_runs == "cut" else 0
    warmup = choose_warmup(warmup)
    if warmup and independent:
        raise InputError(
            "independent values have no warm-up. Leave warmup out, or treat the values as a path"
        )
    if warmup == "auto" and local_runs == "independent" and is_default:
        raise InputError(
            "independent local runs must start as the main run does; give warmup as a count"
        )
    if min_samples is None:
        costly = not getattr(source, "chunked", True)
        min_samples = CLASSICAL if not is_default else LEAST_INDEPENDENT if costly else MIN_SAMPLES
        if is_default and chains:
            min_samples = max(MIN_SAMPLES // len(chains), LEAST_PATH)
    min_samples = checks.count("min_samples", min_samples, least=2)
    labels = labels_of(statistic)
    supplied = isinstance(scaling, Supplied) or scaling == "supplied"
    if labels != "mean" and (not stationary or local_runs == "independent" or supplied):
        raise InputError(
            "only the mean goes with a source that is not stationary, with independent local runs "
            "or with a supplied scaling; leave statistic out"
        )
    if labels != "mean" and scaling is None and is_default:
        scaling = choose_scaling(None, independent, None)
    shared = (method, bool(independent), min_samples, warmup, stationary, is_ratio)
    if not is_default:
        if scaling is not None:
            raise InputError("the classical method has no scaling; leave scaling out")
        return Rule(
            request,
            Settings(*shared, len(chains) or 1, statistic=labels, pair=pair),
            Student(independent, min_samples),
            None,
            chains,
        )
    if min_samples < LEAST_INDEPENDENT:
        raise InputError(
            f"the default method needs min_samples of at least {LEAST_INDEPENDENT}; got "
            f"{min_samples}. The classical method takes fewer"
        )
    engine = choose_scaling(scaling, independent, source)
    if pair and (engine.sections > 1 or local_runs == "independent"):
        if labels != "mean":
            raise InputError("with sectioning, only means can be compared; use another scaling")
        pair = None  # These read the difference alone.
    copies = len(chains) or engine.sections
    if assume:
        named = engine.name if engine.sections > 1 else None
        settings = Settings(*shared, copies, named, None, labels, pair, assume)
        return Rule(request, settings, Ordinary(bool(independent)), None, chains)
    settings = Settings(*shared, copies, engine.name, local_runs, labels, pair)
    fresh = FreshRuns(engine) if local_runs == "independent" else None
    return Rule(request, settings, Default(engine, independent, stationary, fresh), fresh, chains)


def choose_rule_in_hand(
    request: Request,
    independent: bool,
    method: str,
    warmup: int | str,
    scaling: Any = None,
    **shape: Any,
) -> Rule:
    """For values that are all there. Nothing is stopped early, so Student's interval needs two."""
    return choose_rule(
        request,
        independent=independent,
        method=method,
        scaling=scaling,
        warmup=warmup,
        min_samples=2 if method == "classical" else LEAST_INDEPENDENT,
        **shape,
    )
