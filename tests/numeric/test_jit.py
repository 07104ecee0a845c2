import errno

import pytest
from numba.core import caching, config

from numeric.jit import compiler


def double(x):
    return 2 * x


def cache_hits():
    compiled = compiler()(double)
    assert compiled(21) == 42
    return compiled.stats.cache_hits.total()


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path))


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda _: b"", lambda x: x[:200] + bytes(50) + x[250:]])
def test_a_damaged_cache_heals(tmp_path, ending, damage):
    assert cache_hits() == 0
    (file,) = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(damage(file.read_bytes()))
    assert [cache_hits(), cache_hits()] == [0, 1]


def test_a_full_disk_leaves_no_index_to_code_that_was_not_saved(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "_save_data", full)
    assert cache_hits() == 0 and not list(tmp_path.rglob("*.nbi"))
