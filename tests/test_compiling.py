import os
import subprocess
import sys

HEADER = "from mrsrp_evo._base.compiling import inner, kernel\n"


def run(folder, **environment):
    command = [sys.executable, "-B", "-c", "import caller; print(caller.outer())"]
    return subprocess.check_output(command, cwd=folder, env=os.environ | environment, text=True).strip()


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
