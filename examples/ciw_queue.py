"""An M/M/2 queue in Ciw, as one long run."""

import random

import ciw

import stopwise


def waits(rng):
    ciw.seed(int(rng.integers(2**31)))
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(1.0)],
        service_distributions=[ciw.dists.Exponential(1.0)],
        number_of_servers=[2],
    )
    simulation = ciw.Simulation(network)
    done, until = 0, 0
    while True:
        until += 500
        simulation.simulate_until_max_time(until)
        left = simulation.nodes[-1].all_individuals[done:]
        done += len(left)
        own_stream = random.getstate()  # Ciw draws from Python's global generator.
        yield [customer.data_records[0].waiting_time for customer in left]
        random.setstate(own_stream)  # Another path may have used it since.


source = stopwise.path(waits)

if __name__ == "__main__":
    result = stopwise.run(source, width=0.12, rng=1)
    print(result, "exact answer: 1/3, by Erlang's C formula", sep="\n")
    assert result.converged
    assert abs(result.estimate - 1 / 3) < 0.12
