"""Compiling a function that only other compiled code calls, without making machine code for it.

numba optimises every function and makes machine code for it, and then does both again inside each caller. Leaving
that to the kernels saves a third of the first run. It leans on numba's internals, so other versions go the long way.
"""

from typing import Any

import numba
from llvmlite import binding, ir
from numba.core.codegen import JITCodeLibrary

from mrsrp_evo._base.specialising import SpecialisingPipeline

TRIED_VERSIONS = ("0.68.",)
ENVIRONMENT = "_ZN08NumbaEnv"


class _Library(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """Callers link the whole module. The engine gets only the variables that numba writes to on loading."""
        self._finalized = True
        self._get_module_for_linking()
        self._finalized = False
        stub = self._codegen._create_empty_module(self.name)
        for variable in self._final_module.global_variables:
            if variable.name.startswith(ENVIRONMENT):
                slot = ir.GlobalVariable(stub, ir.IntType(8).as_pointer(), variable.name)
                slot.linkage, slot.initializer = "common", ir.Constant(slot.value_type, None)
        self._final_module = binding.parse_assembly(str(stub))


class _Pipeline(SpecialisingPipeline):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


LINKED_ONLY: dict[str, Any] = {"pipeline_class": _Pipeline} if numba.__version__.startswith(TRIED_VERSIONS) else {}
