"""Time stopwise beside what it must keep up with, and write the tables of docs/performance.md.

Run `python -m benchmarks.speed` on an idle machine. Each pair is timed in turn, and the best of
each is kept.
"""

import compileall
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

import stopwise

from . import peers
from .pages import publish, table

CHUNK = 2**16
Row = tuple[str, str, str]


def best(*functions: Callable[[], object], repeats: int = 3) -> list[float]:
    def seconds(function: Callable[[], object]) -> float:
        began = time.perf_counter()
        if getattr(result := function(), "error", None):
            raise SystemExit(f"the run failed, so it gives no figure:\n{result}")
        return time.perf_counter() - began

    return np.min([[seconds(f) for f in functions] for _ in range(repeats)], axis=0).tolist()


def versus(ours: float, theirs: float, unit: str = "s") -> str:
    return f"{ours / theirs:.2f} times ({ours:.3g} {unit} against {theirs:.3g} {unit})"


def timings(rows: list[Row]) -> str:
    """The table for the docs. Our own targets are for the terminal only."""
    print(table(["Measure", "Target", "Measured"], rows))
    return table(["Measure", "Measured"], [(name, measured) for name, _, measured in rows])


def pareto(rng: np.random.Generator, n: int) -> np.ndarray:
    return rng.pareto(1.5, n)


def pareto_path(rng: np.random.Generator) -> Iterator[np.ndarray]:
    while True:
        yield pareto(rng, CHUNK)


