"""Plug-ins in a study: their code is read once, identifies the runs, and travels with them."""

import functools
import importlib.util
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any

from mrsrp_evo._base.errors import InputError
from mrsrp_evo._base.plugin_files import files_beside
from mrsrp_evo._base.plugins import plugin_file
from mrsrp_evo.io._text import read_bytes
from mrsrp_evo.runs._settings import plain
from mrsrp_evo.studies._spec.digests import code_digest, digest


@dataclass(frozen=True)
class Plugin:
    """A function in a file, or behind an entry point if `kind` is set.

    `source` is None for a package of several files, which each worker must have installed. `beside` holds the
    files that a plug-in file imports from its own folder.
    """

    name: str
    file: Path
    function: str
    source: bytes | None
    digest: str
    kind: str | None = None
    beside: dict[Path, bytes] = field(default_factory=dict, compare=False)

    def usable_name(self, copies: Path) -> str:
        """A name that loads this very code here: the original if it is present, or else a copy."""
        if self.kind is not None:
            installed = _from_entry_point(self.kind, self.name)
            if installed is not None and installed.digest == self.digest:
                return self.name
        else:
            with suppress(OSError):
                sources = {Path(self.file.name): self.source, **self.beside}
                if all((self.file.parent / path).read_bytes() == source for path, source in sources.items()):
                    return f"{self.file}:{self.function}"
        if self.source is None:
            raise InputError(f"the package of {self.kind} {self.name!r} is missing or differs on this worker")
        copy = copies / self.digest / self.file.name
        for path, source in {Path(self.file.name): self.source, **self.beside}.items():
            (copy.parent / path).parent.mkdir(parents=True, exist_ok=True)
            (copy.parent / path).write_bytes(source)
        return f"{copy}:{self.function}"


class PluginFinder:
    """Replaces plug-in names by `Plugin`s. Paths are relative to `base`."""

    def __init__(self, base: Path) -> None:
        self._base = base
        self._find = functools.cache(self._read)

    def capture(self, setting: str, value: Any) -> Any:
        kind = "move" if setting == "moves" else setting
        return _mapped(lambda item: self._find(kind, item) if isinstance(item, str) else item, value)

    def _read(self, kind: str, name: str) -> Plugin | str:
        file = plugin_file(name)
        if file is None:
            return _from_entry_point(kind, name) or name
        file = (self._base / file.expanduser()).absolute()
        function, source = name.rpartition(":")[2], read_bytes(file)
        beside = {path: read_bytes(file.parent / path) for path in files_beside(file)}
        whole = [digest(source), *([path.as_posix(), digest(text)] for path, text in beside.items())]
        return Plugin(
            f"{file.name}:{function}", file, function, source, digest(whole if beside else source), None, beside
        )


@contextmanager
def usable(*values: Any) -> Iterator[list[Any]]:
    """`values` with every `Plugin` replaced by a name that loads it while the block lasts."""
    with tempfile.TemporaryDirectory(prefix="mrsrp-plugins-") as copies:
        yield _mapped(lambda v: v.usable_name(Path(copies)) if isinstance(v, Plugin) else v, values)


def labelled(value: Any, show: Callable[[Any], Any] = plain) -> Any:
    """`value` as JSON data, with plug-ins by names that hold no folder."""
    return show(_mapped(lambda item: item.name if isinstance(item, Plugin) else item, value))


def code_of(value: Any) -> list[str]:
    """A digest of each plug-in and function in `value`."""
    if isinstance(value, list | tuple):
        return [found for item in value for found in code_of(item)]
    if isinstance(value, Plugin):
        return [value.digest]
    return [code_digest(value)] if callable(value) else []


def _mapped(change: Callable[[Any], Any], value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _mapped(change, item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_mapped(change, item) for item in value]
    return change(value)


def _from_entry_point(kind: str, name: str) -> Plugin | None:
    entry = next(iter(metadata.entry_points(group=f"mrsrp_evo.{kind}s", name=name)), None)
    spec = None if entry is None else importlib.util.find_spec(entry.module.partition(".")[0])
    if entry is None or spec is None:
        return None
    file, folders = Path(spec.origin or entry.module), spec.submodule_search_locations
    files = [file] if folders is None else sorted(f for top in folders for f in Path(top).rglob("*.py"))
    sources = [each.read_bytes() for each in files]
    source = sources[0] if folders is None and file.suffix == ".py" else None
    return Plugin(name, file, entry.attr, source, digest([entry.value, *map(digest, sources)]), kind)
