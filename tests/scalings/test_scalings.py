import definitions
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import stopwise
from stopwise import models, scalings

CASES = [
    (scalings.SumOfSquares(), definitions.sum_of_squares),
    (scalings.RandomScaling(), definitions.random_scaling),
    (scalings.BatchMeans(2), lambda x: definitions.batch_means(x, 2)),
    (scalings.BatchMeans(7), lambda x: definitions.batch_means(x, 7)),
    (scalings.OverlappingBatchMeans(2), lambda x: definitions.overlapping_batch_means(x, 2)),
    (scalings.OverlappingBatchMeans(), lambda x: definitions.overlapping_batch_means(x, 12)),
    (scalings.Sectioning(3), definitions.sectioning),
    (scalings.Supplied(), definitions.supplied),
]
each_scaling = pytest.mark.parametrize(
    ("scaling", "definition"), CASES, ids=[s.name for s, _ in CASES]
)
tables = arrays(float, st.tuples(st.just(3), st.integers(1, 45)), elements=st.floats(-100, 100))


@each_scaling
@given(x=tables, cut=st.integers(0, 45))
def test_streaming_equals_the_definition(scaling, definition, x, cut):
    x[1] = abs(x[1])
    extend = scaling.start()
    streamed = np.concatenate([extend(x[:, :cut]), extend(x[:, cut:])])
    direct = [definition(x[:, :n]) for n in range(1, x.shape[1] + 1)]
    np.testing.assert_allclose(streamed, direct, rtol=1e-8, atol=1e-6)


@each_scaling
def test_local_runs_stop_on_the_same_z2(scaling, definition, rng):
    x = rng.exponential(size=(3, 200))
    starts = np.array([0, 17, 60])
    lengths, errors = scaling.stop(x, starts, 10, 120, 0.08)
    for begin, length, error in zip(starts, lengths, errors, strict=True):
        assert error == pytest.approx(np.sqrt(definition(x[:, begin : begin + length])) / length)
        assert length == 120 or (length >= 10 and error < 0.08)


@pytest.mark.parametrize("scaling", [s for s, _ in CASES[:-1]], ids=lambda s: s.name)
def test_a_large_mean_changes_nothing(scaling, rng):
    x = rng.normal(size=(3, 100_000))
    assert scaling.start()(x + 1e9)[-1] == pytest.approx(scaling.start()(x)[-1], rel=1e-4)


class MySquares:
    name = "mine"

    def start(self):
        seen = []

        def extend(values):
            seen.extend(values)
            x = np.array(seen) - seen[0]
            z2 = np.cumsum(x**2) - np.cumsum(x) ** 2 / np.arange(1, len(x) + 1)
            return np.maximum(z2[-len(values) :], 0)

        return extend


@pytest.mark.parametrize("options", [{}, {"local_runs": "independent"}, {"method": "algorithm1"}])
def test_a_users_scaling_matches_the_built_in_one(options):
    # Of independent values, Algorithm 1 draws the built-in scaling's local runs in another order.
    source = models.mm1(0.1) if "method" in options else models.exponential()
    ours, theirs = (
        stopwise.run(source, width=0.12, rng=1, scaling=s, **options)
        for s in ("sum_of_squares", MySquares())
    )
    assert (theirs.scaling, theirs.n) == ("mine", ours.n)
    assert (theirs.low, theirs.high) == pytest.approx((ours.low, ours.high))


def test_the_scaling_and_the_kind_of_local_run_follow_the_source():
    chosen = [
        (result.scaling, result.local_runs)
        for source in (models.normal(), models.mg1(), models.stochastic_approximation())
        for result in [stopwise.run(source, width=1, max_samples=100)]
    ]
    assert chosen == [
        ("sum_of_squares", "cut"),
        ("overlapping_batch_means(12)", "cut"),
        ("supplied", "independent"),
    ]


def test_sections_all_count_as_observations():
    drawn = []
    source = stopwise.iid(lambda rng, n: drawn.append(rng.normal(size=n)) or drawn[-1])
    result = stopwise.run(source, width=0.05, scaling="sectioning(4)", rng=1)
    assert result.n == result.n_total == sum(map(len, drawn))
    assert result.estimate == pytest.approx(np.concatenate(drawn).mean())
