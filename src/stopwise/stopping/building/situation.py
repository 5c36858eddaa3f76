"""What a rule is built for: the options, and what is known of the values."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

from ..._utils import checks
from ...options import checks as option_checks
from ...options.groups import Judging
from ...scalings import Sectioning
from ...stats.estimands.base import labels_of
from ..settings import Bounds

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
class Situation:
    options: Judging
    independent: bool
    source: Traits | None = None
    """None when the values are handed in."""
    local_runs: str | None = None
    min_samples: int | None = None
    is_ratio: bool = False
    chains: Sequence[str] = ()
    """A title for each, if the values come as chains."""
    pair: str | None = None
    in_hand: bool = False
    few: Few = None
    """What gets Student's interval while it is too few for the default method."""

    @property
    def method(self) -> str:
        return checks.choice("method", self.options["method"], ("default", "classical"))

    @property
    def is_default(self) -> bool:
        return self.method == "default"

    @property
    def stationary(self) -> bool:
        return self.source is None or self.source.stationary

    @property
    def cuts(self) -> bool:
        """Whether local runs would be cut from the main run."""
        return self.local_runs == "cut" if self.local_runs else self.stationary

    @property
    def warmup(self) -> int | str:
        if (given := self.options["warmup"]) is not None:
            return given
        return "auto" if self.is_default and self.cuts and not self.independent else 0

    @property
    def labels(self) -> str | tuple[str, ...]:
        return labels_of(self.options["statistic"])

    @property
    def is_plain_mean(self) -> bool:
        return self.labels == "mean" and not self.options["controls"]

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
        return self.is_default and self.independent and single and self.bounds is not None

    @property
    def is_timed(self) -> bool:
        """Timed commands take turns in random order, so their first pairs can settle a side."""
        timed = self.pair is not None and getattr(self.source, "timed", False)
        return (
            timed and self.is_default and self.is_plain_mean and self.cuts and not self.in_sections
        )
