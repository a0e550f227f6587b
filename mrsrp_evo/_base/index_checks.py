"""A numba pipeline that checks every index in a user's function, and names the line of a bad one.

numba's own `boundscheck` passes over arrays of indices, masks and lists, so `due[points + 1]` would read any memory.
"""

from collections.abc import Iterator
from typing import Any

from numba import types
from numba.core import cgutils, ir
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions, mk_unique_var
from numba.core.untyped_passes import InlineInlinables
from numba.extending import intrinsic


def _index_fits(index: Any, length: int) -> bool:
    return -length <= index < length


def _indices_fit(indices: Any, length: int) -> bool:
    fit = True
    for index in indices.flat:
        fit &= -length <= index < length
    return fit


def _mask_fits(mask: Any, length: int) -> bool:
    return len(mask) == length


def _axes(parts: list[Any], dimensions: int) -> Iterator[tuple[int, int, Any]]:
    """For each part of an index that can be out of range: its place, its axis, and its test."""
    masks = [isinstance(part, types.Array) and part.dtype == types.boolean for part in parts]
    widths = [
        part.ndim if mask else part not in (types.none, types.ellipsis) for part, mask in zip(parts, masks, strict=True)
    ]
    axis = 0
    for place, part in enumerate(parts):
        if axis < dimensions and masks[place] and part.ndim:
            yield place, axis, _mask_fits
        elif axis < dimensions and isinstance(part, types.Array) and isinstance(part.dtype, types.Integer):
            yield place, axis, _indices_fit
        elif axis < dimensions and isinstance(part, types.Integer):
            yield place, axis, _index_fits
        axis += dimensions - sum(widths) if part == types.ellipsis else widths[place]


@intrinsic(prefer_literal=True)
def _check(typing_context: Any, held: Any, index: Any, place: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lengths, several = [], isinstance(index, types.BaseTuple)
        if isinstance(held, types.Array):
            lengths = cgutils.unpack_tuple(builder, context.make_array(held)(context, builder, values[0]).shape)
        elif isinstance(held, types.List | types.NumpyFlatType):
            lengths = [context.get_function(len, types.intp(held))(builder, values[:1])]
        parts = [types.unliteral(part) for part in (index if several else [index])]
        for k, axis, fits in _axes(parts, len(lengths)):
            given = builder.extract_value(values[1], k) if several else values[1], lengths[axis]
            fit = context.compile_internal(builder, fits, types.boolean(parts[k], types.intp), given)
            with cgutils.if_unlikely(builder, builder.not_(fit)):
                message = f"index is out of bounds ({place.literal_value})"
                context.call_conv.return_user_exc(builder, IndexError, (message,))
        return context.get_dummy_value()

    return types.none(held, index, place), generate


def _indexing(statement: Any) -> tuple[Any, Any]:
    """The variables of what is indexed and of the index, or None for each."""
    if isinstance(statement, ir.SetItem | ir.StaticSetItem):
        return statement.target, statement.index if isinstance(statement, ir.SetItem) else statement.index_var
    read = statement.value if isinstance(statement, ir.Assign) else None
    if isinstance(read, ir.Expr) and read.op in ("getitem", "static_getitem"):
        return read.value, read.index if read.op == "getitem" else read.index_var
    return None, None


@register_pass(mutates_CFG=False, analysis_only=False)
class _InsertChecks(FunctionPass):
    _name = "mrsrp_evo_index_checks"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            statements, block.body = block.body, []
            for statement in statements:
                held, index = _indexing(statement)
                if index is not None:
                    at = statement.loc
                    check, place, nothing = (ir.Var(block.scope, mk_unique_var("$check"), at) for _ in range(3))
                    block.append(ir.Assign(ir.Global("check", _check, at), check, at))
                    block.append(ir.Assign(ir.Const(f"{at.filename}, line {at.line}", at), place, at))
                    block.append(ir.Assign(ir.Expr.call(check, [held, index, place], (), at), nothing, at))
                block.append(statement)
        state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        return True


class CheckedPipeline(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_InsertChecks, InlineInlinables)
        passes.finalize()
        return [passes]