def draw_alone() -> None:
    rng = np.random.default_rng(0)
    for _ in range(10**8 // CHUNK + 1):
        pareto(rng, CHUNK)


def overhead() -> Iterator[Row]:
    def runner(source: stopwise.Source) -> Callable[[], object]:
        return lambda: stopwise.run(source, width=1e-9, max_samples=1e8, rng=0)

    alone, draws, path = best(
        draw_alone, runner(stopwise.iid(pareto)), runner(stopwise.path(pareto_path))
    )
    yield (
        "`run` on 1e8 Pareto draws, against drawing them alone",
        "at most 1.15 times",
        versus(draws, alone),
    )
    yield "the same as a path", "at most 1.5 times", versus(path, alone)


def looks() -> Iterator[Row]:
    paths = lfilter([1], [1, -0.5], np.random.default_rng(0).normal(size=(200, 1000)))
    (seconds,) = best(lambda: [stopwise.interval(x) for x in paths])
    yield "`interval` on 1,000 values of a path", "at most 4.7 ms", f"{5 * seconds:.1f} ms"
    queue = stopwise.models.mm1(0.9)
    stops = [stopwise.run(queue, width=2, rng=seed).n_total for seed in range(40)]

    def with_looks() -> None:
        for seed in range(len(stops)):
            stopwise.run(queue, width=2, rng=seed)

    def without() -> None:
        for seed, n in enumerate(stops):
            stopwise.run(queue, width=2, rng=seed, max_samples=n, min_samples=n)

    whole, rest = (1e3 * x / len(stops) for x in best(with_looks, without))
    yield (
        "the interim checks of M/M/1 at width 2, against that run with one check",
        "at most 0.7 times",
        versus(whole - rest, rest, "ms"),
    )


def monitor_rate() -> Iterator[Row]:
    values = pareto(np.random.default_rng(0), 2**24).reshape(-1, CHUNK)
    for independent, name, target in ((True, "independent values", 50), (False, "a path", 25)):

        def feed(independent: bool = independent) -> None:
            monitor = stopwise.Monitor(width=1e-9, independent=independent)
            for chunk in values:
                monitor.update(chunk)

        rate = values.size / best(feed)[0] / 1e6
        yield (
            f"`Monitor` on {name}, in arrays",
            f"{target} million a second",
            f"{rate:.0f} million a second",
        )


class Welford:
    def __init__(self) -> None:
        self.n, self.mean, self.squares = 0, 0.0, 0.0

    def update(self, x: float) -> None:
        self.n += 1
        gap = x - self.mean
        self.mean += gap / self.n
        self.squares += gap * (x - self.mean)


def single_floats() -> Iterator[Row]:
    values = pareto(np.random.default_rng(0), 10**6).tolist()

    def feed(update: Callable[[float], object]) -> None:
        for x in values:
            update(x)

    times = best(lambda: feed(stopwise.Monitor(width=1e-9).update), lambda: feed(Welford().update))
    text = versus(*(t * 1e3 for t in times), "ns")
    yield "`Monitor.update` with one float, against a Welford update", "at most 3 times", text


def other_packages() -> Iterator[Row]:
    rng, width = np.random.default_rng(0), 0.003

    def each(run: Callable[[], int]) -> float:
        began = time.perf_counter()
        count = run()
        return (time.perf_counter() - began) / count * 1e9

    def in_turn(theirs: Callable[[], int], source: stopwise.Source, repeats: int) -> str:
        def ours() -> int:
            return stopwise.run(source, width=width).n_total

        return versus(*np.median([(each(theirs), each(ours)) for _ in range(repeats)], 0), "ns")

    def take(n: int) -> np.ndarray:
        return rng.normal(size=n)

    def path(_: object) -> Iterator[np.ndarray]:
        while True:
            yield take(CHUNK)

    text = in_turn(
        lambda: peers.qmcpy_interval(take, width)[2], stopwise.iid(lambda _, n: take(n)), 9
    )
    yield "QMCPy's time for each observation, against ours", "over 1", text
    for method in peers.KIM_METHODS:
        repeats = 1 if method == "uncorrelated_sample" else 9
        text = in_turn(
            lambda m=method: peers.kim_interval(take, width, m, 10**7)[2],
            stopwise.path(path),
            repeats,
        )
        yield f"kim-convergence's, with `{method}`", "10 times or more", text


def busy(rng: np.random.Generator, seconds: float = 0.01) -> float:
    end = time.thread_time() + seconds
    while time.thread_time() < end:
        pass
    return rng.exponential()


def one_worker_versus_two(replication: Callable[[np.random.Generator], float]) -> str:
    source = stopwise.replications(replication)
    runs = (lambda w=w: stopwise.run(source, width=0.1, rng=0, workers=w) for w in (1, 2))
    return versus(*best(*runs))


def workers() -> Iterator[Row]:
    yield (
        "1 worker's time on 10 ms replications, against 2 workers'",
        "1.8 times or more",
        one_worker_versus_two(busy),
    )


def large_model() -> Iterator[Row]:
    data = np.random.default_rng(0).random(12_500_000)
    measured = one_worker_versus_two(lambda rng: busy(rng) + data[rng.integers(len(data))])
    yield "the same, with 100 MB of data in the model", "1.7 times or more", measured


def many_chains() -> Iterator[Row]:
    import arviz

    draws = lfilter([1], [1, -0.5], np.random.default_rng(0).normal(size=(4, 1000, 1000)), axis=1)
    posterior = arviz.from_dict({"theta": draws})
    times = best(lambda: stopwise.interval(posterior), lambda: arviz.summary(posterior))
    yield (
        "1,000 parameters of 4 by 1,000 draws, against ArviZ's `summary`",
        "at most 1 time",
        versus(*times),
    )


def scenario_study() -> Iterator[Row]:
    def day(rng: np.random.Generator, nurses: int) -> dict[str, float]:
        values = rng.exponential(size=20) + busy(rng, 0.005) / nurses
        return {f"output {k}": x for k, x in enumerate(values.tolist())}

    def study() -> stopwise.Sweep:
        source, grid = stopwise.replications(day), {"nurses": range(1, 11)}
        return stopwise.sweep(source, grid, baseline=1, relative_half_width=0.17, rng=0)

    count, rng = study().n_total, np.random.default_rng(0)
    times = best(study, lambda: [day(rng, 1) for _ in range(count)], repeats=2)
    yield (
        f"10 scenarios, 20 outputs and {count // 10} replications of 5 ms, against the simulator",
        "at most 1.2 times",
        versus(*times),
    )


def curve() -> Iterator[Row]:
    def walk(rng: np.random.Generator) -> np.ndarray:
        return rng.exponential(size=200).cumsum()

    def run(source: stopwise.Source, joint: bool) -> Callable[[], object]:
        return lambda: stopwise.run(source, relative_width=0.01, joint=joint, rng=0)

    last = stopwise.replications(lambda rng: walk(rng)[-1])
    alone, *bands = best(run(last, False), *(run(stopwise.curves(walk), x) for x in (False, True)))
    for name, seconds in zip(("each step", "the whole curve"), bands, strict=True):
        yield (
            f"a curve of 200 steps with a band for {name}, against its last step alone",
            "at most 10 times",
            versus(seconds, alone),
        )


def time_forecasts() -> Iterator[Row]:
    for name, source, width in (
        ("normal draws", stopwise.models.normal(), 4e-4),
        ("replications", stopwise.replications(lambda rng: rng.normal(size=9999).max()), 0.007),
    ):
        likely = stopwise.plan(source, width=width, rng=0).forecast.seconds[1]
        (taken,) = best(lambda s=source, w=width: stopwise.run(s, width=w, rng=1), repeats=1)
        yield (
            f"time that `plan` forecasts for {name}, against the time taken",
            "none",
            versus(likely, taken),
        )


def python(*arguments: str, **environment: str) -> str:
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, check=True, capture_output=True, text=True, env=os.environ | environment
    ).stdout


