"""Packing a request for a worker process. Pickles only ever pass between live processes; none is stored."""

import io
import sys
import types
from contextlib import ExitStack, suppress
from typing import Any

import cloudpickle  # unlike pickle, it sends a notebook's functions

from mrsrp_evo._base.errors import InputError
from mrsrp_evo._base.identity import is_users
from mrsrp_evo.model._objectives.compiled import CompiledObjective


def pack(value: object, elsewhere: bool = False) -> bytes:
    """For a worker `elsewhere`, which lacks the user's own modules, their functions and classes go along."""
    if elsewhere:
        # What cannot be copied, such as a compiled extension, must be installed there.
        with suppress(Exception), ExitStack() as undo:
            _WithOwnModules(buffer := io.BytesIO(), undo).dump(value)
            return buffer.getvalue()
    try:
        return cloudpickle.dumps(value)
    except Exception as error:
        raise InputError(f"it cannot be sent to a worker process: {error}") from error


class _WithOwnModules(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, undo: ExitStack) -> None:
        super().__init__(file)
        self._undo = undo

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CompiledObjective):  # which would pickle its function without this pickler
            return CompiledObjective, (value.function, value.combine)
        if isinstance(value, types.ModuleType | types.FunctionType | type):
            module = value if isinstance(value, types.ModuleType) else sys.modules.get(value.__module__)
            file = getattr(module, "__file__", None) or ""
            own = module is not None and file.endswith(".py") and is_users(file) and module.__name__ in sys.modules
            if module is not None and own and module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                self._undo.callback(cloudpickle.unregister_pickle_by_value, module)
        return super().reducer_override(value)
