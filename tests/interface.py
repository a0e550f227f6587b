"""The public interface as JSON data. `python -m tests.interface` prints it, for a new release's sample."""

import dataclasses
import importlib
import inspect
import json

import typer.main

import mrsrp_evo as mr
from mrsrp_evo.algorithms._catalogue import METHODS, find_method
from mrsrp_evo.cli._app import app
from mrsrp_evo.encodings._encodings import ENCODINGS
from mrsrp_evo.io._bundled import catalogue
from mrsrp_evo.operators._catalogue import CATALOGUE
from tests.cases import ROOT

REQUIRED = "required"


def public_packages():
    folders = sorted(path.parent.name for path in (ROOT / "mrsrp_evo").glob("[!_]*/__init__.py"))
    modules = [mr, *(importlib.import_module(f"mrsrp_evo.{folder}") for folder in folders)]
    return {module.__name__: module for module in modules if hasattr(module, "__all__")}


def parameters(function):
    """[name, kind, default] of each parameter."""
    return [
        [p.name, p.kind.name, REQUIRED if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def describe(value):
    if inspect.isfunction(value):
        return {"parameters": parameters(value)}
    if not inspect.isclass(value):
        return {"value": repr(value)} if isinstance(value, tuple) else {}
    ours = [kind for kind in value.__mro__ if kind.__module__.startswith("mrsrp_evo")]
    names = {name for kind in ours for name in vars(kind) if not name.startswith("_")}
    members = {name: getattr(value, name) for name in names}
    described = {"members": {name: {} for name in _fields(value)}}
    for name, member in sorted(members.items()):
        is_method = inspect.isfunction(member) or inspect.ismethod(member)
        described["members"][name] = {"parameters": parameters(member)} if is_method else {}
    if issubclass(value, tuple):
        described["value"] = repr(value._fields)  # programs unpack these
    return described if issubclass(value, Exception) else described | {"parameters": parameters(value)}


def _fields(kind):
    return [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []


def commands(command, path="mrsrp-evo"):
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    flags = {
        flag: {"default": REQUIRED if p.required else repr(p.default), "repeats": p.multiple, "switch": p.is_flag}
        for p in command.params
        if p not in arguments
        for flag in [*p.opts, *p.secondary_opts]
    }
    found = {path: {"arguments": [p.name for p in arguments], "flags": flags}}
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{path} {name}")
    return found


def settings(task, method):
    return {name: repr(field.default) for name, field in find_method(task, method).settings.model_fields.items()}


def fingerprints():
    return {name: mr.load(name).fingerprint for name in catalogue()}


def interface():
    return {
        "names": {
            f"{package}.{name}": describe(getattr(module, name))
            for package, module in public_packages().items()
            for name in module.__all__
        },
        "commands": commands(typer.main.get_command(app)),
        "methods": {f"{task} {name}": settings(task, name) for task, names in METHODS.items() for name in names},
        "operators": {
            f"{kind} {name}": list(entry.encodings)
            for kind, entries in CATALOGUE.items()
            for name, entry in entries.items()
        },
        "homes": {
            f"{package}.{name}": value.__module__
            for package, module in public_packages().items()
            for name in module.__all__
            if hasattr(value := getattr(module, name), "__qualname__")
        },
        "encodings": list(ENCODINGS),
        "fingerprints": fingerprints(),
    }


if __name__ == "__main__":
    sections = [
        f' "{title}": ' + json.dumps(part)
        if isinstance(part, list)
        else f' "{title}": {{\n' + ",\n".join(f'  "{key}": {json.dumps(v)}' for key, v in part.items()) + "\n }"
        for title, part in interface().items()
    ]
    print("{\n" + ",\n".join(sections) + "\n}")
