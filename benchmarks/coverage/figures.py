"""The paper's claims, checked in pictures, and the picture in the README."""

from dataclasses import replace

import numpy as np
import scipy.stats
from matplotlib.figure import Figure

import stopwise
from stopwise import models
from stopwise.stats.calibration.limits import limit_quantile

from ..pages import ROOT, published, short, table
from .baselines import peer_cell, terminal
from .cases import QUEUE, Case, on_all_cores, sampler
from .default_rule import cell

COLOURS = ("#1f5f99", "#c4532d", "#777777", "#2e7d4f")


def _axes(size=(6.5, 4), **labels):
    axes = Figure(figsize=size, layout="constrained").subplots()
    axes.spines[["top", "right"]].set_visible(False)
    axes.set(**labels)
    return axes


def _save(axes, name: str, **legend) -> None:
    (axes.figure if legend else axes).legend(frameon=False, **legend)
    axes.figure.savefig(
        ROOT / "docs" / "figures" / f"{name}.png", dpi=110, metadata={"Software": None}
    )


def _rule(c: float) -> stopwise.Oracle:
    return stopwise.Oracle(-c / 2, c / 2, nu=1e-9, min_samples=20)


def stopping_time() -> str:
    axes = _axes(xscale="log", yscale="log", xlabel="width, with c = 1", ylabel="stopping time")
    trials = [
        ("normal", models.normal(), 0.5, np.geomspace(0.05, 0.003, 5)),
        ("Pareto(1.5)", models.pareto(), 2 / 3, np.geomspace(0.15, 0.025, 5)),
    ]
    rows = []
    for (name, source, h, widths), colour in zip(trials, COLOURS, strict=False):
        times = [
            terminal(source, source.mean, w, _rule(1), (name, i), 300)[0]
            for i, w in enumerate(widths)
        ]
        low, median, high = np.quantile(times, [0.1, 0.5, 0.9], axis=1)
        axes.fill_between(widths, low, high, color=colour, alpha=0.2, linewidth=0)
        axes.plot(widths, median, "o", color=colour, label=f"{name}: median, and 10% to 90%")
        theory = median[-1] * (widths / widths[-1]) ** (-1 / (1 - h))
        axes.plot(widths, theory, "--", color=colour, label=f"slope {-1 / (1 - h):.0f}")
        slope = np.polyfit(np.log(widths), np.log(median), 1)[0]
        spread = f"{high[0] / low[0]:.2f}, {high[-1] / low[-1]:.2f}"
        rows.append([name, f"{-1 / (1 - h):.0f}", f"{slope:.2f}", spread])
    _save(axes, "stopping_time")
    return table(
        ["Source", "Slope in theory", "Measured", "90% / 10% at the widest, narrowest"], rows
    )


def terminal_law() -> str:
    source = models.stable(1.5, 1)

    def fixed(seed):
        x = sampler(source, seed)(10_000)
        return x.mean() * len(x) ** 0.5 / x.std()

    laws = {
        f"stopped, c = {c}": terminal(source, 0, 0.12, _rule(c), ("law", c), 2000)[1]
        for c in (1, 2)
    }
    laws["fixed n = 10,000"] = np.array(on_all_cores(fixed, "fixed law", 2000))
    axes = _axes(xlabel="self-normalised statistic", ylabel="distribution function", xlim=(-7, 3))
    rows = []
    for (name, law), colour in zip(laws.items(), COLOURS, strict=False):
        axes.ecdf(law, color=colour, label=name)
        test = scipy.stats.ks_2samp(law, laws["stopped, c = 1"])
        quantiles = ", ".join(f"{q:.2f}" for q in np.quantile(law, [0.025, 0.5, 0.975]))
        rows.append(
            [name, quantiles, f"{test.statistic:.3f} (p = {test.pvalue:.2g})" if rows else "-"]
        )
    _save(axes, "terminal_law")
    return table(["Statistic", "2.5%, 50%, 97.5%", "Kolmogorov distance from the first"], rows)


def oracle_for(law: str, h: float, nu: float, side: str) -> stopwise.Oracle:
    """With the limit law's quantiles. Those of the symmetric law are simulated here."""
    long, short_side = (limit_quantile(law, x, 0.95, True) for x in (h, 0.5))
    if side == "both":
        found = terminal(models.stable(1 / h), 0, 0.12, _rule(1), "symmetric", 1000)[1]
        long = short_side = float(np.quantile(np.abs(found), 0.95))
    return stopwise.Oracle(*((-short_side, long) if side == "lower" else (-long, short_side)), nu)


