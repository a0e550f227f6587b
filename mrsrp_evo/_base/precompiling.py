"""Compiling kernels ahead, in one process for each core.

numba compiles on one thread, so other processes fill its cache and this one loads from there. Whatever they fail to do
is compiled here when it is first called, as it would be without them.
"""

import functools
import json
import os
import pkgutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numba
from numba.core.compiler_lock import global_compiler_lock

from mrsrp_evo._base.compiling import require_jit
from mrsrp_evo._base.kernel_cache import cache_folder, is_ready

# By group, the longest first: a function of `_rehearsals.py`, and a kernel that is in the cache once that has run.
GROUPS = {
    "solve": {
        "ruins": "search._kernels.ruin:anneal_by_ruins",
        "moves": "search._kernels.rounds:anneal_by_moves",
        "annealing": "search._kernels.rounds:anneal_rounds",
        "first_plans": "encodings._dispatch:_dispatch_rows",
        "crossovers": "algorithms._memetic.assembly:_assemble",
        "insertion": "search._kernels.recreate:insert_points",
    },
    "front": {
        "regrouping": "search._regrouping:_sweep_on",
        "pareto_search": "search._pareto:explore_neighbours",
    },
    "bound": {
        "pricing": "exact._pricing.depth_first:_search",
        "enumeration": "exact._pricing.enumeration:_grow",
        "labels": "exact._pricing.labels:_extend_by_time",
    },
    "listing": {
        "divisions": "exact._listing.partitions:_grow",
        "orders": "exact._listing.orders:other_orders",
    },
    "rest": {
        "drafts": "search._draft.own_parts:_anneal_by_compiled",
        "objectives": "search._kernels.terms:sample_moves",
        "scenarios": "search._kernels.scenarios:update_trackers",
        "operators": "encodings._split:_split_rows",
        "proofs": "exact._milp.set_model:_best_orders",
    },
}
# The same jobs for an instance beyond the paper's model, whose kernels take other records. `_assemble` takes none.
RICH = "rich "
GROUPS |= {
    RICH + group: {RICH * (name != "crossovers") + name: GROUPS[group][name] for name in GROUPS[group]}
    for group in ("solve", "front")
}
GROUPS[RICH + "rest"] = {RICH + name: GROUPS["rest"][name] for name in ("drafts", "objectives", "scenarios")}
GROUPS[RICH + "rest"][RICH + "operators"] = "encodings._rich_split:_cut_rows"
# A process that waits this long for another to fill the cache goes on by itself.
PATIENCE_SECONDS = 300
_SERVE = """
import gc, json, sys
gc.set_threshold(2_000_000)  # the compiler makes very many objects; all of `solve` makes fewer than this
sys.path[:] = json.loads(sys.argv[1])
from mrsrp_evo import _rehearsals
for line in sys.stdin:
    _rehearsals.rehearse(line.strip())
    print(line, end="", flush=True)
"""


@functools.cache
def precompile(*groups: str, rich: bool = False) -> None:
    """Fill the cache with what it lacks of these groups, or their `rich` forms. The progress goes to standard error."""
    groups = tuple(RICH + group if rich and RICH + group in GROUPS else group for group in groups)
    if groups:
        require_jit("this method")
    kernels = {name: pkgutil.resolve_name(f"mrsrp_evo.{path}") for g in groups for name, path in GROUPS[g].items()}

    def lacks(name: str) -> bool:
        return not is_ready(kernels[name], rich=name.startswith(RICH))

    folder = next((cache_folder(kernels[name]) for name in kernels if lacks(name)), None)
    cores = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    if folder is None or cores < 2 or not sys.executable or getattr(sys, "frozen", False):
        return
    from filelock import FileLock

    # The workers of a study start together, and one compiles for all. numba's lock stops the clock of any outer run.
    turn = FileLock(folder / "compiling.lock", timeout=PATIENCE_SECONDS)
    with global_compiler_lock, suppress(OSError, NotImplementedError), turn:
        lacking = list(filter(lacks, kernels))
        if len(lacking) > 1:  # one job is done sooner here
            _compile_in_processes(lacking, min(cores, len(lacking)))


def _compile_in_processes(names: list[str], count: int) -> None:
    waiting, done, processes = iter(names), iter(range(1, len(names) + 1)), []
    print(f"Compiling kernels for first use, on {count} of the cores. Later runs start at once.", file=sys.stderr)

    def tell(name: str) -> None:
        print(f"  {next(done)} of {len(names)}: {name.replace('_', ' ')}", file=sys.stderr, flush=True)

    command = [sys.executable, "-c", _SERVE, json.dumps(list(map(str, sys.path)))]
    environment = os.environ | {"NUMBA_CACHE_DIR": numba.config.CACHE_DIR, "NUMBA_NUM_THREADS": "1"}  # type: ignore[attr-defined]
    with ThreadPoolExecutor(count) as threads:
        try:
            for _ in range(count):
                pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
                processes.append(
                    subprocess.Popen(command, 1, stdin=pipe, stdout=pipe, stderr=nowhere, env=environment, text=True)
                )
            list(threads.map(lambda process: _feed(process, waiting, tell), processes))
        finally:
            for process in processes:
                process.kill()
                with suppress(OSError, ValueError), process:  # which closes its pipes, and reaps it
                    pass


def _feed(process: subprocess.Popen[str], waiting: Iterator[str], tell: Callable[[str], None]) -> None:
    """Give the process one rehearsal after another, until none is left or it dies."""
    assert process.stdin is not None
    assert process.stdout is not None
    for name in waiting:
        print(name, file=process.stdin, flush=True)
        if f"{name}\n" not in iter(process.stdout.readline, ""):
            return
        tell(name)