_SCALE = """
import re, sys, time, stopwise
source = stopwise.iid(lambda rng, n: rng.pareto(1.5, n))
stopwise.run(source, width=1e-9, max_samples=1e5)
began = time.perf_counter()
stopwise.run(source, width=1e-9, max_samples=float(sys.argv[1]), rng=0)
print(time.perf_counter() - began)
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def scale() -> Iterator[Row]:
    (small, small_kb), (large, large_kb) = (
        map(float, python("-c", _SCALE, n).split()) for n in ("1e8", "1e9")
    )
    yield "time for 1e9 observations, against 1e8", "at most 11 times", versus(large, small)
    yield (
        "peak memory, the same",
        "equal, under 400 MB",
        versus(large_kb / 1024, small_kb / 1024, "MB"),
    )


def quantile() -> Iterator[Row]:
    script = _SCALE.replace("width=", "statistic=stopwise.Quantile(0.99), width=")
    alone = min(best(draw_alone))
    script = script.replace("max_samples=1e5", "max_samples=3e5")
    (small, _), (large, large_kb) = (
        map(float, python("-c", script, n).split()) for n in ("1e7", "1e8")
    )
    yield (
        "a quantile of 1e8 Pareto draws, against drawing them alone",
        "at most 1.8 times",
        versus(large, alone),
    )
    yield "the same, against 1e7", "at most 11 times", versus(large, small)
    yield "its peak memory", "under 400 MB", f"{large_kb / 1024:.0f} MB"


def variance() -> Iterator[Row]:
    script = _SCALE.replace("width=", "statistic=stopwise.Variance(), width=")
    runs = [list(map(float, python("-c", script, "1e8").split())) for _ in range(3)]
    (seconds, kb), (alone,) = min(runs), best(draw_alone)
    yield (
        "a variance of 1e8 draws, against drawing them alone",
        "at most 1.6 times",
        versus(seconds, alone),
    )
    yield "its peak memory", "under 400 MB", f"{kb / 1024:.0f} MB"


_FIRST_JOBS = {
    "`interval` of 30 values": (
        1.5,
        "-c",
        "import numpy, stopwise; print(stopwise.interval(numpy.sin(range(30)), independent=True))",
    ),
    "a sweep of 3 points of replications": (
        2,
        "-c",
        "import stopwise as s; model = lambda k: s.replications(lambda rng: rng.exponential(k)); "
        "print(s.sweep(model, {'k': [1, 2, 3]}, relative_width=0.4, rng=1))",
    ),
    "`analyze` of a 50,000-row CSV": (2.5, "-m", "stopwise", "analyze", "{}", "--column", "wait"),
    "`run mg1 --width 0.1`": (2.5, "-m", "stopwise", "run", "mg1", "--width", "0.1", "--seed", "0"),
}


def start_up() -> Iterator[Row]:
    """In processor time. Nothing is cached between runs, so a first run is like any other."""

    def seconds(*arguments: str) -> float:
        before = sum(os.times()[2:4])
        python(*arguments, OPENBLAS_NUM_THREADS="1")
        return sum(os.times()[2:4]) - before

    compileall.compile_dir(Path(stopwise.__file__).parent, quiet=1)  # As pip does on installing.
    with tempfile.TemporaryDirectory() as folder:
        rows = enumerate(np.random.default_rng(0).exponential(size=50_000))
        (path := Path(folder, "run.csv")).write_text(
            "step,wait\n" + "".join(f"{k},{x:.6f}\n" for k, x in rows)
        )
        for name, (target, *words) in _FIRST_JOBS.items():
            job = [str(path) if word == "{}" else word for word in words]
            pairs = [
                (seconds(*job), seconds("-c", "import numpy, scipy.special")) for _ in range(5)
            ]
            yield (
                f"a new process for {name}, against importing NumPy and `scipy.special`",
                f"at most {target} times",
                versus(*np.median(pairs, axis=0)),
            )


def text_files() -> Iterator[Row]:
    values = pareto(np.random.default_rng(0), 10**5)
    layouts = (
        ("one column", "wait", "{1:.6f}"),
        ("a two-column CSV", "id,wait", "{0},{1!r}"),
        ("aligned columns", "id wait", "{0:8} {1:14.6f}"),
    )
    for name, header, row in layouts:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "values.txt")
            path.write_text(
                header
                + "\n"
                + "".join(row.format(*x) + "\n" for x in enumerate(values.tolist())) * 100
            )
            (seconds,) = best(lambda path=path: stopwise.analyze(path, "wait"), repeats=3)
        yield (
            f"`analyze` on 1e7 rows of {name}",
            "5 million a second",
            f"{10 / seconds:.1f} million a second",
        )


_BASE = """
import sys, time
sys.modules["pyarrow"] = None
import stopwise
began = time.perf_counter()
stopwise.analyze(sys.argv[1], "wait")
print(time.perf_counter() - began)
"""


def text_without_extras() -> Iterator[Row]:
    rows = enumerate(pareto(np.random.default_rng(0), 10**6).tolist())
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "values.csv")
        path.write_text("id,wait\n" + "".join(f"{k},{x!r}\n" for k, x in rows))
        ours = min(float(python("-c", _BASE, str(path))) for _ in range(3))
        (theirs,) = best(lambda: np.loadtxt(path, delimiter=",", skiprows=1))
    name = "`analyze` on 1e6 rows of a two-column CSV in the base install, against `numpy.loadtxt`"
    yield name, "at most 3 times", versus(ours, theirs)


def main() -> None:
    measures = (
        overhead,
        looks,
        monitor_rate,
        single_floats,
        other_packages,
        workers,
        large_model,
        many_chains,
        scenario_study,
        curve,
        time_forecasts,
        scale,
        quantile,
        variance,
        start_up,
        text_files,
        text_without_extras,
    )
    if names := sys.argv[1:]:
        for name in names:
            print(*globals()[name](), sep="\n")
        return
    publish("speed", timings([row for m in measures for row in m()]))
    print(platform.platform(), os.cpu_count(), "cores")


if __name__ == "__main__":
    main()
