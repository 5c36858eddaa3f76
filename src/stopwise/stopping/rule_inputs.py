"""What a rule is built from, and the options that do not go together."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

from .._utils import checks
from .._utils.errors import InputError
from ..options import checks as option_checks
from ..options.groups import ResultOptions
from ..options.methods import is_self_tuned
from ..scalings import Sectioning, Supplied
from ..stats.assumptions import Statement, TailIndex, statement_of
from ..stats.estimands import ExpectedShortfall, Quantile
from ..stats.estimands.base import functions_of, labels_of, statistics_of
from .settings import Bounds

Few = Literal["values", "clusters", None]


class Traits(Protocol):
    """What a rule needs to know of a source."""

    @property
    def stationary(self) -> bool: ...

    @property
    def supplies_z2(self) -> bool: ...

    @property
    def is_ratio(self) -> bool: ...


@dataclass(frozen=True)
class RuleInputs:
    options: ResultOptions
    independent: bool
    source: Traits | None = None
    """None when the values are handed in."""
    local_runs: str | None = None
    min_samples: int | None = None
    is_ratio: bool = False
    chains: Sequence[str] = ()
    """A title for each, if the values come as chains."""
    pair: str | None = None
    ranks: bool = False
    """Whether the intervals are for the gaps between systems."""
    in_hand: bool = False
    few: Few = None
    """What gets Student's interval while it is too few for the default method."""

    @property
    def method(self) -> str:
        method = self.options["method"]
        if is_self_tuned(method) and self.source is not None and not self.ranks:
            return "algorithm1"
        return checks.choice("method", method, ("default", "classical"))

    @property
    def is_classical(self) -> bool:
        return self.method == "classical"

    @property
    def is_algorithm1(self) -> bool:
        return self.method == "algorithm1"

    @property
    def stationary(self) -> bool:
        return self.source is None or self.source.stationary

    @property
    def cuts(self) -> bool:
        """Whether local runs would be cut from the main run."""
        if self.local_runs:
            return self.local_runs == "cut"
        return self.stationary and not self.is_algorithm1

    @property
    def warmup(self) -> int | str:
        if (given := self.options["warmup"]) is not None:
            return given
        return "auto" if not self.is_classical and self.cuts and not self.independent else 0

    @property
    def labels(self) -> str | tuple[str, ...]:
        return labels_of(self.options["statistic"])

    @property
    def is_plain_mean(self) -> bool:
        return self.labels == "mean" and not self.options["controls"]

    @property
    def has_gaps(self) -> bool:
        return self.options["nan_policy"] == "omit" or getattr(self.source, "gaps", False)

    @property
    def has_curves(self) -> bool:
        return bool(self.options.get("curves") or getattr(self.source, "is_curve", False))

    @property
    def in_sections(self) -> bool:
        return isinstance(self.options["scaling"], Sectioning)

    @property
    def bounds(self) -> Bounds | None:
        given = self.options["bounds"]
        return None if given is None else option_checks.bounds("bounds", given)

    @property
    def uses_bounds(self) -> bool:
        """Whether the values themselves get Gaffke's interval."""
        single = not self.is_ratio or self.pair is not None
        return not self.is_classical and self.independent and single and self.bounds is not None

    @property
    def is_timed(self) -> bool:
        """Timed commands take turns in random order, so their first pairs can settle a side."""
        timed = self.pair is not None and getattr(self.source, "timed", False)
        return (
            timed
            and not self.is_classical
            and self.is_plain_mean
            and self.cuts
            and not self.in_sections
        )


def refuse_conflicts(given: RuleInputs) -> None:
    options, warmup = given.options, given.warmup
    if given.is_algorithm1:
        _refuse_with_algorithm1(given)
    if given.has_curves:
        _refuse_with_curves(given)
    if given.has_gaps:
        _refuse_with_gaps(given)
    scaling, is_classical = options["scaling"], given.is_classical
    assumed, fresh = options["assume"] is not None, not given.cuts
    ranked = (
        isinstance(x, Quantile | ExpectedShortfall) for x in statistics_of(options["statistic"])
    )
    if statement := statement_of(options["assume"]):
        _refuse_with(statement, given)
    if assumed and is_classical:
        raise InputError("the classical method assumes more already; leave assume or method out")
    if assumed and not given.stationary:
        raise InputError(
            "a path that is not stationary never forgets its start, so no assumption fits it; "
            "leave assume out"
        )
    if assumed and (given.local_runs or (scaling and not given.in_sections)):
        raise InputError(
            "an assumption needs no local runs, and no scaling but sectioning; leave those out, "
            "or leave assume out"
        )
    if given.local_runs and is_classical:
        raise InputError("the classical method has no local runs; leave local_runs out")
    if scaling and is_classical:
        raise InputError("the classical method has no scaling; leave scaling out")
    if given.is_ratio and fresh:
        raise InputError("a ratio needs a stationary source, and local runs cut from the main run")
    if isinstance(warmup, str) and warmup != "auto":
        raise InputError(
            f"a warmup of {checks.show(warmup)} needs existing data, as in interval and "
            "analyze. Here, give a count or 'auto'"
        )
    if warmup and given.independent:
        raise InputError(
            "independent values have no warm-up. Leave warmup out, or treat the values as a path"
        )
    if warmup == "auto" and fresh and not is_classical:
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


def _refuse_with(statement: Statement, given: RuleInputs) -> None:
    if statement.h == 0.5:
        return
    if given.independent and not isinstance(statement, TailIndex):
        raise InputError(
            f"{statement} describes one long run, and these values are independent. If they have a "
            "heavy tail, state its own index with TailIndex (--assume tail=INDEX)"
        )
    if not given.is_plain_mean:
        raise InputError(
            f"{statement} sets the error of a mean, and says too little of another statistic or of "
            "what controls leave; leave those out, or leave assume out"
        )


def _refuse_with_algorithm1(given: RuleInputs) -> None:
    others = {
        "assume": given.options["assume"],
        "bounds": given.bounds,
        "local runs that are cut from the main run": given.cuts,
        "another statistic or controls": not given.is_plain_mean,
        "a ratio or a relative difference": given.is_ratio,
        "curves": given.has_curves,
        "missing values": given.has_gaps,
    }
    if name := next((name for name, present in others.items() if present), None):
        raise InputError(f"the paper's rules do not take {name}; use the default method")


def _refuse_with_curves(given: RuleInputs) -> None:
    others = {
        "another statistic or controls": not given.is_plain_mean,
        "a threshold": given.options["threshold"] is not None,
        "a ratio or a relative difference": given.is_ratio,
        "sectioning": given.in_sections,
        "independent local runs": not given.cuts,
        "one long run": not given.independent,
    }
    if name := next((name for name, present in others.items() if present), None):
        raise InputError(
            f"curves give the mean at each step, and do not go with {name}; leave that out"
        )


def _refuse_with_gaps(given: RuleInputs) -> None:
    if not given.independent:
        raise InputError(
            "missing values can be omitted only from independent values, since a gap in one long "
            "run hides its autocorrelation. If these are independent, say so (--independent)"
        )
    others = {
        "controls": given.options["controls"],
        "a function of means": functions_of(given.options["statistic"]),
        "a comparison of anything but means": given.pair and given.labels != "mean",
        "weights, times or a ratio": given.is_ratio and not given.pair,
        "chains": given.chains,
        "clusters": given.few == "clusters",
        "sectioning": given.in_sections,
        "independent local runs": not given.cuts,
    }
    if name := next((name for name, present in others.items() if present), None):
        raise InputError(
            f"omitting missing values does not go with {name}; leave one of them out, or give a "
            "number for every output"
        )
