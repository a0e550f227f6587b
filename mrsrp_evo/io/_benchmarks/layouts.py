"""Benchmark files that are plain lines of numbers, with their nodes on a plane and a fleet of one kind."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.errors import InputError, shown
from mrsrp_evo.io._benchmarks.distances import METRICS
from mrsrp_evo.io._benchmarks.lines import lines_of
from mrsrp_evo.io._benchmarks.network import Network, Timetable, Truck, fewest_trucks, left_out, placed
from mrsrp_evo.model._limits import LIMITS, check_size

_MULTI_DEPOT, _WITH_TIME_WINDOWS = 2, 6  # Cordeau's types
_SOLOMON_HEADING = re.compile(r"(?i)VEHICLES?|NUMBER\s+CAPACITY|CUSTOMERS?|CUST\s*NO\b.*")


def is_cordeau(text: str) -> bool:
    first = next(lines_of(text[:100_000]), None)
    return first is not None and re.fullmatch(r"\d(\s+\d+){3}", first.text) is not None


def read_cordeau(text: str, name: str, vehicles: int | None, timed: bool) -> Network:
    """The multi-depot format of Cordeau, Gendreau and Laporte (1997)."""
    lines = lines_of(text)
    header = next(lines)
    kind, *sizes = header.values(4)
    if kind not in (_MULTI_DEPOT, _WITH_TIME_WINDOWS):
        raise header.error(f"only Cordeau's multi-depot types 2 and 6 can be read, got type {kind:g}")
    per_depot, customers, depots = map(header.whole, ("vehicles", "customers", "depots"), sizes)
    vehicles = vehicles or per_depot * depots
    check_size(points=customers, centres=depots, vehicles=vehicles)
    expected = 2 * depots + customers
    body = list(islice(lines, expected + 1))
    if len(body) > expected and body[-1].text.upper() != "EOF":
        raise body[-1].error(f"the file should end after its {customers} customers and {depots} depots")
    if len(body) < expected:
        raise InputError(f"{customers} customers and {depots} depots need {expected + 1} lines, got {len(body) + 1}")
    durations, capacities = np.array([line.values(2) for line in body[:depots]]).T
    if len(set(capacities)) > 1:
        raise body[0].error("the depots' vehicles differ in capacity, so they cannot form one fleet")
    nodes = np.empty((customers + depots, 6))  # x, y, service time, demand, and any window, which ends the line
    windowed = timed and kind == _WITH_TIME_WINDOWS
    for number, line in enumerate(body[depots:expected], start=1):
        if len(values := line.values()) < 5 or values[0] != number:
            raise line.error(f"expected node {number}, followed by its x, y, service time and demand")
        if windowed and (len(values) < 9 or len(values) != 9 + values[6]):
            raise line.error(f"expected node {number} to end with its visit combinations and its time window")
        nodes[number - 1] = *values[1:5], *values[-2:]
    dropped = {
        "route durations": durations.any(),
        "service times": not timed and nodes[:, 2].any(),
        "time windows": not timed and kind == _WITH_TIME_WINDOWS,
        "a depot's demand": nodes[customers:, 3].any(),
    }
    notes = left_out(dropped)
    if depots > 1 and per_depot < vehicles:
        notes.append(f"the limit of {per_depot} vehicles a depot was left out: any vehicle may start from any depot")
    network = _network(name, nodes[:, [0, 1, 3]], 1, range(customers, len(nodes)), vehicles, capacities[0], notes)
    return replace(network, timetable=Timetable(nodes[:, 2], nodes[:, 4:] if windowed else None)) if timed else network


def is_lalla_ruiz(text: str) -> bool:
    first = [line.text for line in islice(lines_of(text[:100_000]), 4)]
    return re.fullmatch(r"\d+\n\d+\n[\d.]+\n\S+[^\S\n]+\S+", "\n".join(first)) is not None


def read_lalla_ruiz(text: str, name: str, vehicles: int | None, timed: bool) -> Network:
    """Lalla-Ruiz and Voss's multi-depot layout: customers, depots and capacity, then coordinates, then demands."""
    lines = lines_of(text)
    counts = zip(("customers", "depots"), lines, strict=False)
    customers, depots = (line.whole(what, line.values(1).item()) for what, line in counts)
    capacity, nodes = next(lines).values(1).item(), customers + depots
    check_size(points=customers, centres=depots)
    body = list(islice(lines, 2 * nodes + 1))
    if len(body) not in (nodes + customers, 2 * nodes):
        wanted = f"{customers} customers and {depots} depots need {nodes} lines of coordinates and {nodes} of demands"
        raise InputError(f"{wanted}, got {'more' if len(body) > 2 * nodes else len(body)} lines")
    coordinates, demand = np.array([line.values(2) for line in body[:nodes]]), np.zeros(nodes)
    demand[: len(body) - nodes] = [line.values(1).item() for line in body[nodes:]]
    notes = left_out({"a depot's demand": demand[customers:].any()})
    vehicles = vehicles or fewest_trucks(demand[:customers], capacity, notes)
    check_size(vehicles=vehicles)
    return _network(name, np.c_[coordinates, demand], 1, range(customers, nodes), vehicles, capacity, notes)


def is_solomon(text: str) -> bool:
    return re.search(r"(?im)^[^\S\n]*+NUMBER[^\S\n]++CAPACITY\s*?$", text[:10_000]) is not None


def read_solomon(text: str, name: str, vehicles: int | None, timed: bool) -> Network:
    """Solomon's (1987) layout for routing with time windows, which Gehring and Homberger's instances share."""
    every = list(islice(lines_of(text), LIMITS["points"] + 100))
    if not _SOLOMON_HEADING.fullmatch(every[0].text):
        name = every.pop(0).text
    lines = [line for line in every if not _SOLOMON_HEADING.fullmatch(line.text)]
    if len(lines) < 3:
        raise InputError("expected the fleet's size and capacity, then a line for the depot and for each customer")
    fleet, *body = lines
    size, capacity = fleet.values(2)
    vehicles = vehicles or fleet.whole("NUMBER", size)
    check_size(points=len(body) - 1, vehicles=vehicles)
    nodes = np.empty((len(body), 6))  # x, y, demand, ready time, due date and service time
    for number, line in enumerate(body):
        if (values := line.values(7))[0] != number:
            raise line.error(f"expected customer {number}, counting from the depot's 0, got {shown(line.text)}")
        nodes[number] = values[1:]
    windows = nodes[:, 3:5] if nodes[:, 3:5].any() else None
    dropped = {} if timed else {"time windows": windows is not None, "service times": nodes[:, 5].any()}
    network = _network(name, nodes, 0, [0], vehicles, capacity, left_out(dropped | {"a depot's demand": nodes[0, 2]}))
    return replace(network, timetable=Timetable(nodes[:, 5], windows)) if timed else network


def _network(
    name: str, nodes: Floats, first: int, depots: Iterable[int], vehicles: int, capacity: float, notes: list[str]
) -> Network:
    """`nodes` has the columns x, y and demand, and the file numbers them from `first`."""
    fleet, spots = [Truck(float(capacity), None)] * vehicles, nodes[:, :2]
    return Network(name, first, list(depots), nodes[:, 2], fleet, (METRICS["EXACT_2D"], spots), placed(spots), notes)
