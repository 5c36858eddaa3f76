"""What a rule is built from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol, cast

from .._utils import checks
from ..options import checks as option_checks
from ..options.groups import ResultOptions
from ..options.methods import is_self_tuned
from ..scalings import Sectioning
from ..stats.estimands import Mean
from ..stats.estimands.base import is_plain_mean, statistics_of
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
    """The source, or None when the values are handed in."""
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
    point: Mapping[str, Any] | None = None
    """The parameters of the scenario, which a function may name."""
    has_baseline: bool = False
    """Whether it is for one scenario of a study, whose differences have a rule of their own."""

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
        if self.warmup_time is not None:
            return 0
        return "auto" if not self.is_classical and self.cuts and not self.independent else 0

    @property
    def has_clock(self) -> bool:
        return getattr(self.source, "has_clock", False)

    @property
    def stores_systems_apart(self) -> bool:
        """Whether each of two systems has a tally of its own, from which differences are read."""
        return self.has_clock or self.has_baseline

    @property
    def warmup_time(self) -> float | None:
        return cast(float | None, self.options.get("warmup_time"))

    @property
    def are_means(self) -> list[bool]:
        """Whether each statistic is a mean."""
        return [isinstance(one, Mean) for one in statistics_of(self.options["statistic"])]

    @property
    def is_plain_mean(self) -> bool:
        return is_plain_mean(self.options["statistic"]) and not self.options["controls"]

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
