"""SimPy queues with exact answers, written as a user would."""

import math

import simpy


def clinic(rng, record, nurses=1, load=0.7, unit=1.0, room=None, backlog=0, urgent=0.0, tail=None):
    """A queue whose services have the mean `unit`. They are Pareto if they have a `tail` index."""
    env = simpy.Environment()
    desk = simpy.PriorityResource(env, nurses) if urgent else simpy.Resource(env, nurses)

    def patient(service, is_urgent):
        arrived = env.now
        with desk.request(0 if is_urgent else 1) if urgent else desk.request() as turn:
            record.level("queue", len(desk.queue))
            yield turn
            record.level("queue", len(desk.queue))
            record.value("wait", env.now - arrived)
            if is_urgent:
                record.value("urgent wait", env.now - arrived)
            yield env.timeout(service)
        record.count("served")

    def admit():
        service = (1 + rng.pareto(tail)) * (tail - 1) / tail if tail else rng.exponential()
        is_urgent = rng.random() < urgent
        if room is not None and len(desk.queue) >= room:
            record.count("turned away")
        else:
            env.process(patient(unit * service, is_urgent))

    def arrivals():
        while True:
            yield env.timeout(unit * rng.exponential(1 / load))
            admit()

    record.level("queue", 0)
    for _ in range(backlog):
        admit()
    env.process(arrivals())
    return env


def erlang_wait(nurses, load):
    """The mean wait of an M/M/c queue whose services have the mean 1."""
    all_busy = load**nurses / math.factorial(nurses) / (1 - load / nurses)
    some_idle = sum(load**k / math.factorial(k) for k in range(nurses))
    return all_busy / (all_busy + some_idle) / (nurses - load)
