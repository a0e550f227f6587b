"""TSPLIB and VRPLIB files.

The vrplib package lacks GEO, ATT and most matrix layouts, and ignores node numbers, so it is not used here.
"""

import re

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.errors import InputError, at, misspelt, shown, unknown
from mrsrp_evo.io._benchmarks.distances import LAYOUTS, METRICS, Metric, degrees, unfold
from mrsrp_evo.io._benchmarks.lines import Line, lines_of
from mrsrp_evo.io._benchmarks.network import Network, Timetable, Truck, fewest_trucks, left_out, placed
from mrsrp_evo.model._limits import check_size

_KEYWORD = re.compile(r"([A-Za-z][A-Za-z0-9_]*+)\s*+([:=]?)\s*+(.*)")
_DESCRIPTIVE = ("NAME", "COMMENT", "TYPE", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "EDGE_WEIGHT_FORMAT")
_SYNONYMS = {"SALESMEN": "VEHICLES"}
# These have a default, so a misspelling would pass for a keyword of another problem.
_OPTIONAL = ("VEHICLES", "CAPACITY", "SCALE", "DEPOT_SECTION", "CAPACITY_SECTION", "VEHICLES_DEPOT_SECTION")
_PLAIN_WORDS = {
    "TIME_WINDOW_SECTION": "time windows",
    "SERVICE_TIME_SECTION": "service times",
    "SERVICE_TIME": "service times",
    "DISTANCE": "route length limit",
    "VEHICLES_MAX_DURATION": "route duration limit",
}
_MAX_LINES = 5_000_000


def is_vrplib(text: str) -> bool:
    pattern = r"^[^\S\n]*+(DIMENSION|EDGE_WEIGHT_TYPE|NODE_COORD_SECTION)\b"
    return re.search(pattern, text[:100_000], re.IGNORECASE | re.MULTILINE) is not None


def read_vrplib(text: str, name: str, vehicles: int | None, timed: bool) -> Network:
    file = _Keywords(text)
    nodes = file.count("DIMENSION")
    if nodes is None:
        raise InputError("DIMENSION is missing")
    check_size(points=nodes - 1)
    distances, positions = _geometry(file, nodes)
    depots = _depots(file, nodes)
    demand = file.table("DEMAND_SECTION", nodes, 1)[:, 0] if "DEMAND_SECTION" in file else None
    if demand is None and ("CAPACITY" in file or "CAPACITY_SECTION" in file):
        raise InputError("there is a capacity, but DEMAND_SECTION is missing")
    if demand is not None and demand[depots].any():
        file.notes.append("a depot's demand was left out")
    fleet = _fleet(file, depots, None if demand is None else np.delete(demand, depots), vehicles)
    scale = None if file.text("EDGE_WEIGHT_TYPE").upper() == "GEO" else file.count("SCALE")  # as in LKH
    timetable = _timetable(file, nodes, depots) if timed else Timetable()
    notes, name = file.notes + _unread(file), file.text("NAME") or name
    return Network(name, file.first_node, depots, demand, fleet, distances, positions, notes, scale, timetable)


class _Keywords:
    """A file's keywords, each with its lines. It remembers which were never asked for."""

    def __init__(self, text: str) -> None:
        if text.count("\n") > _MAX_LINES:
            raise InputError(f"the file is over the limit of {_MAX_LINES:,} lines")
        self._entries: dict[str, list[Line]] = {}
        self.notes: list[str] = []
        section: list[Line] | None = None
        ended = False
        for line in lines_of(text):
            keyword = _KEYWORD.fullmatch(line.text)
            key = _SYNONYMS.get(keyword[1].upper(), keyword[1].upper()) if keyword else ""
            if ended and key != "EOF":
                self.notes.append(f"line {line.number}: everything after EOF was left out")
                break
            if key == "EOF":
                ended = True
            elif keyword and (keyword[2] or key.endswith("_SECTION") or section is None or key in _OPTIONAL):
                if key in self._entries and key != "COMMENT":
                    raise line.error(f"{key[:80]} appears twice")
                entry = self._entries.setdefault(key, [])
                section = entry if key.endswith("_SECTION") else None
                if keyword[3] or section is None:
                    entry.append(Line(line.number, keyword[3]))
            elif section is not None:
                section.append(line)
            else:
                raise line.error(f"expected a keyword such as DIMENSION, got {shown(line.text)}")
        self.unread = {key: None for key in self._entries if key not in _DESCRIPTIVE}
        # Nodes are numbered from 1, but some generators start at 0.
        numbered = self._entries.get("NODE_COORD_SECTION") or self._entries.get("DEMAND_SECTION") or []
        self.first_node = 0 if any(line.text.split(maxsplit=1)[0] == "0" for line in numbered) else 1

    def __contains__(self, key: str) -> bool:
        return key in self._entries

    def lines(self, key: str) -> list[Line]:
        if key not in self._entries:
            raise InputError(f"{key} is missing")
        self.unread.pop(key, None)
        return self._entries[key]

    def text(self, key: str) -> str:
        return " ".join(line.text for line in self._entries.get(key, []))

    def choice(self, key: str, known: tuple[str, ...]) -> str:
        line = self.lines(key)[0]
        if line.text.upper() not in known:
            raise line.error(str(unknown(key, line.text, known)))
        return line.text.upper()

    def number(self, key: str) -> float | None:
        return self.lines(key)[0].values(1).item() if key in self else None

    def count(self, key: str) -> int | None:
        value = self.number(key)
        return None if value is None else self.lines(key)[0].whole(key, value)

    def table(self, key: str, rows: int, columns: int, first: int | None = None) -> Floats:
        """A section whose lines each start with a node's or a vehicle's number, in any order."""
        first = self.first_node if first is None else first
        lines = self.lines(key)
        table = np.full((rows, columns), np.nan)
        with at(key):
            for line in lines:
                number, *values = line.values(columns + 1)
                row = line.whole("the first number", number, first) - first
                if row >= rows or not np.isnan(table[row, 0]):
                    raise line.error(f"number {number:g} is repeated, or beyond the last, {first + rows - 1}")
                table[row] = values
            if len(lines) < rows:
                raise InputError(f"expected {rows} lines, got {len(lines)}")
        return table


