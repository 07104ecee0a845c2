"""ArviZ's netCDF files, through xarray: the posterior group, by its chain and draw dimensions."""

from collections.abc import Iterator
from importlib.util import find_spec
from itertools import product
from typing import IO, TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from numeric.files.arrays import each_alone
from numeric.files.packed import check_size
from numeric.files.request import Request
from numeric.files.source import EXTRA, peek, quietly
from numeric.files.table import Table

if TYPE_CHECKING:
    from xarray import DataTree


def recognises(stream: IO[bytes]) -> bool:
    return peek(stream, 4) == b"\x89HDF"


def _open(stream: IO[bytes]) -> "DataTree":
    if missing := [name for name in ("xarray", "h5netcdf", "h5py") if not find_spec(name)]:
        raise ValueError(f"reading netCDF needs {' and '.join(missing)}; {EXTRA}")
    import xarray

    try:  # A variable whose units are "days" is to stay a number.
        return xarray.open_datatree(
            stream, engine="h5netcdf", phony_dims="access", decode_timedelta=False
        )
    except Exception as error:
        raise ValueError(f"this HDF5 file is damaged or is not netCDF ({error})") from None


def _coordinates(group: "DataTree", dimension: str) -> list[str]:
    if dimension not in group.coords:
        return list(map(str, range(group.sizes[dimension])))
    values = group.coords[dimension].values
    if values.dtype.kind == "M":
        values = np.datetime_as_string(values, unit="auto")
    return list(map(str, values.tolist()))


def _elements(group: "DataTree") -> Iterator[tuple[str, NDArray]]:
    """Each element of each variable, chain after chain. A variable may use a dimension twice."""
    along = [dimension for dimension in ("chain", "draw") if dimension in group.dims]
    for name in group.data_vars:
        variable = group.variables[name]
        dimensions = list(map(str, variable.dims))
        if set(along) <= set(dimensions) and variable.dtype.kind in "biuf" and variable.size:
            axes = [dimensions.index(x) for x in along]
            values = np.moveaxis(variable.values, axes, range(-len(axes), 0))
            others = [x for j, x in enumerate(dimensions) if j not in axes]
            places = product(*(_coordinates(group, x) for x in others))
            names = [f"{name}[{','.join(place)}]" if place else str(name) for place in places]
            yield from zip(names, values.reshape(len(names), -1), strict=True)


def read(stream: IO[bytes], request: Request) -> Table:
    with quietly("xarray"), _open(stream) as tree:
        # Choosing one chain removes that dimension.
        groups = [node for node in tree.subtree if "draw" in node.dims and node.data_vars]
        if not groups:
            raise ValueError("this HDF5 file has no group with ArviZ's dimensions chain and draw")
        groups.sort(key=lambda node: node.name != "posterior")
        titles = [node.name or "/" for node in groups]
        k = request.pick(titles, [], 0)
        check_size(groups[k].dataset.nbytes, request.max_unpacked)
        elements = list(_elements(groups[k]))
        chains, draws = groups[k].sizes.get("chain", 1), groups[k].sizes["draw"]
    note = f"read the group {titles[k]!r}"
    if len(titles) > 1:
        note += "; --table chooses among " + ", ".join(f"{j} {x}" for j, x in enumerate(titles, 1))
    is_expected = request.table is not None or titles[k] in ("posterior", "/")
    return each_alone(
        [name for name, _ in elements],
        [values for _, values in elements],
        request,
        notes=(note,),
        warnings=() if is_expected else (f"there are no posterior draws; these are {titles[k]!r}",),
        run_starts=tuple(draws * j for j in range(1, chains)),
    )