_EXAMPLES = [
    ("Symmetric stable(1.5)", models.stable(), "independent", "both", (0.6, 0.3, 0.15, 0.08), 2e6),
    ("Pareto(1.5)", models.pareto(), "independent", "upper", (0.6, 0.3, 0.15), 2e6),
    ("Moving average", models.moving_average(), "path", "upper", (0.9, 0.6, 0.4), 4e5),
    (
        "Stochastic approximation",
        models.stochastic_approximation(),
        "independent",
        "lower",
        (0.6, 0.3, 0.15),
        4e5,
    ),
    ("M/G/1, Pareto(3) service", models.mg1(), "path", "upper", (0.2, 0.1, 0.05), 4e5),
]
"""All have h = 2/3, so nu must be below 3."""


def shrinking_width() -> str:
    whole, rows = Figure(figsize=(11, 3), layout="constrained"), []
    panels = whole.subplots(1, len(_EXAMPLES), sharey=True)
    for axes, (name, source, law, side, widths, budget) in zip(panels, _EXAMPLES, strict=True):
        rules = {
            "oracle rule": oracle_for(law, 2 / 3, 2.8, side),
            "Algorithm 1, nu 2.8": stopwise.Algorithm1(0.75, 2.8, 2),
        }
        for k, (label, method) in enumerate(rules.items()):
            options = {"method": method, "max_samples": budget}
            studies = [Case(name, source, w).study(f"{label} {w}", 100, **options) for w in widths]
            axes.plot(widths, [s.coverage for s in studies], "o-", color=COLOURS[k], label=label)
            cells = (f"{w}: {cell(s)}" for w, s in zip(widths, studies, strict=True))
            rows.append([name * (not k), label, "; ".join(cells)])
        axes.axhline(0.95, color="black", linewidth=0.8)
        axes.set(xscale="log", xlabel="width", ylim=(0, 1.02))
        axes.set_title(name, fontsize="medium")
        axes.set_xticks(widths, map(str, widths))
        axes.minorticks_off()
        axes.invert_xaxis()
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("coverage")
    lines = panels[0].get_legend_handles_labels()[0]
    _save(panels[0], "shrinking_width", handles=lines, loc="outside lower center", ncols=2)
    return table(["Example", "Rule", "Width: coverage (median samples)"], rows)


FURTHER = [
    (0, None, 0.5, (0.3, 0.15, 0.08), 2e7),
    (0, None, 0.75, (0.04,), 2e7),
    (1, None, 0.75, (0.15, 0.1), 4e7),
    (2, "sum_of_squares", 0.75, (0.4,), 1e7),
    (3, None, 0.75, (0.15,), 1e7),
    (4, None, 0.75, (0.1, 0.05), 1e7),
]
"""The example's place, a scaling other than the default, r, the widths and the budget."""


def further() -> str:
    """Algorithm 1 as printed, with budgets that most of its runs can keep."""
    rows = []
    for place, scaling, r, widths, budget in FURTHER:
        name, source = _EXAMPLES[place][:2]
        method = stopwise.Algorithm1(r, 2.8, 2)
        options = {"method": method, "scaling": scaling, "max_samples": budget}
        cells = (
            f"{w}: {cell(Case(name, source, w).study(f'{r} {w}', 100, **options))}" for w in widths
        )
        title = f"{name}, {scaling.replace('_', ' ')}" if scaling else name
        rows.append([title, r, short(budget), "; ".join(cells)])
    return table(["Example", "r", "Budget", "Width: coverage (median samples)"], rows)


def headline() -> str:
    """The paper's queue. Our row is the one in the table of ladders."""
    ours = list(published("hard")[QUEUE.name].values())[1:4]
    rules = {
        "stopwise": [text.partition(": ")[2] for text in ours],
        "kim-convergence": [
            peer_cell(replace(QUEUE, width=w), "heidel_welch") for w in QUEUE.rungs
        ],
        "classical rule": list(map(cell, QUEUE.ladder("queue", 1000, method="classical").values())),
    }
    axes = _axes(xlabel="width asked for", ylabel="share of 95% intervals that hold the mean")
    axes.set(ylim=(0, 1.02), xscale="log", title="M/G/1 queue with Pareto(2.5) service times")
    axes.set_xticks(QUEUE.rungs, map(str, QUEUE.rungs))
    axes.minorticks_off()
    axes.invert_xaxis()
    axes.axhline(0.95, color="black", linewidth=0.8)
    for (rule, cells), colour in zip(rules.items(), COLOURS, strict=False):
        axes.plot(QUEUE.rungs, [float(x.split()[0]) for x in cells], "o-", color=colour, label=rule)
    _save(axes, "coverage", loc="outside lower center", ncols=3)
    return table(["Width", *rules], zip(QUEUE.rungs, *rules.values(), strict=True))
