"""What the marks of a picture stand for, in the same way in each kind."""

import math

from ..estimate import Estimate, fell_short

EQUAL_PAIRS = "0 in every pair"
HOLLOW = {"fell short": "o", "has no interval": "D"}
"""The hollow marker for each kind of `shortfall`."""


def shortfall(one: Estimate) -> str:
    """Why an estimate is drawn hollow. Empty if it is not."""
    if fell_short(one):
        return "fell short"
    return "has no interval" if math.isinf(one.width) else ""
