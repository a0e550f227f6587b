import os
import subprocess
import sys

import pytest

from tests.cases import ROOT
from tests.waiting import PATIENCE

# Two small jobs stand for all. The script prints how often its own process compiled one of their kernels.
SCRIPT = """
import sys
from mrsrp_evo._base import precompiling
from mrsrp_evo.operators._route_kernels import _graft
jobs = precompiling.GROUPS["solve"]
precompiling.GROUPS["small"] = {name: jobs[name] for name in ("crossovers", "first_plans")}
%s
precompiling.precompile("small")
from mrsrp_evo import _rehearsals
_rehearsals.crossovers()
print(len(_graft.stats.cache_misses))
"""
EVERY_KERNEL = """
import importlib, pkgutil, mrsrp_evo
from numba.extending import is_jitted
from mrsrp_evo.cli._inspect import compile_kernels
compile_kernels()
modules = [importlib.import_module(m.name) for m in pkgutil.walk_packages(mrsrp_evo.__path__, "mrsrp_evo.")
           if not m.name.endswith("__main__")]
kernels = {value for module in modules for value in vars(module).values() if is_jitted(value)}
from mrsrp_evo._base.kernel_cache import is_ready
print(len(kernels), sorted(kernel.py_func.__name__ for kernel in kernels if not is_ready(kernel)))
"""


def run(script, **environment):
    command = [sys.executable, "-c", script]
    options = {"cwd": ROOT, "env": os.environ | environment, "capture_output": True, "text": True, "timeout": PATIENCE}
    return subprocess.run(command, check=True, **options)


def test_other_processes_compile_once_and_this_one_tells_of_it(tmp_path):
    first, again = (run(SCRIPT % "", NUMBA_CACHE_DIR=str(tmp_path), NUMBA_NUM_THREADS="2") for _ in range(2))
    assert (first.stdout, again.stdout) == ("0\n", "0\n")
    assert all(told in first.stderr for told in ("2 of 2", "crossovers", "first plans"))
    assert again.stderr == ""


def test_the_wait_is_not_on_the_clock_of_a_run(tmp_path):
    script = "from mrsrp_evo.runs._budget import SearchClock; clock = SearchClock(); watching = clock.running()\n"
    script += (
        "watching.__enter__(); precompiling._compile_in_processes = lambda *_: sys.exit(clock.seconds != clock.seconds)"
    )
    assert run(SCRIPT % script, NUMBA_CACHE_DIR=str(tmp_path), NUMBA_NUM_THREADS="2").stdout == ""


@pytest.mark.parametrize("fault", ["sys.executable = '/no/such/python'", "precompiling._SERVE = 'raise SystemExit(1)'"])
def test_where_no_other_process_works_this_one_compiles(fault, tmp_path):
    assert run(SCRIPT % fault, NUMBA_CACHE_DIR=str(tmp_path), NUMBA_NUM_THREADS="2").stdout == "1\n"


def test_the_compile_command_leaves_no_kernel_out():
    count, missing = run(EVERY_KERNEL).stdout.splitlines()[-1].split(" ", 1)
    assert int(count) > 150
    assert missing == "[]"
