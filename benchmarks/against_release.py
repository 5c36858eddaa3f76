"""Time large studies side by side with an earlier commit, for docs/performance.md.

Run `python -m benchmarks.against_release [COMMIT]` in a Git checkout, on an idle machine. Each job
runs in a process of its own, the two versions take turns, and the best time of each is kept.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import stopwise

from .pages import publish, table

RELEASE = "c109c6d"
"""Version 0.2.0."""
ROOT = Path(__file__).parent.parent
Work = Callable[[], object]


def many_outputs(count: int) -> stopwise.Source:
    names = [f"output {k}" for k in range(count)]

    def day(rng: np.random.Generator, nurses: int) -> dict[str, float]:
        values = rng.exponential(size=count) + rng.normal(size=count) / nurses
        return dict(zip(names, values.tolist(), strict=True))

    return stopwise.replications(day)


def wide_study() -> Work:
    source, grid = many_outputs(20), {"nurses": range(1, 21)}
    return lambda: stopwise.sweep(source, grid, baseline=1, relative_half_width=0.2, rng=0)


def curves_study() -> Work:
    def year(rng: np.random.Generator, nurses: int) -> np.ndarray:
        return rng.exponential(size=365).cumsum() + rng.normal(size=365).cumsum() / nurses

    source, grid = stopwise.curves(year), {"nurses": range(1, 9)}
    return lambda: stopwise.sweep(source, grid, baseline=1, relative_half_width=0.01, rng=0)


def scenarios(count: int) -> Work:
    source = stopwise.replications(lambda rng, k: rng.normal(10) + rng.normal() * k / count)
    return lambda: stopwise.sweep(source, {"k": range(count)}, baseline=0, half_width=0.6, rng=0)


def csv_without_extras() -> Work:
    sys.modules["pyarrow"] = None
    return lambda: stopwise.analyze(os.environ["VALUES"], "wait")


def plot_of_200() -> Work:
    found = stopwise.sweep(many_outputs(200), {"nurses": [1, 2, 3]}, half_width=0.5, rng=0)
    return lambda: found.plot().savefig(io.BytesIO())


def report_of_200() -> Work:
    source, grid = many_outputs(200), {"nurses": [1, 2, 3]}
    found = stopwise.sweep(source, grid, baseline=1, half_width=0.5, rng=0)
    return lambda: found.write_report(Path(os.environ["VALUES"]).with_suffix(".html"))


JOBS: dict[str, Callable[[], Work]] = {
    "20 scenarios and 20 outputs with a baseline, on a trivial model": wide_study,
    "8 scenarios of a 365-step curve, with a baseline": curves_study,
    "200 scenarios with a baseline": lambda: scenarios(200),
    "2,000 scenarios with a baseline": lambda: scenarios(2000),
    "`analyze` on 1e6 rows of a two-column CSV, in the base install": csv_without_extras,
    "the plot of a sweep with 200 outputs": plot_of_200,
    "the report of a sweep with 200 outputs and a baseline": report_of_200,
}


def seconds_here(job: str) -> float:
    work = JOBS[job]()
    began = time.perf_counter()
    result = work()
    seconds = time.perf_counter() - began
    if isinstance(result, stopwise.Sweep) and not result.converged:
        raise SystemExit(f"the run failed, so it gives no figure:\n{result}")
    return seconds


def seconds_with(source_folder: Path, job: str, values: Path) -> float:
    settings = {"PYTHONPATH": str(source_folder), "VALUES": str(values), "MPLBACKEND": "agg"}
    command = [sys.executable, "-m", __spec__.name, "--job", job]
    return float(subprocess.check_output(command, env=os.environ | settings, cwd=ROOT))


def export(commit: str, folder: Path) -> Path:
    archive = subprocess.check_output(["git", "archive", commit, "src"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder / "src"


def main(commit: str = RELEASE) -> None:
    with tempfile.TemporaryDirectory() as folder:
        values = Path(folder, "values.csv")
        draws = enumerate(np.random.default_rng(0).pareto(1.5, 10**6).tolist())
        values.write_text("id,wait\n" + "".join(f"{k},{x!r}\n" for k, x in draws))
        versions, rows = (export(commit, Path(folder)), ROOT / "src"), []
        for job in JOBS:
            turns = [[seconds_with(one, job, values) for one in versions] for _ in range(2)]
            then, now = np.min(turns, axis=0)
            rows.append((job, f"{then:.2f} s", f"{now:.2f} s", f"{now / then:.2f}"))
            print(*rows[-1], sep=" | ", flush=True)
    if commit == RELEASE:
        header = ["Work", "Version 0.2.0", "Now", "Ratio"]
        publish("against_release", table(header, rows))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--job"]:
        print(seconds_here(sys.argv[2]))
    else:
        main(*sys.argv[1:])
