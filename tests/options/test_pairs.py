"""Every pair of the options that bear on an interval, at every entry point.

A pair is either declared here, or the interval with both options differs from that with either
alone. A new option fails this until it has a value to try, or is listed as having no bearing.
"""

import functools
import inspect
import itertools

import numpy as np
import pytest

import stopwise

N = 600


def table(rng, n=N, shift=0.0, heavy=False):
    """No interval comes near the bounds that are tried. Local runs count if it is `heavy`."""
    c, large = rng.normal(size=n), np.minimum(rng.pareto(1.5 if heavy else 9, n), 500)
    return {"y": 9 + shift + 3 * c + (1 + shift) * large, "c": c, "z": rng.random(n)}


SIDES = {
    "w": np.random.default_rng(2).uniform(0.5, 2, N),
    "t": np.random.default_rng(3).exponential(size=N).cumsum(),
    "label": np.arange(N) % 30,
    "key": np.arange(N),
    "half": np.arange(N) // 300,
}

TRIED = {
    "confidence_level": {"confidence_level": 0.8},
    "assume": {"assume": "ordinary"},
    "bounds": {"bounds": (-2000, 2000)},
    "controls": {"controls": {"c": 0}},
    "statistic=variance": {"statistic": stopwise.Variance()},
    "statistic=function": {"statistic": stopwise.FunctionOfMeans(lambda y: y * y)},
    "statistic=quantile": {"statistic": stopwise.Quantile(0.7)},
    "statistic=shortfall": {"statistic": stopwise.ExpectedShortfall(0.5)},
    "warmup": {"warmup": 4},
    "nan_policy": {"nan_policy": "omit"},
    "method": {"method": "classical"},
    "scaling": {"scaling": "random_scaling"},
    "local_runs": {"local_runs": "independent"},
    "joint": {"joint": None},  # The opposite of the entry point's default.
    "threshold": {"threshold": 0.123},
    "independent": {"independent": True},
    "relative": {"relative": True},
    "common_random_numbers": {"common_random_numbers": False},
    "paired": {"paired": True},
    "pair_by": {"pair_by": "key"},
    "clusters": {"clusters": "label"},
    "chains": {"chains": True},
    "weights": {"weights": SIDES["w"]},
    "times": {"times": SIDES["t"]},
    "weight": {"weight": "w"},
    "time": {"time": "t"},
    "per": {"per": "w"},
    "minus": {"minus": "start"},
    "run": {"run": "half"},
}
NO_BEARING = {
    "when to stop": "width relative_width half_width relative_half_width exempt min_samples "
    "max_samples max_time goal tolerance equal_n at_most at_least vary",
    "how to run": "rng workers executor checkpoint checkpoint_interval progress on_interrupt "
    "keep_values restart_changed",
    "as another option": "copies",  # It is the scaling sectioning.
    "only on a clock": "warmup_time",  # It is tried in the tests of steady_state.
    "which values": "source systems model points values paths a b column outputs output match "
    "delimiter decimal encoding header comment table sheet where by part skip_invalid numerator "
    "denominator baseline curves trials step at after_end",
}
STATISTICS = " ".join(x for x in TRIED if x.startswith("statistic"))
REFUSED = {
    "assume": "local_runs method scaling",
    "method": "local_runs scaling",
    "controls": "clusters local_runs per statistic=quantile statistic=shortfall",
    "local_runs": f"relative {STATISTICS}",
    "clusters": f"chains per {STATISTICS}",
    "per": f"bounds weight time pair_by paired {STATISTICS}",
    "weight": "time pair_by paired",
    "time": "pair_by paired",
    "weights": "times chains",
    "times": "chains",
    "warmup": "independent",
    "nan_policy": "chains clusters controls local_runs per statistic=function time times weight "
    "weights",
}
IN_COMPARISONS = {"nan_policy": STATISTICS}
"""Also refused, where two systems are paired."""
IDLE = {
    ("nan_policy", "None"): "no value is missing here; tests/api/test_missing_values.py has gaps",
    ("assume", "bounds"): "Gaffke's interval holds for any law within the bounds",
    ("bounds", "None method statistic=quantile"): "they only cut the interval of a path, "
    "Student's, or a quantile's, which one unseen value cannot move far",
    ("chains", "bounds method statistic=quantile"): "these do not depend on the order of values",
    (
        "run",
        "bounds method statistic=quantile clusters nan_policy paired pair_by per weight",
    ): "the same, or the runs are joined end to end",
    ("independent", "None clusters method"): "it was said already, or these imply it",
    ("joint", "None statistic=function"): "there is one interval",
    ("paired", "pair_by"): "the key implies it",
    ("pair_by", "paired"): "these keys are in the order of the rows",
    ("common_random_numbers", "None"): "files have no streams",
    ("scaling", f"None bounds clusters independent paired pair_by {STATISTICS}"): "it acts through "
    "local runs, which count only where normal theory is in doubt",
}
"""An option, those beside which it may change nothing, and why. None stands for no other."""
FIXED = {"width": 1e-9, "max_samples": 1100, "rng": 1}


