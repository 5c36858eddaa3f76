"""A gate for CI: fail if a new build's 95th percentile latency is over 10% above the old's."""

import json
import subprocess

import numpy as np

rng = np.random.default_rng(1)
for name, slowdown in (("old.csv", 1.0), ("new.csv", 1.3)):  # Your load test writes these.
    np.savetxt(name, slowdown * rng.lognormal(3, 0.5, 20_000), header="ms", comments="")

gate = "stopwise compare new.csv old.csv --quantile 0.95 --relative --threshold 0.1 --fail-if above"
done = subprocess.run([*gate.split(), "--json"], capture_output=True, text=True)
result = json.loads(done.stdout)
print(f"{result['low']:.1%} to {result['high']:.1%} slower; exact answer: 30%")
assert done.returncode == 4
assert abs(result["estimate"] - 0.3) < result["width"]
