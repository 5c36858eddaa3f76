"""The mean epidemic curve of Mesa's virus on a network, at two chances of spreading."""

import inspect
import random

from mesa.examples import VirusOnNetwork

import stopwise

NODES, STEPS = 30, 25
SEED = "rng" if "rng" in inspect.signature(VirusOnNetwork).parameters else "seed"  # In older Mesa.


def epidemic(seed, chance):
    random.seed(f"network {seed}")  # The model draws its network from Python's global generator.
    model = VirusOnNetwork(num_nodes=NODES, virus_spread_chance=chance, **{SEED: seed})
    for _ in range(STEPS):
        model.step()
    return model.datacollector.get_model_vars_dataframe()


source = stopwise.curves(epidemic, seeded=True, outputs=["Infected", "Susceptible", "Resistant"])
found = stopwise.sweep(source, {"chance": [0.2, 0.4]}, half_width=2.5, rng=1)
print(found)
for _, result in found:
    total = result.to_frame().groupby("at")["estimate"].sum()
    print(f"the three curves add up to {total.mean():.1f}; exact answer: {NODES}")
    assert result.converged
    assert (abs(total - NODES) < 1e-9).all()
