"""Calls whose results, printed text and exit codes are recorded, to show that a change moves none.

`python tests/recorded.py FILE` records them all. Do that before and after a change, and compare the
files. test_recorded.py holds the `QUICK` ones against a fixture.
"""

import contextlib
import hashlib
import itertools
import json
import os
import re
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import stopwise as sw
from stopwise import models


def draws(scale=1.0):
    return sw.iid(lambda rng, n: rng.exponential(scale, n))


def days(scale=1.0):
    return sw.replications(lambda rng: {"wait": rng.exponential(scale), "cost": 5 + rng.random()})


def seeded(scale=1.0):
    return sw.replications(lambda x: np.random.default_rng(x).normal(scale), seeded=True)


def generator(scale=1.0):
    def values(rng):
        x = 0.0
        while True:
            x = 0.5 * x + rng.normal(1, scale)
            yield x

    return sw.path(values)


def failing(scale=1.0):
    return sw.replications(lambda rng: scale / int(rng.random() > 0.02) * rng.normal())


def bad(scale=1.0):
    return sw.replications(lambda rng: rng.normal() if rng.random() > 0.02 * scale else np.nan)


def ending(scale=1.0):
    return sw.path(lambda rng: iter(rng.normal(0, scale, 700)))


def queue(scale=1.0):
    return models.mm1(0.5 * scale)


SOURCES = {x.__name__: x for x in (draws, days, seeded, generator, failing, bad, ending, queue)}
VALUES = np.sin(np.arange(3000.0) ** 2)
TABLE = {"a": VALUES, "b": VALUES**2}


def run(kind, **options):
    return sw.run(SOURCES[kind](), **{"width": 0.2, "rng": 1} | options)


def sweep(kind, **options):
    return sw.sweep(SOURCES[kind], {"scale": [0.8, 1.0]}, **{"width": 0.3, "rng": 1} | options)


def select(kind, **options):
    systems = {scale: SOURCES[kind](scale) for scale in (0.7, 1.0, 1.05)}
    output = "wait" if kind == "days" else None
    return sw.select(systems, goal="min", tolerance=0.1, output=output, rng=1, **options)


def compare(kind, **options):
    a, b = (SOURCES[kind](scale) for scale in (0.8, 1.0))
    return sw.compare(
        a, b, **{"width": 0.1, "rng": 1, "exempt": ["cost"] * (kind == "days")} | options
    )


def resumed(call, kind):
    with contextlib.suppress(sw.InputError):
        call(kind, max_samples=45, checkpoint="saved")
    return call(kind, checkpoint="saved")


def monitored():
    monitor = sw.Monitor(width=0.1)
    monitor.update(VALUES)
    return monitor.result()


def command(*words):
    Path("values.csv").write_text("a,b\n" + "".join(f"{x},{x * x}\n" for x in VALUES[:300]))
    Path("model.py").write_text(
        "import stopwise\nbroken = stopwise.replications(lambda rng: 1 / int(rng.random() > 0.02))"
    )
    done = subprocess.run(
        [sys.executable, "-m", "stopwise", *words], capture_output=True, text=True, timeout=120
    )
    ours = [line for line in done.stderr.splitlines() if line.startswith("stopwise")]
    files = {x.name: _without_pictures(x.read_text("utf-8")) for x in Path().glob("out.*")}
    return {"code": done.returncode, "printed": done.stdout, "errors": ours, "files": files}


CALLS = {}
for _call in (run, sweep, select, compare):
    for _kind in SOURCES:
        _name = f"{_call.__name__} {_kind}"
        CALLS[_name] = partial(_call, _kind)
        CALLS[f"{_name}, resumed"] = partial(resumed, _call, _kind)
        CALLS[f"{_name}, out of samples"] = partial(_call, _kind, max_samples=150)
        if _kind in ("draws", "days", "generator", "failing"):
            CALLS[f"{_name}, two workers"] = partial(_call, _kind, workers=2)
for _name, _options in {
    "classical": {"method": "classical"},
    "algorithm1": {"method": sw.Algorithm1(nu=1.0), "max_samples": 1e5},
    "self-tuned": {"method": "algorithm1"},
    "oracle": {"method": sw.Oracle(-2, 2)},
    "ordinary": {"assume": "ordinary"},
    "sections": {"scaling": "sectioning"},
    "local runs": {"local_runs": "independent"},
    "statistics": {"statistic": [sw.Mean(), sw.Quantile(0.9), sw.StandardDeviation()]},
    "threshold": {"threshold": 0.1, "width": None},
    "kept": {"keep_values": True},
    "bounds": {"bounds": (0, None)},
}.items():
    for _call, _kind in ((run, "draws"), (run, "queue"), (sweep, "queue")):
        CALLS[f"{_call.__name__} {_kind}, {_name}"] = partial(_call, _kind, **_options)
