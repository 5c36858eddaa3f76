"""The options that do not go together in one rule. docs/reference.md prints this table."""

from collections.abc import Callable
from dataclasses import dataclass

from .._utils import checks
from .._utils.errors import InputError
from ..scalings import Supplied
from ..stats.assumptions import TailIndex, statement_of
from ..stats.estimands import ExpectedShortfall, Quantile, Variance
from ..stats.estimands.base import functions_of, has_function_of_differences, statistics_of
from .rule_inputs import RuleInputs


@dataclass(frozen=True)
class Feature:
    """Something that a call may ask for, or that its source may be."""

    name: str
    """The words for it in messages and in the manual."""
    is_used: Callable[[RuleInputs], object]


@dataclass(frozen=True, kw_only=True)
class Conflict:
    """A feature, and the others with which it is refused."""

    feature: Feature
    refused_with: tuple[Feature, ...]
    message: str
    """The error. It may hold {other} for the other feature, and {statement} for `assume`.
    """


def refuse_conflicts(given: RuleInputs) -> None:
    """Raise the error of the first conflict that these inputs have."""
    if isinstance(given.warmup, str) and given.warmup != "auto":
        raise InputError(
            f"a warmup of {checks.show(given.warmup)} needs existing data, as in interval and "
            "analyze. Here, give a count or 'auto'"
        )
    for conflict in CONFLICTS:
        if not conflict.feature.is_used(given):
            continue
        for other in conflict.refused_with:
            if other.is_used(given):
                statement = statement_of(given.options["assume"])
                raise InputError(conflict.message.format(other=other.name, statement=statement))


def _states_a_slow_rate(given: RuleInputs) -> bool:
    statement = statement_of(given.options["assume"])
    return statement is not None and statement.h != 0.5


def _states_a_trait_of_a_path(given: RuleInputs) -> bool:
    is_tail_index = isinstance(statement_of(given.options["assume"]), TailIndex)
    return _states_a_slow_rate(given) and not is_tail_index


def _asks_for_a_quantile(given: RuleInputs) -> bool:
    statistics = statistics_of(given.options["statistic"])
    return any(isinstance(statistic, Quantile | ExpectedShortfall) for statistic in statistics)


def _controls_a_variance(given: RuleInputs) -> bool:
    statistics = statistics_of(given.options["statistic"])
    return bool(given.options["controls"]) and any(isinstance(one, Variance) for one in statistics)


# Methods and assumptions.
_ALGORITHM_1 = Feature("Algorithm 1", lambda given: given.is_algorithm1)
_CLASSICAL = Feature("the classical method", lambda given: given.is_classical)
_ASSUME = Feature("assume", lambda given: given.options["assume"] is not None)
_SLOW_RATE = Feature("a stated infinite variance or long memory", _states_a_slow_rate)
_TRAIT_OF_A_PATH = Feature("a stated Hurst index or service tail", _states_a_trait_of_a_path)
_BOUNDS = Feature("bounds", lambda given: given.bounds)

# Local runs and scalings.
_LOCAL_RUNS = Feature("local_runs", lambda given: given.local_runs)
_CUT_RUNS = Feature("local runs that are cut from the main run", lambda given: given.cuts)
_INDEPENDENT_RUNS = Feature("independent local runs", lambda given: not given.cuts)
_SCALING = Feature("scaling", lambda given: given.options["scaling"])
_SECTIONING = Feature("sectioning", lambda given: given.in_sections)
_OTHER_SCALING = Feature(
    "any scaling but sectioning", lambda given: given.options["scaling"] and not given.in_sections
)
_SUPPLIED_SCALING = Feature(
    "a supplied scaling", lambda given: isinstance(given.options["scaling"], Supplied)
)

