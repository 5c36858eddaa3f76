"""Whether a run speaks against light tails and short memory.

Each test asks for clear evidence, so passing it does not show that the assumption holds.
"""

from .findings import Findings
from .tail import Tail

HEAVY, HEAVY_IN_A_PATH = 0.45, 0.3
"""In 1 / (tail index): just under an infinite variance, and just over an infinite fourth moment."""


def doubts(values: Tail | None, independent: bool, long_memory: bool) -> Findings:
    """`values` is None if their tail does not matter."""
    reasons = []
    if values and values.reading > (HEAVY if independent else HEAVY_IN_A_PATH):
        reasons.append(f"the values have a heavy tail, of index about {1 / values.reading:.1f}")
    if long_memory:
        reasons.append("the run swings on every time scale, as under long memory")
    text = (
        f"the output was assumed to be ordinary, but {', and '.join(reasons)}. The interval may "
        "be much too narrow; leave the assumption out"
    )
    return {"assumption_doubted": text} if reasons else {}
