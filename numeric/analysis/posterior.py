"""xarray and ArviZ objects, as a table of draws for each chain."""

from collections.abc import Hashable
from itertools import product
from typing import Any


def draws(data: Any) -> Any:
    """The xarray object that has the draws, or None if `data` has no dimension `draw`."""
    if not type(data).__module__.startswith(("xarray", "arviz")):
        return None
    if "posterior" in getattr(data, "children", ()) or not hasattr(data, "dims"):
        if not hasattr(data, "posterior"):
            raise ValueError("the ArviZ object has no posterior; give one of its groups")
        data = data.posterior
    if hasattr(data, "children"):
        data = data.to_dataset()
    if "draw" in data.coords and "draw" not in data.dims and data["draw"].ndim == 1:
        data = data.unstack(data["draw"].dims[0])  # chains and draws were stacked into one
    if "chain" in data.dims and "draw" not in data.dims:
        raise ValueError(f"the data have a dimension chain but no draw, only {list(data.dims)}")
    return data if "draw" in data.dims else None


def chains_of(data: Any) -> dict[Hashable, Any]:
    """Each chain by its label: a series, or a dict with a column for every element."""
    if "chain" not in data.dims:
        data = data.expand_dims("chain")
    labels = data["chain"].values.tolist()
    if len(set(labels)) < len(labels):
        labels = list(range(len(labels)))
    if hasattr(data, "data_vars"):
        arrays = [array for array in data.data_vars.values() if "draw" in array.dims]
    elif data.ndim == 2:
        return {label: data.isel(chain=j) for j, label in enumerate(labels)}
    else:
        arrays = [data]
    chains: dict[Hashable, Any] = {label: {} for label in labels}
    for array in arrays:
        if "chain" not in array.dims:
            raise ValueError(f"{array.name!r} has draws but no dimension chain; leave it out")
        ordered = array.transpose("chain", ..., "draw")
        places = product(*(ordered[dimension].values for dimension in ordered.dims[1:-1]))
        stem = "" if array.name is None else str(array.name)
        names = [f"{stem}[{', '.join(map(str, place))}]" if place else stem for place in places]
        if len(set(names)) < len(names):
            raise ValueError(f"the coordinates of {array.name!r} repeat, so they cannot name it")
        for table, values in zip(chains.values(), ordered.values, strict=True):
            table.update(zip(names, values.reshape(len(names), -1), strict=True))
    return chains
