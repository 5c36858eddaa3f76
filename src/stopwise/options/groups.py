"""The options of the entry points. Those for reading files are in `reading`."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypedDict

from .._utils.checks import count
from . import checks, texts
from .declaration import BUDGET, LONG_RUNS, METHOD, PRECISION, READING, STATISTIC, Flag, Option

if TYPE_CHECKING:
    from ..scalings import Scaling
    from ..sources.seeds import Rng
    from ..stats.assumptions import Hurst, ServiceTail, TailIndex
    from ..stats.estimands.statistic import Statistic
    from .methods import Algorithm1, Oracle

Numbers = float | Mapping[str, float] | None
Ends = Sequence[float | None]


def _width(text: str, word: str, in_flag: str = "") -> Option:
    flag = Flag(PRECISION, list[str], word, help=in_flag)
    return Option(
        text, check=checks.widths, flag=flag, read=texts.by_name, takes="float or mapping"
    )


class Widths(TypedDict, total=False):
    width: Annotated[
        Numbers,
        _width(
            "Stop when the interval is at most this wide, from end to end. A mapping gives a "
            "width for "
            "each output, and exempts the rest.",
            "WIDTH",
            "Stop when the interval is at most this wide, from end to end. For several outputs, "
            "repeat as NAME=WIDTH.",
        ),
    ]
    relative_width: Annotated[
        Numbers, _width("The width as a fraction of the estimate, such as 0.1.", "FRACTION")
    ]
    half_width: Annotated[
        Numbers, _width("Stop when half the interval's width is at most this.", "WIDTH")
    ]
    relative_half_width: Annotated[
        Numbers,
        _width("Half the width as a fraction of the estimate: 0.05 for within 5%.", "FRACTION"),
    ]


class StatisticOption(TypedDict, total=False):
    statistic: Annotated[
        "Statistic | Sequence[Statistic] | Mapping[str, Statistic] | None",
        Option(
            "What to estimate: Mean(), Quantile(p), ExpectedShortfall(p), Variance(), "
            "StandardDeviation(), FunctionOfMeans(f) or FunctionOfDifferences(f). A list gives "
            "each for every output, and a mapping gives one result under each name.",
            takes="statistic, list or mapping",
            check=checks.statistic,
            flag=(
                Flag(
                    STATISTIC,
                    list[float],
                    "P",
                    "quantile",
                    "Estimate the P-quantile instead of the mean, such as 0.99. Repeat for more.",
                ),
                Flag(
                    STATISTIC,
                    list[float],
                    "P",
                    "shortfall",
                    "Estimate the mean above the P-quantile. Repeat for more.",
                ),
                Flag(STATISTIC, bool, name="variance", help="Estimate the variance."),
                Flag(STATISTIC, bool, name="sd", help="Estimate the standard deviation."),
                Flag(STATISTIC, bool, name="with_mean", help="Estimate the mean as well."),
            ),
            read=texts.statistic,
        ),
    ]


class EstimateOptions(StatisticOption, total=False):
    """The options of every entry point."""

    confidence_level: Annotated[
        float,
        Option(
            "How often the interval must hold the mean.",
            0.95,
            checks.confidence_level,
            Flag(PRECISION, float, "FRACTION"),
        ),
    ]
    controls: Annotated[
        Mapping[str, float] | None,
        Option(
            "Outputs whose means are known, by name. They are control variates for the others.",
            takes="mapping",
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
            takes="str or statement",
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
            "(low, high): limits that no value can pass. Either may be infinite. A mapping gives "
            "a pair "
            "for each output.",
            takes="pair or mapping",
            check=checks.bounds,
            flag=Flag(
                METHOD,
                list[str],
                "LOW,HIGH",
                help="Limits that no value can pass, as in 0,1 or 0,inf. For several outputs, "
                "repeat "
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
            "How many observations to cut from the start of one long run, or auto to find that "
            "out. "
            "The default is auto for a stationary run under the default method, and otherwise 0.",
            takes="int or str",
            check=checks.warmup,
            flag=Flag(METHOD, str, "COUNT"),
            read=texts.number_or_word,
        ),
    ]


class ScalingOption(TypedDict, total=False):
    scaling: Annotated[
        "str | Scaling | None",
        Option(
            "The variance estimator: sum_of_squares, overlapping_batch_means, batch_means, "
            "random_scaling, sectioning or supplied. By default it suits the source.",
            check=checks.scaling,
            flag=Flag(METHOD),
        ),
    ]


class ResultOptions(Widths, EstimateOptions, ScalingOption, total=False):
    """The options of every entry point that gives a `Result`."""

    threshold: Annotated[
        Numbers,
        Option(
            "Say whether the answer is above or below this. A run stops once that is clear.",
            check=checks.numbers,
            takes="float or mapping",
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
            "Whether all the intervals must hold at the level together, and not each by itself.",
            True,
            checks.truth_or_unset,
            Flag(PRECISION, bool),
        ),
    ]
    exempt: Annotated[
        Iterable[str],
        Option(
            "An output that is reported, but need not reach a width. There may be several.",
            (),
            checks.names,
            Flag(PRECISION, list[str]),
        ),
    ]
    method: Annotated[
        "str | Algorithm1 | Oracle",
        Option(
            "default, or classical for Student's t. A simulation can also use the paper's "
            "algorithm1, which tunes itself.",
            "default",
            flag=Flag(METHOD),
        ),
    ]


class Stopping(TypedDict, total=False):
    min_samples: Annotated[
        int | None,
        Option(
            "Do not stop before this many observations. The default is 20 for replications, and "
            "1,000 "
            "for most other sources. Raise it if your model has an event that is rarer than that.",
            check=count,
            flag=Flag(BUDGET, int, "N"),
        ),
    ]


class SimulationOptions(Stopping, total=False):
    """The options of the entry points that call the simulator."""

    max_samples: Annotated[
        float | None,
        Option(
            "Give up after this many observations. The default is 1e7 replications, or 1e9 values. "
            "With no width, run just this many.",
            check=count,
            flag=Flag(BUDGET, float, "N"),
        ),
    ]
    warmup_time: Annotated[
        float | None,
        Option(
            "For steady_state: the simulated time to cut from the start. By default it is found.",
            check=checks.not_negative,
            flag=Flag(METHOD, float, "TIME"),
        ),
    ]
    max_time: Annotated[
        float | None,
        Option(
            "Give up after this many seconds.",
            check=checks.positive,
            flag=Flag(BUDGET, float, "SECONDS"),
        ),
    ]
    rng: Annotated[
        "Rng",
        Option(
            "A seed, with which the run can be repeated.",
            takes="int, SeedSequence or Generator",
            check=checks.seed,
            flag=Flag(METHOD, int, "N", "seed", "A seed, with which the run can be repeated."),
        ),
    ]
    workers: Annotated[
        int | None,
        Option(
            "How many processes to simulate on; -1 for one on each core.",
            check=checks.workers,
            flag=Flag(LONG_RUNS, int, "N"),
        ),
    ]
    executor: Annotated[
        Any,
        Option(
            "A concurrent.futures executor, or a Dask Client, to simulate on.",
            check=checks.executor,
            takes="Executor",
        ),
    ]
    checkpoint: Annotated[
        str | os.PathLike[str] | None,
        Option(
            "Save the run in this file, and go on from it if it exists.",
            flag=Flag(LONG_RUNS, Path, "FILE"),
        ),
    ]
    checkpoint_interval: Annotated[
        float,
        Option("Seconds between saves.", 30.0, checks.positive, Flag(LONG_RUNS, float, "SECONDS")),
    ]
    progress: Annotated[
        Callable[[Any], object] | bool | None,
        Option(
            "True for a progress bar, or a function to call with the result so far.",
            check=checks.progress,
            takes="bool or function",
        ),
    ]
    on_interrupt: Annotated[
        str,
        Option(
            "After Ctrl-C: return the result so far, or raise a KeyboardInterrupt that has it as "
            "`result`.",
            "return",
            checks.one_of("return", "raise"),
        ),
    ]


class DataOptions(ResultOptions, total=False):
    """The options for existing data."""

    independent: Annotated[
        bool,
        Option(
            "The values are independent, such as replications, and not one autocorrelated run.",
            False,
            checks.truth,
            Flag(METHOD, bool),
        ),
    ]


class Shapes(DataOptions, total=False):
    chains: Annotated[
        bool, Option("The values are indexed by chain, and then by draw.", False, group=READING)
    ]
    outputs: Annotated[
        str | Iterable[str] | None,
        Option(
            "The fields to take from a mapping, or the names of an array's columns.",
            takes="list",
            group=READING,
        ),
    ]


class Clustering(TypedDict, total=False):
    clusters: Annotated[
        Any,
        Option(
            "A label for each value, or the name of their column. Each label is one independent "
            "observation. ':run' takes each file, run or chain as one.",
            takes="array or str",
            flag=Flag(
                METHOD,
                name="cluster",
                help="A column in which each label, such as a seed or a question, is one "
                "independent observation. ':run' takes each file or run as one.",
            ),
        ),
    ]


class WarmupOfData(TypedDict, total=False):
    """The warm-up of existing data, whose length is known.

    It replaces the entry in `EstimateOptions`.
    """

    warmup: Annotated[
        int | str | None,
        Option(
            "What to cut from the start of each run: a count, a percentage such as 25%, or auto to "
            "find that out. By default existing data loses nothing.",
            check=checks.warmup,
            takes="int or str",
            flag=Flag(METHOD, str, "COUNT"),
            read=texts.number_or_word,
        ),
    ]


class Counting(TypedDict, total=False):
    trials: Annotated[
        Any,
        Option(
            "Each value is a count of events in this many trials: a number, one for each value, or "
            "the name of their column. Rows add up, and get Clopper and Pearson's interval.",
            takes="int, array or str",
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
        Option(
            "Pair the two sets of existing data by position.",
            False,
            checks.truth,
            Flag(METHOD, bool),
        ),
    ]
    pair_by: Annotated[
        str | int | None,
        Option("Pair the two sets of existing data by the key in this column.", flag=Flag(METHOD)),
    ]


class IntervalOptions(Shapes, Clustering, Counting, WarmupOfData, total=False):
    curves: Annotated[
        bool,
        Option(
            "The values are independent runs by steps. Give the mean curve.",
            False,
            checks.truth,
            group=READING,
        ),
    ]


class MonitorOptions(Shapes, Stopping, total=False):
    pass


class LoadOptions(Widths, StatisticOption, ScalingOption, total=False):
    pass


class SelectOptions(EstimateOptions, SimulationOptions, total=False):
    method: Annotated[
        str,
        Option("default, or classical for Student's t on each gap.", "default", flag=Flag(METHOD)),
    ]


class Copies(TypedDict, total=False):
    copies: Annotated[
        int | None,
        Option(
            "Run this many independent copies of one long run, each with its own warm-up, so that "
            "workers can share it.",
            check=count,
            flag=Flag(LONG_RUNS, int, "N"),
        ),
    ]


class SolveOptions(EstimateOptions, SimulationOptions, Copies, total=False):
    method: Annotated[
        str, Option("default, or classical for Student's t.", "default", flag=Flag(METHOD))
    ]


class RunOptions(ResultOptions, SimulationOptions, Copies, total=False):
    local_runs: Annotated[
        str | None,
        Option(
            "How the interval is calibrated: from pieces of the main run (cut), or from extra "
            "short "
            "simulations (independent). The default is cut, unless the run is not stationary.",
            check=checks.one_of("cut", "independent"),
            flag=Flag(METHOD),
        ),
    ]
    keep_values: Annotated[
        bool,
        Option("Keep every observation, for values_frame().", False, checks.truth, group=STATISTIC),
    ]


class RatioOptions(RunOptions, Shapes, total=False):
    pass