CALLS |= {
    "plan": partial(sw.plan, models.normal(), width=1e-3, rng=1),
    "ratio": partial(sw.ratio, days(), "wait", "cost", width=0.05, rng=1),
    "controls": partial(run, "days", controls={"cost": 5.5}),
    "study": partial(sw.study, models.normal(), width=0.2, runs=5, workers=1, rng=1),
    "ladder": partial(
        sw.study, queue(), widths=[0.6, 0.3, 0.01, 0.005], max_samples=2e4, runs=3, workers=1, rng=1
    ),
    "interval": partial(sw.interval, VALUES),
    "interval of a table": partial(sw.interval, TABLE, independent=True, width=0.04),
    "interval of chains": partial(sw.interval, VALUES.reshape(3, -1), chains=True),
    "interval of clusters": partial(sw.interval, VALUES, clusters=np.arange(3000) // 100),
    "compare pairs": partial(sw.compare, *TABLE.values(), paired=True),
    "monitor": monitored,
}


def ward(rng, nurses=3, shift="day"):
    """Outputs of several kinds: one is constant, and one is the same in every scenario."""
    wait = rng.exponential(30) / nurses + len(shift)
    return {"wait": wait, "late": float(wait > 20), "cost": 5.0 * nurses, "rain": rng.normal(3)}


def patchy(rng, nurses=3):
    wait = rng.exponential(30) / nurses
    return {"wait": wait if wait > 2 else np.nan, "rain": rng.normal(3)}


def wide(rng, nurses=3):
    values = rng.exponential(size=14) + rng.normal(size=14) / nurses
    return {f"output {k}": x for k, x in enumerate(values)}


def walk(rng, nurses=3):
    steps = rng.exponential(size=12)
    return {"total": np.append(0, steps.cumsum() / nurses), "last": steps + 1}


def study(model, points=None, wrap=sw.replications, **options):
    points = points or {"nurses": [3, 4, 5]}
    return sw.sweep(wrap(model), points, **{"relative_width": 0.3, "rng": 1} | options)


def recorded(columns, **options):
    rng, lines = np.random.default_rng(1), ["size,arm,seed,step,wait,cost"]
    for size, arm, seed, step in itertools.product((5, 10), "ab", range(30), range(3)):
        lines.append(f"{size},{arm},{seed},{step},{rng.exponential(size)},{rng.normal(9)}")
    Path("runs.csv").write_text("\n".join(lines))
    return sw.analyze("runs.csv", columns, **options)


_RATIO = sw.FunctionOfMeans(lambda wait, rain: wait / rain)
_STATISTICS = [sw.Mean(), sw.Quantile(0.5), sw.StandardDeviation()]
_WARD = partial(study, ward, exempt=["cost"])
_ONE_ROW = {"where": {"size": 5, "step": 0}, "by": "arm", "baseline": "a"}
TABLES = {
    "baseline": partial(_WARD, baseline=3),
    "baseline, unequal n": partial(_WARD, baseline=4, equal_n=False),
    "baseline, joint": partial(_WARD, baseline=3, joint=True, max_samples=300),
    "baseline, giving up": partial(study, ward, baseline=3),
    "baseline, two parameters": partial(
        _WARD,
        {"nurses": [3, 4], "shift": ["day", "night"]},
        baseline={"nurses": 3, "shift": "day"},
    ),
    "baseline, a function": partial(study, ward, baseline=3, statistic=_RATIO),
    "baseline, controls": partial(_WARD, baseline=3, controls={"rain": 3}),
    "baseline, statistics": partial(study, patchy, statistic=_STATISTICS, nan_policy="omit"),
    "baseline, missing values": partial(study, patchy, baseline=3, nan_policy="omit"),
    "baseline, long": partial(study, patchy, baseline=3, nan_policy="omit", relative_width=0.04),
    "baseline, many outputs": partial(study, wide, baseline=3),
    "baseline, curves": partial(study, walk, wrap=sw.curves, baseline=3),
    "equal n, threshold": partial(_WARD, equal_n=True, threshold={"wait": 9}),
    "curves, joint": partial(study, walk, wrap=sw.curves, joint=True),
    "one curve": partial(sw.run, sw.curves(walk), relative_width=0.1, rng=1),
    "many outputs": partial(sw.run, sw.replications(wide), width=0.2, threshold=1.3, rng=1),
    "compare with missing values": partial(
        sw.compare,
        *(sw.replications(partial(patchy, nurses=k)) for k in (3, 4)),
        nan_policy="omit",
        width=1,
        rng=1,
    ),
    "groups": partial(recorded, "wait", by="arm", independent=True),
    "groups of a number": partial(recorded, ["wait", "cost"], by=["size", "arm"], independent=True),
    "recorded pairs": partial(recorded, ["wait", "cost"], pair_by="seed", **_ONE_ROW),
    "recorded samples": partial(recorded, "wait", **_ONE_ROW),
    "recorded curves": partial(recorded, "wait", by=["size", "arm"], run="seed", step="step"),
}
CALLS |= TABLES
_COMMANDS = "run sweep plan study select compare watch replicate analyze columns"
_PROGRAM = f"-- {sys.executable} -Sc print({{seed}}%7)"
for _line in (
    "run mm1 --load 0.5 --width 0.3 --seed 1",
    "run normal --width 0.3 --seed 1 --json --save-values out.csv --report out.html --title T",
    "run normal --width 0.1 --max-samples 500 --seed 1",
    "run model.py:broken --width 0.001 --seed 1",
    "run normal",
    "sweep mm1 --vary load=0.3,0.5 --width 0.3 --seed 1 --csv out.csv --report out.html",
    "select mm1 --vary load=0.3,0.5 --goal min --tolerance 0.1 --seed 1 --report out.html",
    "compare normal exponential --fail-if below --seed 1",
    "study normal --width 0.3 --runs 4 --workers 1 --seed 1 --json",
    "analyze values.csv --column a --column b --width 0.01",
    "columns values.csv",
    "models",
    f"replicate --width 3 --seed 1 {_PROGRAM}",
    f"replicate --width 3 --seed 1 --workers 2 {_PROGRAM}",
    *(f"{name} --help" for name in _COMMANDS.split()),
):
    CALLS[f"stopwise {_line.replace(sys.executable, 'python')}"] = partial(command, *_line.split())

QUICK = [
    *(f"{call} {kind}" for call in ("run", "sweep", "select") for kind in ("days", "queue")),
    *(f"{call} generator, resumed" for call in ("run", "sweep", "select")),
    "run draws, out of samples",
    "run draws, algorithm1",
    "compare draws",
    "ladder",
    "interval of chains",
    "stopwise run normal --width 0.1 --max-samples 500 --seed 1",
]


def _without_pictures(page):
    return re.sub(r"base64,[^\"]+", lambda x: hashlib.sha256(x[0].encode()).hexdigest(), page)


def _steady(found):
    """Without the version and the forecasts of time."""
    if isinstance(found, dict):
        return {key: _steady(x) for key, x in found.items() if key not in ("seconds", "version")}
    if isinstance(found, list):
        return list(map(_steady, found))
    if not isinstance(found, str):
        return found
    time = r"(under\s+)?[\d.,e+]+\s+(s|min|h|days|years)"
    found = re.sub(
        rf";\s+{time}\s+more(\s+of\s+simulating)?(\s+\({time}\s+to\s+{time}\))?", "", found
    )
    found = re.sub(r"\),\s+for", "), for", found)  # The times decide where that line breaks.
    return found.replace(sw.__version__, "VERSION")


def record(name, pages=False):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        try:
            result, found = CALLS[name](), {}
        except sw.InputError as error:
            result, found = error.result, {"error": str(error)}
        if isinstance(result, dict):
            found |= result
        elif result is not None:
            found |= {"fields": result.to_dict(), "printed": str(result)}
            if pages and hasattr(result, "write_report"):
                found["in a notebook"] = result._repr_html_()
                found["frame"] = result.to_frame().to_csv()
                if hasattr(result, "table"):
                    found["table"] = result.table().to_csv()
                if name in QUICK or name in TABLES or name.endswith(("failing", "table")):
                    result.write_report("page")
                    found["page"] = _without_pictures(Path("page").read_text("utf-8"))
        return _steady(found)


if __name__ == "__main__":
    os.environ["COLUMNS"] = "100"
    names = QUICK if "--quick" in sys.argv else CALLS
    everything = {name: record(name, pages=names is CALLS) for name in names}
    Path(sys.argv[1]).write_text(json.dumps(everything, indent=1) + "\n", "utf-8")
