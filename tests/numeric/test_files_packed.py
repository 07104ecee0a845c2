import bz2
import gzip
import lzma

import numpy as np
import pandas as pd
import pytest

from numeric.files import packed
from numeric.files.read import read_table

Y = np.tile([1.5, 2.5, 0.5], 700)


def save(path):
    frame = pd.DataFrame({"y": Y})
    if opener := {".gz": gzip, ".bz2": bz2, ".xz": lzma}.get(path.suffix):
        path.write_bytes(opener.compress(frame.to_csv(index=False).encode()))
    elif path.suffix == ".npz":
        np.savez_compressed(path, y=Y)
    elif path.suffix == ".xlsx":
        frame.to_excel(path, index=False)
    elif path.suffix == ".parquet":
        pytest.importorskip("pyarrow")
        frame.to_parquet(path)
    else:
        pytest.importorskip("h5netcdf")
        data = pytest.importorskip("xarray").Dataset({"y": (("chain", "draw"), Y[None])})
        data.to_netcdf(path, group="posterior", engine="h5netcdf")


@pytest.mark.parametrize("ending", ["gz", "bz2", "xz", "npz", "xlsx", "parquet", "nc"])
def test_the_limit_on_the_unpacked_size(tmp_path, monkeypatch, ending):
    save(path := tmp_path / f"y.{ending}")
    monkeypatch.setattr(packed, "_KEPT", 100)
    with pytest.raises(ValueError, match=r"unpacks to more than 8e-06 GB.*--max-unpacked"):
        read_table(path, max_unpacked=8e-6)
    assert np.array_equal(read_table(path, max_unpacked=1e-3).series[0], Y)


@pytest.mark.parametrize("limit", [0, -1, np.nan, "8", True])
def test_a_bad_limit(limit):
    with pytest.raises((TypeError, ValueError), match="max_unpacked must be"):
        read_table("y.csv", max_unpacked=limit)
