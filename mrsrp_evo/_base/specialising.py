"""One source for two kernels: that of the paper's model, and that of the richer one.

numba compiles a kernel once for each type of record that it is given. A branch on `is_rich` is decided before anything
is typed, so a plain instance neither compiles nor runs the other side, which may read fields that its records lack.
"""

from typing import Any, TypeGuard

from numba.core import ir
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions, get_definition
from numba.core.untyped_passes import RewriteSemanticConstants

_MARK = "earliest"


def is_rich(record: object) -> TypeGuard[Any]:
    """In a kernel, it is the condition of an `if`, and `record` is an argument or a field of one."""
    return hasattr(record, _MARK)


def _type_of(state: Any, variable: Any) -> Any:
    value = get_definition(state.func_ir, variable)
    if isinstance(value, ir.Arg):
        return state.args[value.index]
    if getattr(value, "op", None) != "getattr":
        raise TypeError(f"is_rich takes an argument or a field of one ({variable.loc})")
    whole = _type_of(state, value.value)
    return whole[whole.fields.index(value.attr)]


@register_pass(mutates_CFG=False, analysis_only=False)
class _DecideRichness(FunctionPass):
    """numba's next pass drops the branches that these constants rule out."""

    _name = "mrsrp_evo_decide_richness"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        statements = [each for block in state.func_ir.blocks.values() for each in block.find_insts(ir.Assign)]
        names = set()
        for statement in statements:
            if isinstance(statement.value, ir.Global) and statement.value.value is is_rich:
                names.add(statement.target.name)
                statement.value = ir.Const(None, statement.loc)
        for statement in statements if names else ():
            if getattr(call := statement.value, "op", None) == "call" and call.func.name in names:
                statement.value = ir.Const(_MARK in _type_of(state, call.args[0]).fields, statement.loc)
        if names:
            state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        return bool(names)


class SpecialisingPipeline(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_DecideRichness, RewriteSemanticConstants)
        passes.finalize()
        return [passes]
