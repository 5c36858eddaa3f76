"""How many nurses? A clinic in SimPy, whose cost is wages plus the patients' waiting."""

import math

import simpy

import stopwise

ARRIVALS, WAGE = 1.5, 0.5


def clinic(servers):
    def costs(rng):
        env, waits = simpy.Environment(), []
        nurses = simpy.Resource(env, servers)

        def patient(treatment):
            arrived = env.now
            with nurses.request() as turn:
                yield turn
                waits.append(env.now - arrived)
                yield env.timeout(treatment)

        def arrivals():
            while True:  # Drawn on arrival, so every staffing level meets the same patients.
                env.process(patient(rng.exponential()))
                yield env.timeout(rng.exponential(1 / ARRIVALS))

        env.process(arrivals())
        while True:
            env.run(until=env.now + 100)
            yield [WAGE * servers + wait for wait in waits]
            waits.clear()

    return stopwise.path(costs)


def exact(servers):
    """By Erlang's delay formula."""
    full = ARRIVALS**servers / math.factorial(servers) / (1 - ARRIVALS / servers)
    delayed = full / (full + sum(ARRIVALS**k / math.factorial(k) for k in range(servers)))
    return WAGE * servers + delayed / (servers - ARRIVALS)


if __name__ == "__main__":
    systems = {servers: clinic(servers) for servers in (2, 3, 4)}
    selection = stopwise.select(systems, goal="min", tolerance=0.1, rng=1)
    print(selection, f"exact answer: {min(systems, key=exact)}", sep="\n")
    assert selection.converged
    assert selection.best == min(systems, key=exact)
