"""An M/M/1 queue in SimPy, as replications and as one long run."""

import simpy

import stopwise

LOAD = 0.5


def start_queue(rng, waits):
    env = simpy.Environment()
    server = simpy.Resource(env)

    def customer():
        arrived = env.now
        with server.request() as turn:
            yield turn
            waits.append(env.now - arrived)
            yield env.timeout(rng.exponential())

    def arrivals():
        while True:
            env.process(customer())
            yield env.timeout(rng.exponential(1 / LOAD))

    env.process(arrivals())
    return env


def third_customers_wait(rng):
    waits: list[float] = []
    env = start_queue(rng, waits)
    while len(waits) < 3:
        env.step()
    return waits[2]


def all_waits(rng):
    waits: list[float] = []
    env = start_queue(rng, waits)
    while True:
        env.run(until=env.now + 100)
        yield waits
        waits.clear()


opening = stopwise.replications(third_customers_wait)
steady_state = stopwise.path(all_waits)

if __name__ == "__main__":
    # The third customer finds two others with chance p^2, and one with chance p q + p^2 q.
    p, q = LOAD / (1 + LOAD), 1 / (1 + LOAD)
    third = 2 * p**2 + p * q + p**2 * q
    for source, width, exact in ((opening, 0.1, third), (steady_state, 0.25, LOAD / (1 - LOAD))):
        result = stopwise.run(source, width=width, rng=1)
        print(result, f"exact answer: {exact:.4f}\n", sep="\n")
        assert result.converged
        assert abs(result.estimate - exact) < width
