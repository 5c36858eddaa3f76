"""A stated tail or memory: true statements, and wrong ones."""

import numpy as np

from stopwise import Hurst, ServiceTail, TailIndex

from ..pages import published, table
from .cases import BEYOND, FGN, FINEST, HARD, HELD_OUT, PARETO, Case
from .default_rule import RUNS, cell

TRUE = [*map(ServiceTail, (2.5, 2.3, 2.7, 3.5)), *map(TailIndex, (1.4, 1.25, 1.6))]
OTHERS = [
    (BEYOND[0], TailIndex(1.3)),
    (BEYOND[1], Hurst(0.85)),
    (BEYOND[2], TailIndex(1.5)),
    (HELD_OUT[5], TailIndex(1.8)),
]
_UNITS = {"k": 1e3, "M": 1e6}


def _row(
    case: Case, assume: object, runs: int = RUNS, **options: float
) -> tuple[list[str], list[float]]:
    ladder = case.ladder("stated", runs, assume=assume, **options)
    cells = [f"{width:g}: {cell(study)}" for width, study in ladder.items()]
    warned = max(study.warned for study in ladder.values())
    row = [case.name, f"`{assume}`", *cells, f"{warned:.1%}"]
    return row, [study.samples_median for study in ladder.values()]


_HEADER = ["Case", "Stated", "Widest", "Middle", "Narrowest", "Warned"]


def stated() -> str:
    rows, ratios, default = [], [], published("hard")
    for case, assume in zip(HARD, TRUE, strict=True):
        row, samples = _row(case, assume)
        texts = (
            x.partition("(")[2].split(",")[0].rstrip(")")
            for x in list(default[case.name].values())[1:4]
        )
        theirs = [float(x.rstrip("kM")) * _UNITS.get(x[-1], 1) for x in texts]
        rows, ratios = [*rows, row], [*ratios, *np.divide(samples, theirs)]
    rows += [_row(*pair)[0] for pair in OTHERS]
    share = np.exp(np.mean(np.log(ratios)))
    return table(_HEADER, rows) + (
        f"\n\nOver the first {len(HARD)} rows, the median samples are {share:.2f} of the default "
        "rule's, as a geometric mean."
    )


def stated_finest() -> str:
    each = zip(FINEST, TRUE, (3e8, 2e7), strict=False)
    rows = [_row(case, assume, max_samples=most)[0] for case, assume, most in each]
    return table(["Case", "Stated", "Wider", "Narrower", "Warned"], rows)


def misstated() -> str:
    wide = Case(HARD[0].name, HARD[0].source, 0.3, rungs=(0.8, 0.5, 0.3))
    trials = [
        (wide, [ServiceTail(2.5), ServiceTail(3), TailIndex(2.5)]),
        (HARD[3], [ServiceTail(2.5)]),
        (Case(PARETO.name, PARETO.source, 0.4), map(TailIndex, (1.5, 1.3, 1.8))),
        (Case(FGN.name, FGN.source, 0.7, rungs=(1.2, 0.9, 0.7)), map(Hurst, (0.8, 0.85, 0.7))),
    ]
    rows = [_row(case, x, RUNS // 2, max_samples=1e6)[0] for case, some in trials for x in some]
    return table(_HEADER, rows)
