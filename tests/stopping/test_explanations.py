"""The lines of one result never contradict each other."""

import math
import re

import numpy as np
import pytest
from helpers import ar1

import stopwise
from stopwise import models

SOURCES = [
    models.ar1(0),
    models.ar1(0.9),
    models.ar1(-0.6),
    models.ar1(0.5, "student_t", 2),
    models.ar1(0, "exponential"),
    models.mm1(0.7),
    models.mg1(alpha=3.5),
    models.fgn(0.62),
    models.fgn(0.85),
]


def contradictions(result):
    text = " ".join(str(result).split())
    needs = re.search(r"needs (?:about )?([\d,]+)(?: values)? (?:in all|or more)", text)
    rate, index = result.diagnostics.rate, result.diagnostics.tail_index
    rules = {
        "memory": re.search("long memory[ .:]|slow swings", text.replace("and long memory", ""))
        and re.search("dependence (little or none|negative)", text),
        "tail": "a heavy tail" in text and "tail light" in text,
        "variance": "variance may be infinite" in text and "harm" not in text and rate == 0.5,
        "rate": rate and rate < 0.5 and "long memory" not in text and not index < 2,
        "needs": needs and int(needs[1].replace(",", "")) <= result.n,
        "error": result.statistic == "mean"
        and result.width / 2 < (result.standard_error or 0)
        and "correlated" not in result.warning_codes,
    }
    return [f"{name}: {text}" for name, broken in rules.items() if broken]


@pytest.mark.parametrize("source", SOURCES, ids=lambda x: x.label[:30])
@pytest.mark.parametrize("n", [120, 600, 2000, 20_000])
@pytest.mark.slow
def test_no_result_contradicts_itself(source, n, rng):
    for _ in range(6):
        values = source.start(rng).take(n)
        for result in (
            stopwise.interval(values),
            stopwise.interval(values, assume="ordinary"),
            stopwise.interval(values, method="classical"),
            stopwise.interval(values.reshape(4, -1), chains=True),
            stopwise.interval(values, statistic=stopwise.Quantile(0.97)),
        ):
            assert not contradictions(result)


def test_gaussian_chains_are_not_said_to_have_a_heavy_tail(rng):
    indices = []
    for phi in (0.5, 0.9, 0.98):
        for n in (500, 5000, 50_000):
            result = stopwise.interval([ar1(rng, n, phi) for _ in range(4)], chains=True)
            assert "a heavy tail" not in str(result)
            indices.append(result.diagnostics.tail_index)
    measured = [index for index in indices if index is not None]
    assert len(measured) >= 6
    assert min(measured) > 4


def test_a_short_dependent_file_is_no_narrower_than_its_standard_error(tmp_path, rng):
    for _ in range(10):
        np.savetxt(tmp_path / "a.txt", ar1(rng, 60, 0.9))
        result = stopwise.analyze(tmp_path / "a.txt")
        assert result.width / 2 > 1.96 * result.standard_error


@pytest.mark.parametrize("independent", [True, False])
def test_exponential_tails_and_bounded_spikes_are_light(independent, rng):
    def light(values):
        result = stopwise.interval(values, independent=independent)
        assert result.diagnostics.rate, "the diagnostics were not worked out"
        index = result.diagnostics.tail_index or math.inf  # Bounded values have no tail.
        return index > 4 and "heavy_tail" not in result.warning_codes

    spikes = (rng.normal(size=(20, 1000)), rng.uniform(20, 60, (20, 1000)))
    assert sum(map(light, np.where(rng.random((20, 1000)) < 0.04, *spikes[::-1]))) >= 17
    assert sum(map(light, rng.exponential(size=(20, 2000)))) >= 15
    assert sum(map(light, rng.pareto(1.5, (20, 2000)))) <= 1
