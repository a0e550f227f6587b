import os
import subprocess
import sys

import numba
import pytest

import mrsrp_evo
from mrsrp_evo._base.calling import address_of, call_at
from tests.waiting import PATIENCE

HEADER = "from mrsrp_evo._base.compiling import inner, kernel\n"
# Importing the rest of the package would double the time of each run.
BARE_PACKAGE = "import sys, types; package = sys.modules['mrsrp_evo'] = types.ModuleType('mrsrp_evo'); "
BARE_PACKAGE += f"package.__path__ = {mrsrp_evo.__path__}; "


def run(folder, before="", **environment):
    command = [sys.executable, "-B", "-c", BARE_PACKAGE + before + "import caller; print(caller.outer())"]
    return subprocess.check_output(
        command, cwd=folder, env=os.environ | environment, text=True, timeout=PATIENCE
    ).strip()


def write(folder, value):
    (folder / "callee.py").write_text(f"{HEADER}@inner\ndef value():\n    return {value}\n")
    if not (folder / "caller.py").exists():
        (folder / "caller.py").write_text(
            f"{HEADER}from callee import value\n@kernel\ndef outer():\n    return value()\n"
        )


def test_editing_a_callee_in_another_file_refreshes_the_cached_caller(tmp_path):
    write(tmp_path, 1)
    assert run(tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache")) == "1"
    assert list(tmp_path.glob("cache/*/caller.outer*.nbc"))
    write(tmp_path, 2)
    assert run(tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache")) == "2"


def test_kernels_run_with_nowhere_to_cache_them(tmp_path):
    """Files stand where the cache folders would go, which stops even root from making them."""
    write(tmp_path, 3)
    blocked = tmp_path / "__pycache__"
    blocked.touch()
    assert run(tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked), NUMBA_CACHE_DIR="") == "3"


@pytest.mark.parametrize("use", ["from limits import LIMIT", "import limits as chosen"])
def test_editing_a_constant_in_a_file_without_kernels_refreshes_the_cache(use, tmp_path):
    value = "LIMIT" if "LIMIT" in use else "chosen.LIMIT"
    (tmp_path / "caller.py").write_text(f"{HEADER}{use}\n@kernel\ndef outer():\n    return {value}\n")
    for limit in "12":
        (tmp_path / "limits.py").write_text(f"LIMIT = {limit}\n")
        assert run(tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache")) == limit


def test_only_what_decides_a_kernels_code_compiles_it_again(tmp_path):
    (tmp_path / "caller.py").write_text(f"{HEADER}import limits\n@kernel\ndef outer():\n    return limits.USED\n")
    hits = "import caller; caller.outer(); print(len(caller.outer.stats.cache_hits), end=' '); "
    for other, checks, expected in [(1, "0", "0 7"), (2, "0", "1 7"), (2, "1", "0 7")]:
        (tmp_path / "limits.py").write_text(f"USED, OTHER = 7, {other}\n")
        assert run(tmp_path, hits, NUMBA_CACHE_DIR=str(tmp_path / "cache"), NUMBA_BOUNDSCHECK=checks) == expected


def test_a_damaged_cache_is_compiled_again_and_mended(tmp_path):
    write(tmp_path, 4)
    cache = tmp_path / "cache"
    hits = "import caller; caller.outer(); print(len(caller.outer.stats.cache_hits), end=' '); "
    assert run(tmp_path, hits, NUMBA_CACHE_DIR=str(cache)) == "0 4"

    def zeroed(data):
        return data[: len(data) // 2] + bytes(64) + data[len(data) // 2 + 64 :]

    for suffix, damage in [("nbi", lambda _: b""), ("nbc", lambda data: data[:200]), ("nbc", zeroed)]:
        for file in cache.rglob(f"*.{suffix}"):
            file.write_bytes(damage(file.read_bytes()))
        assert run(tmp_path, hits, NUMBA_CACHE_DIR=str(cache)) == "0 4"
    assert run(tmp_path, hits, NUMBA_CACHE_DIR=str(cache)) == "1 4"


def test_a_write_that_fails_halfway_leaves_no_stale_code(tmp_path):
    """numba renews its small index first. The large file of code that it names is then still the old one."""
    pytest.importorskip("resource")
    full = "import resource, signal; signal.signal(signal.SIGXFSZ, signal.SIG_IGN); "
    full += "resource.setrlimit(resource.RLIMIT_FSIZE, (2048, 2048)); "
    for value, before in [(1, ""), (2, full), (2, "")]:
        write(tmp_path, value)
        assert run(tmp_path, before, NUMBA_CACHE_DIR=str(tmp_path / "cache")) == str(value)


def test_a_numba_with_other_internals_caches_nothing_and_says_so(tmp_path, capfd):
    write(tmp_path, 5)
    changed = "from numba.core import caching; del caching.IndexDataCacheFile._dump; "
    assert run(tmp_path, changed, NUMBA_CACHE_DIR=str(tmp_path / "cache")) == "5"
    assert not list(tmp_path.rglob("*.nbc"))
    assert "cannot cache" in capfd.readouterr().err


def test_a_function_is_called_by_its_address_and_its_error_passes_through():
    inverse = numba.njit(lambda count: 1 / count)
    address, call = address_of(inverse, numba.int64), numba.njit(lambda address, count: call_at(address, (count,)))
    assert call(address, 2) == 0.5
    with pytest.raises(ZeroDivisionError):
        call(address, 0)
