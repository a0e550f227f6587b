"""Plug-ins in a study: their code travels with the runs that it identifies."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from mrsrp_evo._base.errors import InputError
from mrsrp_evo._base.identity import Plugin, PluginFinder, mapped
from mrsrp_evo.runs._settings import plain


@contextmanager
def usable(*values: Any) -> Iterator[list[Any]]:
    """`values` with every `Plugin` replaced by a name that loads it while the block lasts."""
    with tempfile.TemporaryDirectory(prefix="mrsrp-plugins-") as copies:
        yield mapped(lambda v: _usable_name(v, Path(copies)) if isinstance(v, Plugin) else v, values)


def labelled(value: Any, show: Callable[[Any], Any] = plain) -> Any:
    """`value` as JSON data, with plug-ins by names that hold no folder."""
    return show(mapped(lambda item: item.name if isinstance(item, Plugin) else item, value))


def _usable_name(plugin: Plugin, copies: Path) -> str:
    """A name that loads this very code here: the original if it is present, or else a copy."""
    if plugin.kind is None:
        with suppress(OSError):
            if all((plugin.file.parent / path).read_bytes() == text for path, text in plugin.sources.items()):
                return f"{plugin.file}:{plugin.function}"
    elif getattr(PluginFinder(copies).capture(plugin.kind, plugin.name), "digest", None) == plugin.digest:
        return plugin.name
    if not plugin.sources:
        raise InputError(f"the package of {plugin.kind} {plugin.name!r} is missing or differs on this worker")
    folder = copies / plugin.digest
    for path, text in plugin.sources.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(text)
    return f"{folder / plugin.file.name}:{plugin.function}"
