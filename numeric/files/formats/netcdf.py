"""ArviZ's netCDF files, through xarray: the posterior group, by its chain and draw dimensions."""

from importlib.util import find_spec
from itertools import product
from typing import IO, Any

from numeric.files.arrays import each_alone
from numeric.files.packed import check_size
from numeric.files.request import Request
from numeric.files.source import EXTRA, peek
from numeric.files.table import Table


def recognises(stream: IO[bytes]) -> bool:
    return peek(stream, 4) == b"\x89HDF"


def read(stream: IO[bytes], request: Request) -> Table:
    if missing := [name for name in ("xarray", "h5netcdf", "h5py") if not find_spec(name)]:
        raise ValueError(f"reading netCDF needs {' and '.join(missing)}; {EXTRA}")
    import xarray

    try:
        tree = xarray.open_datatree(stream, engine="h5netcdf", phony_dims="access")
    except Exception as error:
        raise ValueError(f"this HDF5 file is damaged or is not netCDF ({error})") from None
    with tree:
        groups = [node for node in tree.subtree if {"chain", "draw"} <= set(node.dims)]
        groups = [node for node in groups if node.data_vars]
        if not groups:
            raise ValueError("this HDF5 file has no group with ArviZ's dimensions chain and draw")
        groups.sort(key=lambda node: node.name != "posterior")
        notes: list[str] = []
        group = groups[request.pick([node.name or "/" for node in groups], notes, 0)]
        check_size(group.dataset.nbytes, request.max_unpacked)
        names, parts = list[str](), list[Any]()
        for name, variable in group.data_vars.items():
            if {"chain", "draw"} <= set(variable.dims) and variable.dtype.kind in "biuf":
                variable = variable.transpose(..., "chain", "draw")
                places = product(*(variable[dim].values.tolist() for dim in variable.dims[:-2]))
                names += [f"{name}[{','.join(map(str, x))}]" if x else str(name) for x in places]
                parts += list(variable.values.reshape(len(names) - len(parts), -1))
        chains, draws = group.sizes["chain"], group.sizes["draw"]
    starts = tuple(draws * k for k in range(1, chains))
    return each_alone(names, parts, request, notes=tuple(notes), run_starts=starts)
