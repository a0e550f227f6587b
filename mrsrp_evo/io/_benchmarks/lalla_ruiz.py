"""Lalla-Ruiz and Voss's multi-depot layout: customers, depots and capacity, then coordinates, then demands."""

import re
from itertools import islice

import numpy as np

from mrsrp_evo._base.errors import InputError
from mrsrp_evo.io._benchmarks.lines import lines_of
from mrsrp_evo.io._benchmarks.network import Network, Truck, fewest_trucks, left_out, on_a_plane
from mrsrp_evo.model._limits import check_size


def is_lalla_ruiz(text: str) -> bool:
    first = [line.text for line in islice(lines_of(text[:100_000]), 4)]
    return re.fullmatch(r"\d+\n\d+\n[\d.]+\n\S+[^\S\n]+\S+", "\n".join(first)) is not None


def read_lalla_ruiz(text: str, name: str, vehicles: int | None) -> Network:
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
    fleet = [Truck(capacity, None)] * vehicles
    return on_a_plane(name, np.c_[coordinates, demand], 1, range(customers, nodes), fleet, notes)
