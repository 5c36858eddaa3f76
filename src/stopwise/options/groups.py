"""The options of the ways in. Those for reading files are in `reading`."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypedDict

from .._utils.checks import count
from . import checks, texts
from .declaration import Flag, Option

if TYPE_CHECKING:
    from ..scalings import Scaling
    from ..sources.seeds import Rng
    from ..stats.assumptions import Hurst, ServiceTail, TailIndex
    from ..stats.estimands.statistic import Statistic
    from .methods import Algorithm1, Oracle

Numbers = float | Mapping[str, float] | None
Ends = Sequence[float | None]

PRECISION, STATISTIC, BUDGET, METHOD = "Precision", "Statistic", "Budget", "Method"
LONG_RUNS = "Long runs"


def _width(text: str, word: str, in_flag: str = "") -> Option:
    flag = Flag(PRECISION, list[str], word, help=in_flag)
    return Option(text, check=checks.widths, flag=flag, read=texts.by_name)


class Widths(TypedDict, total=False):
    width: Annotated[
        Numbers,
        _width(
            "Full width of the interval, or a mapping with one for each output.",
            "WIDTH",
            "Full width of the interval. For several outputs, repeat as NAME=WIDTH.",
        ),
    ]
    relative_width: Annotated[Numbers, _width("Full width as a share of the mean.", "SHARE")]
    half_width: Annotated[Numbers, _width("Half of the width, in its place.", "WIDTH")]
    relative_half_width: Annotated[
        Numbers, _width("Half of the width as a share of the mean.", "SHARE")
    ]


class StatisticOption(TypedDict, total=False):
    statistic: Annotated[
        "Statistic | Sequence[Statistic] | None",
        Option(
            "Mean(), Quantile(p), ExpectedShortfall(p), Variance(), StandardDeviation(), "
            "FunctionOfMeans(f), or a list of them.",
            check=checks.statistic,
            flag=(
                Flag(
                    STATISTIC,
                    list[float],
                    "P",
                    "quantile",
                    "The P-quantile in place of the mean, such as 0.99. Repeat for more.",
                ),
                Flag(
                    STATISTIC,
                    list[float],
                    "P",
                    "shortfall",
                    "The mean above the P-quantile. Repeat for more.",
                ),
                Flag(STATISTIC, bool, name="variance", help="The variance in place of the mean."),
                Flag(STATISTIC, bool, name="sd", help="The standard deviation."),
                Flag(STATISTIC, bool, name="with_mean", help="The mean as well as those."),
            ),
            read=texts.statistic,
        ),
    ]


class EstimateOptions(StatisticOption, total=False):
    """For every way in."""

    confidence_level: Annotated[
        float,
        Option(
            "How often the interval must hold the mean.",
            0.95,
            checks.confidence_level,
            Flag(PRECISION, float, "SHARE"),
        ),
    ]
    controls: Annotated[
        Mapping[str, float] | None,
        Option(
            "Outputs whose means are known, by name. They are control variates for the others.",
            check=checks.controls,
            flag=Flag(
                STATISTIC,
                list[str],
                "NAME=MEAN",
                "control",
                "An output whose mean is known, as a control variate. Repeat for more.",
            ),
            read=texts.by_name,
        ),
    ]
    assume: Annotated[
        "str | TailIndex | ServiceTail | Hurst | None",
        Option(
            'What you know of the output: "ordinary" for light tails and short-range dependence, '
            "or a TailIndex, ServiceTail or Hurst. It saves samples, and is wrong if you are.",
            check=checks.assumption,
            flag=Flag(
                METHOD,
                word="STATEMENT",
                help="What you know of the output: ordinary (light tails, short-range dependence), "
                "tail=1.5 (add ,lower or ,both for the side), service-tail=2.5 for a queue's "
                "service times, or hurst=0.8.",
            ),
        ),
    ]
    bounds: Annotated[
        Ends | Mapping[str, Ends] | None,
        Option(
            "(low, high): no value can lie outside. Either may be infinite. Or a pair by output.",
            check=checks.bounds,
            flag=Flag(
                METHOD,
                list[str],
                "LOW,HIGH",
                help="No value can lie outside, as in 0,1 or 0,inf. For several outputs, repeat "
                "as NAME=LOW,HIGH.",
            ),
            read=texts.bounds,
        ),
    ]
    nan_policy: Annotated[
        str,
        Option(
            "What to do with a NaN or None among independent values: raise an error, or omit it "
            "from that output alone.",
            "raise",
            checks.one_of("raise", "omit"),
            Flag(STATISTIC, str, "raise|omit"),
        ),
    ]
    warmup: Annotated[
        int | str | None,
        Option(
            "Observations to cut from the start, or auto. For values in hand, also a share: 25%.",
            check=checks.warmup,
            flag=Flag(METHOD, str, "COUNT"),
            read=texts.number_or_word,
        ),
    ]


class ScalingOption(TypedDict, total=False):
    scaling: Annotated[
        "str | Scaling | None",
        Option(
            "sum_of_squares, overlapping_batch_means, batch_means, random_scaling, sectioning or "
            "supplied. Chosen from the source if left out.",
            check=checks.scaling,
            flag=Flag(METHOD),
        ),
    ]


class ResultOptions(Widths, EstimateOptions, ScalingOption, total=False):
    """For every way in that gives a `Result`."""

    threshold: Annotated[
        Numbers,
        Option(
            "Say whether the answer is above or below this. A run stops once that is clear.",
            check=checks.numbers,
            flag=Flag(
                PRECISION,
                str,
                "NUMBER",
                help="Say whether the answer is above or below this, such as 0.05 or 5%. A run "
                "stops once that is clear.",
            ),
            read=texts.number_or_percentage,
        ),
    ]
    joint: Annotated[
        bool,
        Option(
            "Whether several outputs' intervals hold together.",
            True,
            checks.truth_or_unset,
            Flag(PRECISION, bool),
        ),
    ]
    exempt: Annotated[
        Iterable[str],
        Option(
            "An output that need not reach a width.", (), checks.names, Flag(PRECISION, list[str])
        ),
    ]
    method: Annotated[
        "str | Algorithm1 | Oracle",
        Option("default or classical; for a model, also algorithm1.", "default", flag=Flag(METHOD)),
    ]


class Stopping(TypedDict, total=False):
    min_samples: Annotated[
        int | None,
        Option("Fewest observations.", check=count, flag=Flag(BUDGET, int, "N")),
    ]


class SimulationOptions(Stopping, total=False):
    """For the ways in that call the simulator."""

    max_samples: Annotated[
        float | None,
        Option("Most observations, such as 1e10.", check=count, flag=Flag(BUDGET, float, "N")),
    ]
    max_time: Annotated[
        float | None,
        Option("Most seconds.", check=checks.positive, flag=Flag(BUDGET, float, "SECONDS")),
    ]
    rng: Annotated[
        "Rng",
        Option(
            "An integer, a SeedSequence or a Generator. It repeats a run.",
            check=checks.seed,
            flag=Flag(METHOD, int, "N", "seed", "Repeats a run."),
        ),
    ]
    workers: Annotated[
        int | None,
        Option(
            "Local processes; -1 for one on each core.",
            check=checks.workers,
            flag=Flag(LONG_RUNS, int, "N"),
        ),
    ]
    executor: Annotated[
        Any, Option("A concurrent.futures executor, or a Dask Client.", check=checks.executor)
    ]
    checkpoint: Annotated[
        str | os.PathLike[str] | None,
        Option("Save the run here, and continue from here.", flag=Flag(LONG_RUNS, Path, "FILE")),
    ]
    checkpoint_interval: Annotated[
        float,
        Option("Seconds between saves.", 30.0, checks.positive, Flag(LONG_RUNS, float, "SECONDS")),
    ]
    progress: Annotated[
        Callable[[Any], object] | bool | None,
        Option("True for a bar, or a function that gets the state so far.", check=checks.progress),
    ]
    on_interrupt: Annotated[
        str,
        Option(
            "After Ctrl-C, return the result so far, or raise with it.",
            "return",
            checks.one_of("return", "raise"),
        ),
    ]


class DataOptions(ResultOptions, total=False):
    """For values that come from no source."""

    independent: Annotated[
        bool,
        Option(
            "The values are independent, not one dependent run.",
            False,
            checks.truth,
            Flag(METHOD, bool),
        ),
    ]


class Shapes(DataOptions, total=False):
    chains: Annotated[bool, Option("The values are indexed by chain, and then by draw.", False)]
    outputs: Annotated[
        str | Iterable[str] | None,
        Option("The fields to take from a mapping, or the names of an array's columns."),
    ]


class Clustering(TypedDict, total=False):
    clusters: Annotated[
        Any,
        Option(
            "A label for each value, or the name of their column. Each label is one independent "
            "observation. ':run' takes each file, run or chain as one.",
            flag=Flag(
                METHOD,
                name="cluster",
                help="A column in which each label, such as a seed or a question, is one "
                "independent observation. ':run' takes each file or run as one.",
            ),
        ),
    ]


class Counting(TypedDict, total=False):
    trials: Annotated[
        Any,
        Option(
            "Each value is a count of events in this many trials: a number, one for each value, or "
            "the name of their column. Rows add up, and get Clopper and Pearson's interval.",
            flag=Flag(
                STATISTIC,
                help="A column of trials. The values are then counts of events among them, and "
                "the result is their rate.",
            ),
        ),
    ]


class Pairing(TypedDict, total=False):
    paired: Annotated[
        bool,
        Option("Values in hand are paired by position.", False, checks.truth, Flag(METHOD, bool)),
    ]
    pair_by: Annotated[
        str | int | None,
        Option("Values in hand are paired by the key in this column.", flag=Flag(METHOD)),
    ]


class IntervalOptions(Shapes, Clustering, Counting, total=False):
    curves: Annotated[
        bool,
        Option(
            "The values are independent runs by steps. Give the mean curve.", False, checks.truth
        ),
    ]


class MonitorOptions(Shapes, Stopping, total=False):
    pass


class LoadOptions(Widths, StatisticOption, ScalingOption, total=False):
    pass


class SelectOptions(EstimateOptions, SimulationOptions, total=False):
    pass


class RunOptions(ResultOptions, SimulationOptions, total=False):
    local_runs: Annotated[
        str | None,
        Option("cut or independent.", check=checks.one_of("cut", "independent"), flag=Flag(METHOD)),
    ]
    keep_values: Annotated[
        bool, Option("Keep every observation, for values_frame().", False, checks.truth)
    ]


class RatioOptions(RunOptions, Shapes, total=False):
    pass
