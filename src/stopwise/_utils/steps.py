"""Each step of a curve is an output, with a name such as infected[12]."""

import functools

UNNAMED = "value"


class StepNames(tuple[str, ...]):
    """The names of outputs that are steps."""


@functools.lru_cache(maxsize=64)
def step_names(curves: tuple[tuple[str, tuple[float, ...]], ...]) -> StepNames:
    """The name of every step, from each curve's name and times."""
    return StepNames(
        f"{name}[{repr(x).removesuffix('.0')}]" for name, times in curves for x in times
    )


def split(name: str) -> tuple[str, float]:
    """The curve's name, and the step."""
    curve, _, text = name[:-1].rpartition("[")
    return curve, int(text) if text.lstrip("-").isdigit() else float(text)


@functools.lru_cache(maxsize=64)
def spans_of(names: tuple[str, ...]) -> dict[str, range]:
    """Where each curve's steps stand among the outputs."""
    spans: dict[str, range] = {}
    for index, name in enumerate(names):
        curve = name.rpartition("[")[0]
        spans[curve] = range(spans[curve].start if curve in spans else index, index + 1)
    return spans
