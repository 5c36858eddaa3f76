"""Compile queue.c, and run it through `stopwise watch` and `stopwise replicate`."""

import json
import subprocess
import tempfile
from pathlib import Path

COMMANDS = [
    ("./queue 1 | stopwise watch --width 0.2 --json", 0.2, 1),
    ("stopwise watch --width 0.2 --json -- ./queue 2", 0.2, 1),
    ("stopwise replicate --width 0.15 --seed 1 --json -- ./queue {seed} 2", 0.15, 1 / 3),
]

with tempfile.TemporaryDirectory() as folder:
    code = Path(__file__).resolve().with_name("queue.c")
    subprocess.run(["cc", "-O2", code, "-o", "queue", "-lm"], cwd=folder, check=True)
    for command, width, exact in COMMANDS:
        result = json.loads(subprocess.check_output(command, shell=True, cwd=folder))
        print(
            f"{command}\n  {result['low']:.3f} to {result['high']:.3f}; exact answer: {exact:.3f}"
        )
        assert result["converged"]
        assert abs(result["estimate"] - exact) < width
