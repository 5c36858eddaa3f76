"""An emcee sampler, its backend or one of its states. Each walker is a chain."""

from typing import Any

import numpy as np

from .._utils.errors import InputError


def is_ensemble(item: object) -> bool:
    ours = any(kind.__module__.partition(".")[0] == "emcee" for kind in type(item).__mro__)
    return ours and (hasattr(item, "get_chain") or hasattr(item, "coords"))


def walkers_of(item: Any, position: int) -> dict[str, Any]:
    """By parameter, walker and step. A sampler holds its whole past, so it gives what is new."""
    if not hasattr(item, "get_chain"):
        return {"x": np.asarray(item.coords)[:, None]}
    if not item.iteration:
        raise InputError(
            "the sampler has stored no steps. Run it first or, with store=False, give each state "
            "to a Monitor"
        )
    if item.iteration < position:
        raise InputError(
            f"the sampler holds {item.iteration:,} steps, but {position:,} were taken already. "
            "After reset(), make a new Monitor"
        )
    steps = item.get_chain(discard=position).swapaxes(0, 1)
    names = getattr(item, "parameter_names", None)
    return {name: steps[:, :, index] for name, index in names.items()} if names else {"x": steps}