def _simulate(call, *given, **options):
    budget = {"max_samples": 15_000} if "local_runs" in options else {}
    return call(*given, **FIXED | budget | options)


def _select(make, **options):
    output = None if isinstance(options.get("statistic"), stopwise.FunctionOfMeans) else "y"
    fixed = {"goal": "min", "tolerance": 1e-9, "output": output, "max_samples": 4200, "rng": 1}
    return stopwise.select({"a": make(), "b": make(0.01)}, **fixed, **options)


def _solve(make, **options):
    """The intervals at the first value, whose side is plain at once."""
    is_function = isinstance(options.get("statistic"), stopwise.FunctionOfMeans)
    fixed = {"at_least": 1e9 if is_function else {"y": 1e9}, "tolerance": 1, "rng": 1}
    return stopwise.solve(make, {"shift": [0, 1]}, min_samples=N, **fixed, **options).tried


def _shaped(values, options):
    if "clusters" in options:
        values = values | {"label": SIDES["label"]}
    return {key: x.reshape(2, -1) for key, x in values.items()} if "chains" in options else values


def _monitor(values, weights=None, times=None, **options):
    monitor = stopwise.Monitor(width=1e-9, **options)
    monitor.update(_shaped(values, options), weights=weights, times=times)
    return monitor.result()


@functools.cache
def entry_points(folder, heavy):
    def draws(shift=0.0):
        return stopwise.iid(lambda rng, n: table(rng, n, shift, heavy))

    def path(shift=0.0):
        return stopwise.path(lambda rng: (table(rng, 64, shift, heavy) for _ in itertools.count()))

    tables = [table(np.random.default_rng(k), N, k, heavy) for k in (0, 1)]
    a, b = files = [folder / f"{k}-{heavy}.npy" for k in (0, 1)]
    for k, file in enumerate(files):
        columns = tables[k] | SIDES | {"start": np.random.default_rng(k).random(N)}
        np.save(file, np.rec.fromarrays(list(columns.values()), names=list(columns)))
    values, bind = tables[0], functools.partial
    data = {
        "ratio data": bind(stopwise.ratio, values["c"], values["y"]),
        "interval": lambda **x: stopwise.interval(_shaped(values, x), **x),
        "Monitor": bind(_monitor, values),
        "analyze": bind(stopwise.analyze, a, list(values)),
        "compare files": bind(stopwise.compare, a, b, column=list(values)),
    }
    return {
        **data,
        **{f"{name} independent": bind(call, independent=True) for name, call in data.items()},
        "run draws": bind(_simulate, stopwise.run, draws()),
        "run path": bind(_simulate, stopwise.run, path()),
        "compare draws": bind(_simulate, stopwise.compare, draws(1), draws()),
        "compare paths": bind(_simulate, stopwise.compare, path(1), path()),
        "ratio draws": bind(_simulate, stopwise.ratio, draws(), "c", "y"),
        "sweep": bind(_simulate, stopwise.sweep, draws, {"shift": [0]}),
        "solve": bind(_solve, draws),
        "select draws": bind(_select, draws),
        "select paths": bind(_select, path),
    }