# What the values are.
_INDEPENDENT = Feature("independent values", lambda given: given.independent)
_LONG_RUN = Feature("one long run", lambda given: not given.independent)
_NOT_STATIONARY = Feature("a path that is not stationary", lambda given: not given.stationary)
_CURVES = Feature("curves", lambda given: given.has_curves)
_MISSING = Feature("missing values", lambda given: given.has_gaps)
_CHAINS = Feature("chains", lambda given: given.chains)
_CLUSTERS = Feature("clusters", lambda given: given.few == "clusters")
_WARMUP = Feature("warmup", lambda given: given.warmup)
_FOUND_WARMUP = Feature(
    "an automatic warm-up", lambda given: given.warmup == "auto" and not given.is_classical
)
_CLOCK = Feature("steady_state", lambda given: given.has_clock)
_NO_CLOCK = Feature("any source but steady_state", lambda given: not given.has_clock)
_WARMUP_TIME = Feature("warmup_time", lambda given: given.warmup_time is not None)
_WARMUP_OPTION = Feature("warmup", lambda given: given.options["warmup"] is not None)
_COUNTED_WARMUP = Feature("a counted warm-up", lambda given: given.warmup not in (0, "auto"))
_KEPT_VALUES = Feature("keep_values", lambda given: given.options.get("keep_values"))

# What is estimated.
_NOT_A_MEAN = Feature("another statistic or controls", lambda given: not given.is_plain_mean)
_QUANTILE = Feature("a quantile or a shortfall", _asks_for_a_quantile)
_CONTROLS = Feature("controls", lambda given: given.options["controls"])
_FUNCTION = Feature("a function of means", lambda given: functions_of(given.options["statistic"]))
_OF_DIFFERENCES = Feature(
    "a function of differences",
    lambda given: has_function_of_differences(given.options["statistic"]),
)
_ONE_SYSTEM = Feature("one system alone", lambda given: not (given.pair or given.has_baseline))
_CONTROLLED_VARIANCE = Feature("controls for a variance", _controls_a_variance)
_RATIO = Feature("a ratio or a relative difference", lambda given: given.is_ratio)
_WEIGHTS = Feature("weights, times or a ratio", lambda given: given.is_ratio and not given.pair)
_THRESHOLD = Feature(
    "a threshold or a target", lambda given: given.options["threshold"] is not None
)
_OTHER_COMPARISON = Feature(
    "a comparison of anything but means", lambda given: given.pair and not all(given.are_means)
)
_COMPARISON_BEYOND_MEANS = Feature(
    "a comparison with another statistic or controls",
    lambda given: given.pair and not (given.is_plain_mean or given.stores_systems_apart),
)

