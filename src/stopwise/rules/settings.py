"""Everything but the request that decides a result."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    method: str
    independent: bool
    min_samples: int
    warmup: int | str = 0
    stationary: bool = True
    is_ratio: bool = False
    copies: int = 1
    scaling: str | None = None
    local_runs: str | None = None

    @property
    def parts(self) -> int:
        """How many numbers make one observation of one output."""
        return 2 if self.is_ratio or self.scaling == "supplied" else self.copies