def _unread(file: _Keywords) -> list[str]:
    absent = [key for key in _OPTIONAL if key not in file]
    slips = {key: meant for key in list(file.unread)[:100] if (meant := misspelt(key, absent))}
    others = {f"{k} ({_PLAIN_WORDS[k]})" if k in _PLAIN_WORDS else k[:80]: k not in slips for k in file.unread}
    return [f"{key} was left out. Did you mean {meant}?" for key, meant in slips.items()] + left_out(others)


def _geometry(file: _Keywords, nodes: int) -> tuple[Floats | tuple[Metric, Floats], list[dict[str, float]]]:
    kind = file.choice("EDGE_WEIGHT_TYPE", ("EXPLICIT", *METRICS))
    if kind != "EXPLICIT":
        coordinates = file.table("NODE_COORD_SECTION", nodes, METRICS[kind].dimensions)
        positions = placed(degrees(coordinates), ("lat", "lon")) if kind == "GEO" else placed(coordinates)
        return (METRICS[kind], coordinates), positions
    layout = file.choice("EDGE_WEIGHT_FORMAT", LAYOUTS)
    lines = file.lines("EDGE_WEIGHT_SECTION")
    with at("EDGE_WEIGHT_SECTION"):
        matrix = unfold(np.concatenate([np.empty(0), *(line.values() for line in lines)]), layout, nodes)
    drawn = [key for key in ("DISPLAY_DATA_SECTION", "NODE_COORD_SECTION") if key in file]
    return matrix, placed(file.table(drawn[0], nodes, 2)) if drawn else [{}] * nodes


def _depots(file: _Keywords, nodes: int) -> list[int]:
    if "DEPOT_SECTION" not in file:
        if "DEMAND_SECTION" in file:
            file.notes.append(f"DEPOT_SECTION is missing, so node {file.first_node} is the depot")
        return [0]
    depots: list[int] = []
    for line in file.lines("DEPOT_SECTION"):
        for number in line.values():
            if number != -1:
                depots.append(line.whole("a depot", number, file.first_node) - file.first_node)
                check_size(centres=len(depots))
                if depots[-1] >= nodes or depots[-1] in depots[:-1]:
                    raise line.error(f"depot {number:g} is repeated, or is not one of the {nodes} nodes")
    if not depots:
        raise InputError("DEPOT_SECTION is empty")
    return depots


def _timetable(file: _Keywords, nodes: int, depots: list[int]) -> Timetable:
    service, for_all = None, file.number("SERVICE_TIME")
    if "SERVICE_TIME_SECTION" in file:
        service = file.table("SERVICE_TIME_SECTION", nodes, 1)[:, 0]
        if for_all is not None:
            file.notes.append("SERVICE_TIME was left out, since SERVICE_TIME_SECTION gives each node's")
    elif for_all is not None:
        service = np.where(np.isin(np.arange(nodes), depots), 0, for_all)
    return Timetable(service, file.table("TIME_WINDOW_SECTION", nodes, 2) if "TIME_WINDOW_SECTION" in file else None)


def _fleet(file: _Keywords, depots: list[int], demand: Floats | None, wanted: int | None) -> list[Truck]:
    stated, capacity = file.count("VEHICLES"), file.number("CAPACITY")
    listings = [key for key in ("CAPACITY_SECTION", "VEHICLES_DEPOT_SECTION") if key in file]
    if demand is not None and capacity is None and "CAPACITY_SECTION" not in file:
        file.notes.append("CAPACITY is missing, so the vehicles are unlimited")
    if not listings:
        size = wanted or stated or _implied_fleet(file, demand, capacity)
        check_size(vehicles=size)
        return [Truck(capacity, None)] * size
    size = stated or max(1, len(file.lines(listings[0])))
    check_size(vehicles=size)
    columns = {key: file.table(key, size, 1, first=1)[:, 0].tolist() for key in listings}
    homes = [node - file.first_node for node in columns.get("VEHICLES_DEPOT_SECTION", [])]
    for vehicle, home in enumerate(homes, start=1):
        if home not in depots:
            raise InputError(f"VEHICLES_DEPOT_SECTION: vehicle {vehicle}'s node is not in DEPOT_SECTION")
    capacities = columns.get("CAPACITY_SECTION", [capacity] * size)
    if capacity is not None and set(capacities) != {capacity}:
        file.notes.append("CAPACITY was left out, since CAPACITY_SECTION gives each vehicle's")
    fleet = [Truck(capacities[v], int(homes[v]) if homes else None) for v in range(size)]
    if wanted is None or wanted == size:
        return fleet
    file.notes.append(f"the file lists {size} vehicles; {wanted} were taken at even steps through that list")
    return [fleet[(2 * v + 1) * size // (2 * wanted)] for v in range(wanted)]


def _implied_fleet(file: _Keywords, demand: Floats | None, capacity: float | None) -> int:
    in_name = re.search(r"-k0*([1-9]\d{0,8})\b", file.text("NAME"))
    in_comment = re.search(r"(?i)no\.?\sof\strucks\s?:\s?([1-9]\d{0,8})", file.text("COMMENT"))
    if found := in_name or in_comment:
        return int(found[1])
    return 1 if demand is None else fewest_trucks(demand, capacity or 0.0, file.notes)