CONFLICTS = (
    Conflict(
        feature=_CLOCK,
        refused_with=(_ALGORITHM_1, _INDEPENDENT_RUNS, _KEPT_VALUES, _CONTROLLED_VARIANCE),
        message="steady_state does not go with {other}; leave that out",
    ),
    Conflict(
        feature=_CLOCK,
        refused_with=(_COUNTED_WARMUP,),
        message="the outputs of steady_state come at different rates, so no one count fits them. "
        "Give the warm-up in simulated time, as warmup_time (--warmup-time)",
    ),
    Conflict(
        feature=_CLOCK,
        refused_with=(_MISSING,),
        message="steady_state has no missing values: make no record where there is none, and leave "
        "nan_policy out",
    ),
    Conflict(
        feature=_WARMUP_TIME,
        refused_with=(_NO_CLOCK,),
        message="warmup_time needs the simulated clock of a steady_state model. Give warmup as a "
        "count of observations",
    ),
    Conflict(
        feature=_WARMUP_TIME,
        refused_with=(_WARMUP_OPTION,),
        message="give warmup or warmup_time, but not both",
    ),
    Conflict(
        feature=_ALGORITHM_1,
        refused_with=(_ASSUME, _BOUNDS, _CUT_RUNS, _NOT_A_MEAN, _RATIO, _CURVES, _MISSING),
        message="the paper's rules do not take {other}; use the default method",
    ),
    Conflict(
        feature=_CURVES,
        refused_with=(_NOT_A_MEAN, _THRESHOLD, _RATIO, _SECTIONING, _INDEPENDENT_RUNS, _LONG_RUN),
        message="curves give the mean at each step, and do not go with {other}; leave that out",
    ),
    Conflict(
        feature=_OF_DIFFERENCES,
        refused_with=(_ONE_SYSTEM,),
        message="a function of differences needs two systems in pairs. Use compare, or sweep with "
        "a baseline; for existing data, pair the rows with pair_by. For one system, use "
        "FunctionOfMeans",
    ),
    Conflict(
        feature=_OF_DIFFERENCES,
        refused_with=(_RATIO, _CONTROLS),
        message="a function of differences does not go with {other}; leave that out",
    ),
    Conflict(
        feature=_MISSING,
        refused_with=(_LONG_RUN,),
        message="missing values can be omitted only from independent values, since a gap in one "
        "long run hides its autocorrelation. If these are independent, say so (--independent)",
    ),
    Conflict(
        feature=_MISSING,
        refused_with=(
            _CONTROLS,
            _FUNCTION,
            _OTHER_COMPARISON,
            _WEIGHTS,
            _CHAINS,
            _CLUSTERS,
            _SECTIONING,
            _INDEPENDENT_RUNS,
        ),
        message="omitting missing values does not go with {other}; leave one of them out, or give "
        "a number for every output",
    ),
    Conflict(
        feature=_TRAIT_OF_A_PATH,
        refused_with=(_INDEPENDENT,),
        message="{statement} describes one long run, and these values are independent. If they "
        "have a heavy tail, state its own index with TailIndex (--assume tail=INDEX)",
    ),
    Conflict(
        feature=_SLOW_RATE,
        refused_with=(_NOT_A_MEAN,),
        message="{statement} sets the error of a mean, and says too little of another statistic or "
        "of what controls leave; leave those out, or leave assume out",
    ),
    Conflict(
        feature=_ASSUME,
        refused_with=(_CLASSICAL,),
        message="the classical method assumes more already; leave assume or method out",
    ),
    Conflict(
        feature=_ASSUME,
        refused_with=(_NOT_STATIONARY,),
        message="a path that is not stationary never forgets its start, so no assumption fits it; "
        "leave assume out",
    ),
    Conflict(
        feature=_ASSUME,
        refused_with=(_LOCAL_RUNS, _OTHER_SCALING),
        message="an assumption needs no local runs, and no scaling but sectioning; leave those "
        "out, or leave assume out",
    ),
    Conflict(
        feature=_CLASSICAL,
        refused_with=(_LOCAL_RUNS,),
        message="the classical method has no local runs; leave local_runs out",
    ),
    Conflict(
        feature=_CLASSICAL,
        refused_with=(_SCALING,),
        message="the classical method has no scaling; leave scaling out",
    ),
    Conflict(
        feature=_RATIO,
        refused_with=(_INDEPENDENT_RUNS,),
        message="a ratio needs a stationary source, and local runs cut from the main run",
    ),
    Conflict(
        feature=_WARMUP,
        refused_with=(_INDEPENDENT,),
        message="independent values have no warm-up. Leave warmup out, or treat the values as a "
        "path",
    ),
    Conflict(
        feature=_FOUND_WARMUP,
        refused_with=(_INDEPENDENT_RUNS,),
        message="independent local runs must start as the main run does; give warmup as a count",
    ),
    Conflict(
        feature=_CONTROLS,
        refused_with=(_QUANTILE,),
        message="controls do not apply to a quantile or a shortfall; leave them out",
    ),
    Conflict(
        feature=_NOT_A_MEAN,
        refused_with=(_INDEPENDENT_RUNS, _NOT_STATIONARY, _SUPPLIED_SCALING),
        message="only the mean goes with a source that is not stationary, with independent local "
        "runs or with a supplied scaling; leave statistic and controls out",
    ),
    Conflict(
        feature=_SECTIONING,
        refused_with=(_COMPARISON_BEYOND_MEANS,),
        message="with sectioning, only means can be compared; use another scaling",
    ),
)
