"""Running a plug-in's file, which may import the modules beside it as it could under `python file.py`.

Those modules are loaded afresh for each plug-in, under private names. So `sys.path` stays as it is, two
plug-ins can each have a `helpers.py`, and an edit is always seen.
"""

import ast
import builtins
import hashlib
import importlib.util
import sys
import sysconfig
import types
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any


def run_file(file: Path) -> types.ModuleType:
    file = file.resolve()
    return _Folder(file.parent).run(file.stem, file)


def files_beside(file: Path) -> list[Path]:
    """The files in the plug-in's folder that it imports, directly or through each other, relative to that folder."""
    root, found, waiting = file.parent, {file}, [file]
    while waiting:
        reached = waiting.pop()
        for name in _imported_names(reached, ".".join(reached.relative_to(root).parts[:-1])):
            if (source := _source(root, name)) and source.is_file() and source not in found:
                found.add(source)
                waiting.append(source)
    return sorted(path.relative_to(root) for path in found - {file})


def _source(root: Path, name: str) -> Path | None:
    """The module's file under `root`; for a package without `__init__.py`, its folder."""
    parts = name.split(".")
    installed = root in map(Path, map(sysconfig.get_path, ("purelib", "platlib")))
    if installed or not name or parts[0] in sys.stdlib_module_names or parts[0] == __name__.partition(".")[0]:
        return None
    if len(parts) > 1 and _source(root, parts[0]) is None:
        return None
    path = root.joinpath(*parts)
    for candidate in (path / "__init__.py", path.with_name(f"{path.name}.py")):
        if candidate.is_file():
            return candidate
    # As in Python, a bare folder gives way to an installed package of its name.
    if path.is_dir() and (len(parts) > 1 or (spec := importlib.util.find_spec(name)) is None or spec.origin is None):
        return path
    return None


def _imported_names(file: Path, package: str) -> Iterator[str]:
    with suppress(SyntaxError, ValueError, ImportError, OSError):  # running the file reports these
        for node in ast.walk(ast.parse(file.read_bytes())):
            names = []
            if isinstance(node, ast.Import):
                names = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                names = [f"{module}.{alias.name}" for alias in node.names]
            for parts in (name.split(".") for name in names):
                yield from (".".join(parts[:count]) for count in range(1, len(parts) + 1))


class _Folder:
    def __init__(self, root: Path) -> None:
        self._root = root
        self._prefix = f"_mrsrp_plugin_{hashlib.sha256(bytes(root)).hexdigest()[:8]}_"
        self._modules: dict[str, types.ModuleType] = {}
        self._builtins = vars(builtins) | {"__import__": self._import}

    def run(self, name: str, source: Path) -> types.ModuleType:
        module = self._modules[name] = types.ModuleType(self._prefix + name.replace(".", "__"))
        is_package = source.is_dir() or source.name == "__init__.py"
        package = name if is_package else name.rpartition(".")[0]
        vars(module).update(__builtins__=self._builtins, __package__=package)
        sys.modules[module.__name__] = module  # dataclasses and numba's cache look the module up here
        if source.is_file():
            module.__file__ = str(source)
            # Compiled from the text, because Python's bytecode cache misses an edit made within a second.
            exec(compile(source.read_bytes(), module.__file__, "exec"), vars(module))
        return module

    def _module(self, name: str) -> types.ModuleType:
        package, _, last = name.rpartition(".")
        parent = self._module(package) if package else None
        if name not in self._modules:
            if (source := _source(self._root, name)) is None:
                raise ModuleNotFoundError(f"No module named {name!r}", name=name)
            module = self.run(name, source)
            if parent is not None:
                setattr(parent, last, module)
        return self._modules[name]

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Sequence[str] = (), level: int = 0
    ) -> types.ModuleType:
        absolute = importlib.util.resolve_name("." * level + name, globals["__package__"]) if level else name
        top = absolute.partition(".")[0]
        if _source(self._root, top) is None:
            return builtins.__import__(name, globals, locals, fromlist, level)
        module = self._module(absolute)
        for part in fromlist or ():
            if not hasattr(module, part) and _source(self._root, f"{absolute}.{part}"):
                self._module(f"{absolute}.{part}")
        return module if fromlist else self._module(top)
