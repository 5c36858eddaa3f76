import emcee
import numpy as np
import pytest

import stopwise


def sampler_of(steps, **options):
    def log_density(theta):
        return -0.5 * sum(x**2 for x in (theta.values() if options else theta))

    sampler = emcee.EnsembleSampler(8, 2, log_density, **options)
    start = np.random.default_rng(1).normal(size=(8, 2))
    state = emcee.State(start, random_state=np.random.RandomState(1).get_state())
    if steps:
        sampler.run_mcmc(state, steps)
    return sampler, state


@pytest.mark.parametrize("statistic", [stopwise.Mean(), stopwise.Quantile(0.9)])
def test_each_walker_is_a_chain(statistic):
    sampler, _ = sampler_of(400)
    by_hand = {"x": sampler.get_chain().swapaxes(0, 1)}
    expected = stopwise.interval(by_hand, chains=True, statistic=statistic)
    for given in (sampler, sampler.backend):
        assert stopwise.interval(given, statistic=statistic) == expected
    header, row = (line.split("  ") for line in str(expected).splitlines()[1:3])
    assert "std error" in header
    assert f"{expected['x[0]'].standard_error:.2g}" in map(str.strip, row)


def test_a_monitor_takes_each_step_once_from_states_or_from_the_sampler():
    sampler, start = sampler_of(0)
    by_state, by_sampler = (stopwise.Monitor(width=1e-3) for _ in range(2))
    for step, state in enumerate(sampler.sample(start, iterations=300), 1):
        by_state.update(state)
        for _ in range(2 * (step % 100 == 0)):
            by_sampler.update(sampler)
    assert by_state.result() == by_sampler.result()
    assert by_state.result().n_total == 8 * 300
    sampler.reset()
    with pytest.raises(stopwise.InputError, match="stored no steps"):
        by_sampler.update(sampler)
    sampler.run_mcmc(start, 5)
    with pytest.raises(stopwise.InputError, match="holds 5 steps, but 300"):
        by_sampler.update(sampler)


def test_parameters_keep_their_names():
    sampler, _ = sampler_of(100, parameter_names=["mass", "age"])
    found = stopwise.interval(sampler)
    assert found["age"].estimate == pytest.approx(sampler.get_chain()[:, :, 1].mean())
