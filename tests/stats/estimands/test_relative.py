import numpy as np
import pytest
from helpers import plausibly_at_least

import stopwise

OPTIONS = {"relative": True, "independent": True, "assume": "ordinary"}


def values(seed, mean, sd):
    return np.random.default_rng(seed).normal(mean, sd, 100)


@pytest.mark.parametrize(("first", "second"), [(-1, 1), (1, -1), (1, 1), (-1, -1)])
def test_a_share_is_covered_whatever_the_signs(first, second):
    found = [
        stopwise.compare(values(i, first, 0.1), values(i + 999, second, 2), **OPTIONS)
        for i in range(400)
    ]
    truth = first / second - 1
    assert plausibly_at_least(np.mean([x.low <= truth <= x.high for x in found]), 400, 0.95)
    mirrored = [x.low <= 2 * x.estimate - truth <= x.high for x in found]
    assert not plausibly_at_least(np.mean(mirrored), 400, 0.95)


@pytest.mark.parametrize("paired", [False, True])
def test_a_negative_second_system_is_pointed_out(paired):
    a, b = values(1, -90, 1), values(2, -100, 1)
    found = stopwise.compare(a, b, paired=paired, **OPTIONS)
    assert (found.verdict, found.warning_codes) == ("below", ("negative_baseline",))
    assert stopwise.compare(a, -b, paired=paired, **OPTIONS).warning_codes == ()
