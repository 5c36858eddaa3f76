"""Arrays indexed by chain and draw, as MCMC gives them. Each chain is a part of every output."""

import itertools
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._utils.batch import Batch, Names
from .._utils.checks import listing, show
from .._utils.errors import InputError
from .values import column


def posterior_of(item: Any) -> Any:
    """The xarray object with `chain` and `draw` dimensions in this, if there is one."""
    if type(item).__module__.partition(".")[0] not in ("xarray", "arviz"):
        return None
    item = getattr(item, "posterior", item)
    groups = list(item.children) if hasattr(item, "children") else getattr(item, "_groups", None)
    item = item.to_dataset() if hasattr(item, "children") else item
    if {"chain", "draw"} <= set(getattr(item, "dims", ())):
        return item
    if groups is not None and not getattr(item, "data_vars", None):
        raise InputError(
            f"there is no posterior group; the groups are {listing(groups) or 'none'}. Pass the "
            "one that holds the draws"
        )
    return None


def has_chains(item: Any) -> bool:
    """Whether it says itself that it is indexed by chain and draw."""
    return is_ensemble(item) or posterior_of(item) is not None


def chain_titles(item: Any, chains: int) -> list[str]:
    if is_ensemble(item):
        return [f"walker {k}" for k in range(chains)]
    labelled = posterior_of(item)
    labels = range(chains) if labelled is None else labelled["chain"].values
    return [f"chain {show(label)}" for label in labels]


def to_chains(item: Any, position: int, outputs: Names = None) -> Batch:
    """Outputs are named as ArviZ names them: `x[0, 1]`, or by a variable and its coordinates."""
    if (labelled := posterior_of(item)) is not None:
        item = labelled
    elif is_ensemble(item):
        item = walkers_of(item, position)
    elif hasattr(item, "columns"):
        raise InputError("chains=True takes arrays indexed by chain and draw, not a data frame")
    several = isinstance(item, Mapping)
    variables = item if several else {getattr(item, "name", None) or "x": item}
    found = {}
    for variable, array in variables.items():
        if outputs and not any(f"{name}[".startswith(f"{variable}[") for name in outputs):
            continue
        for name, draws in entries_of(str(variable), array, position):
            if not outputs or name in outputs or str(variable) in outputs:
                found[name] = draws
    known = {*found, *map(str, variables)}
    if not found or set(outputs or ()) - known:
        lacking = f"no {listing(sorted(set(outputs) - known))}" if outputs else "no variables"
        raise InputError(f"the chains have {lacking}; they have {listing(variables) or 'none'}")
    if len(shapes := {draws.shape for draws in found.values()}) > 1:
        raise InputError(f"every variable needs as many chains and draws; got {listing(shapes)}")
    named = several or list(found) != [str(next(iter(variables)))]
    data = [
        [column(x, position, f"{name}, chain {i}") for i, x in enumerate(draws)]
        for name, draws in found.items()
    ]
    return Batch(tuple(found) if named else None, np.array(data))


def entries_of(variable: str, array: Any, position: int) -> list[tuple[str, Any]]:
    labels = None
    if hasattr(array, "dims"):
        if not {"chain", "draw"} <= set(array.dims):
            return []
        array = array.transpose("chain", "draw", ...)
        labels = [array[dim].values for dim in array.dims[2:]]
    try:
        draws = np.asanyarray(array)
    except ValueError:
        raise InputError("the chains differ in length; cut them all to the shortest") from None
    if not draws.ndim or not len(draws):
        raise InputError(f"at index {position}, give values indexed by chain and then by draw")
    draws = draws[:, None] if draws.ndim == 1 else draws
    if draws.ndim == 2:
        return [(variable, draws)]
    names = itertools.product(*(labels or map(range, draws.shape[2:])))
    flat = draws.reshape(*draws.shape[:2], int(np.prod(draws.shape[2:])))
    titles = [", ".join(map(str, x)) for x in names]
    counts = Counter(titles)  # A coordinate may repeat a label.
    titles = [f"{x} ({i + 1})" if counts[x] > 1 else x for i, x in enumerate(titles)]
    return [(f"{variable}[{x}]", flat[:, :, i]) for i, x in enumerate(titles)]


def is_ensemble(item: object) -> bool:
    """An emcee sampler, its backend or one of its states. Each walker is a chain."""
    ours = any(kind.__module__.partition(".")[0] == "emcee" for kind in type(item).__mro__)
    return ours and (hasattr(item, "get_chain") or hasattr(item, "coords"))


def walkers_of(item: Any, position: int) -> dict[str, Any]:
    """The draws by parameter, walker and step.

    A sampler holds its whole past, so it gives what is new.
    """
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
