"""The `algorithms` of a study, with their grids expanded."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

from mrsrp_evo._base.errors import InputError, at, shown, unknown
from mrsrp_evo._base.identity import PluginFinder
from mrsrp_evo._base.naming import distinct_names, short_name
from mrsrp_evo._base.plugins import plugin_file
from mrsrp_evo.model._validation import check_name
from mrsrp_evo.runs._budget import Budget
from mrsrp_evo.runs._settings import plain, readable
from mrsrp_evo.studies._spec.plugins import labelled

BUDGET_KEYS = ("seconds", "evaluations", "generations")
MAX_GRID = 10_000

# Settings whose values need no key in an algorithm's name.
_SPEAK_FOR_THEMSELVES = ("method", "encoding", "crossover", "mutation")


class Algorithm:
    """A method with its settings. `grid` holds the labels of the settings that a grid chose.

    `method` is a name, a `Plugin` or a function, and `method_name` what the stored runs call it.
    """

    def __init__(
        self, given: dict[str, Any], grid: dict[str, str], budget: Budget, plugins: PluginFinder, place: str
    ) -> None:
        if "method" not in given:
            raise InputError("'method' is missing")
        own = ("name", "method", "grid", "skip", *BUDGET_KEYS)
        self.settings = {key: plugins.capture(key, value) for key, value in given.items() if key not in own}
        self.method = plugins.capture("method", given["method"])
        if not (isinstance(given["method"], str) or callable(self.method)):
            raise InputError(f"method must be a name or a function, got {shown(given['method'])}")
        self.method_name, self.grid, self.place = labelled(self.method, readable), grid, place
        named = "name" in given and "name" not in grid
        self.name = given["name"] if named else "{method}" if "method" in grid else short_name(given["method"])
        check_name("name" if named else "method", self.name)
        unnamed = [
            label if key in _SPEAK_FOR_THEMSELVES else f"{key}={label}"
            for key, label in grid.items()
            if f"{{{key}}}" not in self.name
        ]
        for key, label in grid.items():
            self.name = self.name.replace(f"{{{key}}}", label)
        if unnamed:
            self.name += f" ({', '.join(unnamed)})"
        own_budget = read_budget(given)
        self.budget = own_budget if own_budget.limits else budget


def read_budget(table: Mapping[str, Any]) -> Budget:
    return Budget(**{key: table[key] for key in BUDGET_KEYS if key in table})


def read_algorithms(entries: Any, budget: Budget, plugins: PluginFinder) -> list[Algorithm]:
    if not isinstance(entries, list | tuple) or not entries:
        raise InputError(f"give at least one [[algorithms]] table, got {shown(entries)}")
    algorithms: dict[str, Algorithm] = {}
    for index, entry in enumerate(entries):
        place = f"algorithms[{index}]"
        with at(place):
            table: dict[str, Any] = {"method": entry} if isinstance(entry, str) else _table("an algorithm", entry)
            choices = _choices(table)
            names = {key: _function_names(values) for key, values in table.get("grid", {}).items()}
            for choice in choices:
                labels = {key: _label(value, names[key]) for key, value in choice.items()}
                algorithm = Algorithm(table | choice, labels, budget, plugins, place)
                if algorithm.name in algorithms:
                    raise InputError(f"two algorithms are named {shown(algorithm.name)}")
                algorithms[algorithm.name] = algorithm
    return list(algorithms.values())


def _choices(table: dict[str, Any]) -> list[dict[str, Any]]:
    """Every combination of the grid's values that no `skip` rule matches."""
    grid = _table("grid", table.get("grid", {}))
    for key, values in grid.items():
        if not isinstance(values, list | tuple) or not values:
            raise InputError(f"grid.{key} must be a list of the values to try, got {shown(values)}")
        if key in table:
            raise InputError(f"{shown(key)} is set both in the grid and beside it")
    if math.prod(map(len, grid.values())) > MAX_GRID:
        raise InputError(f"the grid has more than {MAX_GRID:,} combinations")
    choices = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
    rules = table.get("skip", [])
    if not isinstance(rules, list | tuple):
        raise InputError(f"skip must be a list of tables, got {shown(rules)}")
    for index, rule in enumerate(rules):
        with at(f"skip[{index}]"):
            for key, value in _table("a rule", rule).items():
                if key not in grid:
                    raise unknown("grid key", key, grid)
                if value not in grid[key]:
                    raise InputError(f"grid.{key} has no value {shown(value)}")
    kept = [c for c in choices if not any(all(c[key] == rule[key] for key in rule) for rule in rules)]
    if not kept:
        raise InputError("skip leaves nothing to run")
    return kept


def _function_names(values: list[Any]) -> dict[int, str]:
    """Distinct names for the functions and plug-in files among a grid's values, by their id."""
    items = [item for value in values for item in (value if isinstance(value, list | tuple) else [value])]
    named = [item for item in items if callable(item) or (isinstance(item, str) and plugin_file(item))]
    others = [item for item in items if isinstance(item, str) and not plugin_file(item)]
    return dict(zip(map(id, named), distinct_names([*named, *others]), strict=False))


def _label(value: Any, names: dict[int, str]) -> str:
    if isinstance(value, list | tuple):
        return "+".join(_label(item, names) for item in value) or "none"
    return names.get(id(value)) or (str(value).lower() if isinstance(value, bool) else str(plain(value)))


def _table(what: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        raise InputError(f"{what} must be a table of keys and values, got {shown(value)}")
    return dict(value)
