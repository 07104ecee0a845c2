"""Formats that say what they hold. Each module has `recognises` and `read`."""

from numeric.files.formats import (
    ave_time,
    cmdstan,
    coda,
    lammps,
    netcdf,
    npy,
    npz,
    omnet,
    openmm,
    parquet,
    plumed,
    xvg,
)

BINARY = (npy, npz, parquet, netcdf)
"""These are given the file's bytes."""
TEXT = (lammps, ave_time, plumed, omnet, cmdstan, openmm, xvg, coda)
"""These are given a `Document`."""
