"""The multi-depot format of Cordeau, Gendreau and Laporte (1997)."""

import re
from itertools import islice

import numpy as np

from mrsrp_evo._base.errors import InputError
from mrsrp_evo.io._benchmarks.lines import Line, lines_of
from mrsrp_evo.io._benchmarks.network import Network, Truck, left_out, on_a_plane
from mrsrp_evo.model._limits import check_size

_MULTI_DEPOT, _WITH_TIME_WINDOWS = 2, 6


def is_cordeau(text: str) -> bool:
    first = next(lines_of(text[:100_000]), None)
    return first is not None and re.fullmatch(r"\d(\s+\d+){3}", first.text) is not None


def read_cordeau(text: str, name: str, vehicles: int | None) -> Network:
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
    nodes = np.array([_node(line, number) for number, line in enumerate(body[depots:expected], start=1)])
    dropped = {
        "route durations": durations.any(),
        "service times": nodes[:, 2].any(),
        "time windows": kind == _WITH_TIME_WINDOWS,
        "a depot's demand": nodes[customers:, 3].any(),
    }
    notes = left_out(dropped)
    if depots > 1 and per_depot < vehicles:
        notes.append(f"the limit of {per_depot} vehicles a depot was left out: any vehicle may start from any depot")
    fleet = [Truck(capacities[0].item(), None)] * vehicles
    return on_a_plane(name, nodes[:, [0, 1, 3]], 1, range(customers, len(nodes)), fleet, notes)


def _node(line: Line, number: int) -> list[float]:
    """x, y, service time and demand."""
    values = line.values()
    if len(values) < 5 or values[0] != number:
        raise line.error(f"expected node {number}, followed by its x, y, service time and demand")
    return values[1:5].tolist()
