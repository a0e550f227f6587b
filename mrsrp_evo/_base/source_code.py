"""A description of a function's code that is the same under every version of Python, where its source can be found."""

import ast
import functools
import linecache
import types
import warnings
from contextlib import suppress
from typing import Any

from mrsrp_evo._base.identity import nested_code


@functools.lru_cache(maxsize=256)  # the file may be edited while its function lives on
def source_outline(code: types.CodeType) -> Any:
    """Its parameters and body as JSON data, without layout, comments or docstring. None if there is no such source."""
    linecache.checkcache(code.co_filename)
    with warnings.catch_warnings(action="ignore"), suppress(SyntaxError, ValueError):
        tree = ast.parse("".join(linecache.getlines(code.co_filename)))
        found = [(top, node) for top in tree.body for node in ast.walk(top) if _defines(node, code)]
        if len(found) == 1:
            top, node = found[0]
            # A notebook compiles each statement on its own, which gives other bytecode.
            for module in (tree, ast.Module([top], [])):
                if code in nested_code(compile(module, code.co_filename, "exec", dont_inherit=True)):
                    return _outline(node)
    return None


def _defines(node: ast.AST, code: types.CodeType) -> bool:
    if isinstance(node, ast.FunctionDef):
        first = node.decorator_list[0].lineno if node.decorator_list else node.lineno
        return (node.name, first) == (code.co_name, code.co_firstlineno)
    return isinstance(node, ast.Lambda) and (code.co_name, code.co_firstlineno) == ("<lambda>", node.lineno)


def _outline(node: Any) -> Any:
    """Empty fields are left out, since each version of Python adds some."""
    if isinstance(node, list):
        return [*map(_outline, node)]
    if not isinstance(node, ast.AST):
        return repr(node)
    fields = {name: value for name, value in ast.iter_fields(node) if value not in (None, [])}
    if isinstance(node, ast.FunctionDef):
        fields = {"args": node.args, "body": node.body[ast.get_docstring(node) is not None :]}
    return [type(node).__name__, {name: _outline(value) for name, value in fields.items()}]
