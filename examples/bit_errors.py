"""The bit-error rate of binary signalling in Gaussian noise, down to one in a million."""

from scipy.stats import norm

import stopwise

FRAME = 100_000


def exact(decibels):
    return norm.sf((2 * 10 ** (decibels / 10)) ** 0.5)


def frame(rng, decibels):
    noise = rng.normal(0, (2 * 10 ** (decibels / 10)) ** -0.5, FRAME)
    return {"bit-error rate": (noise < -1).mean()}


grid = {"decibels": [0, 2, 4, 6, 8, 9, 10, 10.5]}
found = stopwise.sweep(stopwise.replications(frame), grid, relative_half_width=0.35, rng=1)
print(found)
for point, result in found:
    rate = result["bit-error rate"]
    print(f"exact answer at {point}: {exact(**point):.3g}")
    assert abs(rate.estimate - exact(**point)) < rate.width
