"""Keeping numba's cache right: whatever is wrong with a cached file leads to compiling again.

numba watches only a kernel's own file, trusts its index to name the right code, and lets the errors of a
damaged file or a full disk escape. This leans on its internals; should they change, nothing is cached.
"""

import hashlib
import inspect
import pickle
import types
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numba.core import config
from numba.extending import is_jitted

_STAMP = "__kernel_stamp__"
_MACHINERY = "compiling.py", "linking.py", "calling.py", "borrowing.py", "specialising.py"
# Those of numba's settings that change the code.
_SWITCHES = (
    *("OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "ENABLE_AVX", "BOUNDSCHECK", "DEBUGINFO_DEFAULT", "DEBUG_NRT"),
    *("DEBUG_JIT", "EXTEND_VARIABLE_LIFETIMES", "LLVM_REFPRUNE_PASS", "LLVM_REFPRUNE_FLAGS"),
)


def enable_cache(compiled: Any) -> None:
    try:
        stamp = module_stamp(compiled.py_func)
        compiled.enable_caching()
    except (RuntimeError, OSError):  # no source file, or no writable folder: each process compiles for itself
        return
    try:
        cache = compiled._cache
        cache._cache_file = _CheckedFiles(cache._cache_file, stamp)
        cache.load_overload, cache.save_overload = _forgiving(cache.load_overload), _forgiving(cache.save_overload)
    except AttributeError as error:
        compiled._cache.disable()
        warnings.warn(f"this version of numba cannot cache mrsrp-evo's kernels safely ({error})", stacklevel=1)


def cache_folder(compiled: Any) -> Path | None:
    cache = getattr(compiled, "_cache", None)
    return Path(cache.cache_path) if cache and getattr(cache, "_enabled", False) else None


def is_ready(compiled: Any, rich: bool | None = None) -> bool:
    """Whether the kernel is loaded, or the cache has code of it for this processor: of any form, or `rich` or not."""

    def has_form(signatures: list[Any]) -> bool:
        return any(rich in (None, "Rich" in str(signature)) for signature in signatures)

    with suppress(Exception):  # the index may be damaged
        processor = compiled.targetctx.codegen().magic_tuple()
        return has_form(compiled.signatures) or has_form(compiled._cache._cache_file.signatures(processor))
    return False


def module_stamp(function: Callable[..., Any]) -> str:
    """A digest of all that decides the code of the kernels in the function's file.

    That is the file, the kernels, constants and records that it imports, and numba's settings.
    It is taken while the file is being imported, since the file may be edited before a kernel is first called.
    """
    namespace = function.__globals__
    if _STAMP not in namespace:
        files = Path(inspect.getfile(function)), *map(Path(__file__).with_name, _MACHINERY)
        sources = [file.read_bytes() for file in files]
        imported = [(name, _describe(value, sources[0])) for name, value in namespace.items() if name[:2] != "__"]
        settings = [repr(getattr(config, name, None)) for name in _SWITCHES]
        namespace[_STAMP] = hashlib.sha256(repr((sources, imported, settings)).encode()).hexdigest()
    return namespace[_STAMP]


def _describe(value: Any, source: bytes = b"") -> Any:
    """Of a module, only the constants that `source` names count, so that tuning the others compiles nothing."""
    if is_jitted(value):
        return value.py_func.__globals__.get(_STAMP)
    if isinstance(value, int | float | str | np.dtype):
        return repr(value)
    if isinstance(value, tuple):
        return [_describe(item) for item in value]
    if isinstance(value, types.ModuleType) and not value.__name__.startswith("numba"):
        read = [name for name in vars(value) if name == _STAMP or (name.isupper() and name.encode() in source)]
        return [(name, _describe(getattr(value, name))) for name in read]
    return getattr(value, "_fields", None) if isinstance(value, type) else None


def _forgiving(method: Callable[..., Any]) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        # Unpickling a damaged file can raise anything at all.
        with suppress(Exception):
            return method(*arguments)
        return None

    return call


class _CheckedFiles:
    """numba's index and data files, where each piece of code says what it was compiled from and has a checksum."""

    def __init__(self, files: Any, stamp: str) -> None:
        self._load, self._save, self._dump, self.flush = files.load, files.save, files._dump, files.flush
        self._index = files._load_index
        # Read first, so that a renamed attribute is noticed and not quietly made anew.
        files._source_stamp = self._stamp = files._source_stamp and stamp

    def signatures(self, processor: Any) -> list[Any]:
        return [key[0] for key in self._index() if processor in key]

    def load(self, key: Any) -> Any:
        stamp, saved_key, checksum, code = self._load(key) or (None, None, None, b"")
        # A failed or concurrent write can leave the index pointing at other code.
        if (stamp, saved_key) != (self._stamp, key) or checksum != hashlib.sha256(code).digest():
            return None
        return pickle.loads(code)

    def save(self, key: Any, data: Any) -> None:
        code = self._dump(data)
        entry = self._stamp, key, hashlib.sha256(code).digest(), code
        try:
            self._save(key, entry)
        except Exception:  # the index is damaged
            self.flush()
            self._save(key, entry)