def keywords_of(entry):
    function = getattr(stopwise, entry.split()[0])
    return {*inspect.signature(function).parameters, *["weights", "times"] * (entry == "Monitor")}


def outcome(call, entry, names):
    options = {key: x for name in names for key, x in TRIED[name].items()}
    if "joint" in options:
        options["joint"] = entry == "sweep"
    try:
        found = call(**options)
    except stopwise.InputError:
        return None
    if isinstance(found, stopwise.Selection):
        return [(x.gap_low, x.gap_high) for x in found.systems.values()]
    found = found.results[0] if isinstance(found, stopwise.Sweep) else found
    if found.error:
        return None
    one = found["y"] if isinstance(found, stopwise.Results) else found
    return f"{one.low:.12g} {one.high:.12g}", one.verdict and one.threshold


def survey(entry, folder):
    """The pairs that are refused, and those whose first option has no effect."""

    @functools.cache
    def result(names, heavy=False):
        return outcome(entry_points(folder, heavy)[entry], entry, sorted(names))

    def is_idle(name, *beside):
        both, rest = frozenset([name, *beside]), frozenset(beside)
        return all(result(both, heavy) == result(rest, heavy) for heavy in (False, True))

    names = [x for x in TRIED if x.partition("=")[0] in keywords_of(entry)]
    names = [x for x in names if result(frozenset([x]))]  # The others do not apply here.
    refused, idle = set(), {(x, "None") for x in names if is_idle(x)}
    for a, b in itertools.combinations(names, 2):
        if a.partition("=")[0] == b.partition("=")[0]:
            continue
        if result(frozenset([a, b])) is None:
            refused.add(frozenset([a, b]))
        else:
            idle |= {
                (x, y) for x, y in ((a, b), (b, a)) if (x, "None") not in idle and is_idle(x, y)
            }
    return names, refused, idle


def undeclared(entry, folder):
    names, refused, idle = survey(entry, folder)
    pairs = {frozenset([a, b]) for a, others in REFUSED.items() for b in others.split()}
    if entry.startswith("select") or entry == "compare draws":
        pairs |= {frozenset([a, b]) for a, others in IN_COMPARISONS.items() for b in others.split()}
    assert refused == {pair for pair in pairs if pair <= set(names)}
    if entry == "select paths":
        # On a path, bounds can only ease the doubt of the values' own tail, which these do not use.
        idle -= {("bounds", x) for x in ("assume", "controls", *STATISTICS.split())}
    return idle - {(a, b) for a, others in IDLE for b in others.split()}


QUICK = [
    "interval independent",
    "run draws",
    "ratio data",
    "ratio draws",
    "select draws",
]
SLOW = [
    *(
        "interval",
        "Monitor",
        "Monitor independent",
        "ratio data independent",
        "analyze",
        "analyze independent",
    ),
    *("compare files", "compare files independent", "compare draws", "compare paths"),
    *("run path", "sweep", "solve", "select paths"),
]


@pytest.mark.parametrize("entry", QUICK + [pytest.param(x, marks=pytest.mark.slow) for x in SLOW])
def test_a_pair_is_refused_or_keeps_both_effects(entry, tmp_path):
    assert undeclared(entry, tmp_path) == set()


def test_every_entry_point_and_option_is_tried(tmp_path):
    assert set(QUICK + SLOW) == entry_points(tmp_path, False).keys()
    known = {*" ".join(NO_BEARING.values()).split(), *(x.partition("=")[0] for x in TRIED)}
    assert {name for entry in QUICK + SLOW for name in keywords_of(entry)} <= known


def test_an_option_that_is_dropped_would_be_noticed(tmp_path, monkeypatch):
    monkeypatch.setattr("stopwise.stopping.views.single.within_bounds", lambda series: series)
    assert ("bounds", "controls") in undeclared("select draws", tmp_path)
