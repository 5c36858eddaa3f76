"""The key of a row in the table of estimates."""

from typing import NamedTuple

from .steps import split


class Key(NamedTuple):
    """What one estimate is of."""

    name: str | None
    """What the user calls it within its scenario. None if it is the only one, and has no name."""
    output: str | None = None
    """The output or the curve that it reads. None if that has no name, or if it reads several."""
    statistic: str = "mean"
    step: float | None = None
    """For a step of a curve: its number or its time."""
    scenario: int = 0
    baseline: int | None = None
    """For a difference within a sweep: the scenario that is subtracted."""

    @property
    def title(self) -> str | None:
        """The name under which it gets a width. All the steps of a curve share the curve's."""
        return self.name if self.step is None else self.output


def keys_of(names: tuple[str, ...] | None) -> list[Key]:
    """The keys for the means of outputs with these names."""
    return [Key(name=name, output=name) for name in names or [None]]


def key_of_step(name: str) -> Key:
    """The key for the mean at a step, which is stored under a name such as infected[12]."""
    curve, step = split(name)
    return Key(name=name, output=curve, step=step)
