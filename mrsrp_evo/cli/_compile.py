"""The `compile` command."""

from mrsrp_evo._base.errors import InputError
from mrsrp_evo._base.kernel_cache import cache_folder
from mrsrp_evo._base.precompiling import GROUPS, precompile
from mrsrp_evo.cli._terminal import say
from mrsrp_evo.model._evaluation import evaluate_rows


def compile_kernels() -> None:
    """Compile all kernels now, so that no later run waits. NUMBA_CACHE_DIR chooses the folder that keeps them."""
    from mrsrp_evo import _rehearsals

    if cache_folder(evaluate_rows) is None:
        raise InputError("there is no writable folder to keep the kernels in; set NUMBA_CACHE_DIR to one")
    precompile(*GROUPS)
    for group in GROUPS.values():
        for name in group:  # which finishes whatever the other processes left
            getattr(_rehearsals, name)()
    say("All kernels are compiled.")
