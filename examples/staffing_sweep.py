"""The SimPy clinic of staffing.py, with its cost to within 10% at each staffing level."""

from staffing import clinic, exact

import stopwise

found = stopwise.sweep(clinic, {"servers": [3, 4, 5]}, relative_half_width=0.1, rng=1)
print(found)
for point, result in found:
    print(f"exact answer at {point}: {exact(**point):.3f}")
    assert result.converged
    assert abs(result.estimate - exact(**point)) < result.width
