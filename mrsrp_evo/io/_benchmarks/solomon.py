"""Solomon's (1987) layout for routing with time windows, which Gehring and Homberger's instances share."""

import re
from itertools import islice

import numpy as np

from mrsrp_evo._base.errors import InputError, shown
from mrsrp_evo.io._benchmarks.lines import Line, lines_of
from mrsrp_evo.io._benchmarks.network import Network, Truck, left_out, on_a_plane
from mrsrp_evo.model._limits import LIMITS, check_size

_HEADING = re.compile(r"(?i)VEHICLES?|NUMBER\s+CAPACITY|CUSTOMERS?|CUST\s*NO\b.*")


def is_solomon(text: str) -> bool:
    return re.search(r"(?im)^[^\S\n]*+NUMBER[^\S\n]++CAPACITY\s*?$", text[:10_000]) is not None


def read_solomon(text: str, name: str, vehicles: int | None) -> Network:
    every = list(islice(lines_of(text), LIMITS["points"] + 100))
    if not _HEADING.fullmatch(every[0].text):
        name = every.pop(0).text
    lines = [line for line in every if not _HEADING.fullmatch(line.text)]
    if len(lines) < 3:
        raise InputError("expected the fleet's size and capacity, then a line for the depot and for each customer")
    fleet, body = lines[0], lines[1:]
    size, capacity = fleet.values(2)
    vehicles = vehicles or fleet.whole("NUMBER", size)
    check_size(points=len(body) - 1, vehicles=vehicles)
    nodes = np.array([_node(line, number) for number, line in enumerate(body)])
    present = {"time windows": nodes[:, 3:5].any(), "service times": nodes[:, 5].any(), "a depot's demand": nodes[0, 2]}
    return on_a_plane(name, nodes, 0, [0], [Truck(capacity.item(), None)] * vehicles, left_out(present))


def _node(line: Line, number: int) -> list[float]:
    """x, y, demand, ready time, due date and service time."""
    values = line.values(7)
    if values[0] != number:
        raise line.error(f"expected customer {number}, counting from the depot's 0, got {shown(line.text)}")
    return values[1:].tolist()
