"""Plans as the field stores them: CVRPLIB's `.sol` files and LKH's tours."""

import math
import re
from itertools import pairwise

from mrsrp_evo._base.errors import InputError, shown
from mrsrp_evo.io._benchmarks.lines import Line, lines_of
from mrsrp_evo.model import Instance, Plan

_ROUTE = re.compile(r"(?i)route\s*#?\s*(\d{1,9})\s*:(.*)")
_FIELD = re.compile(r"([A-Za-z][\w ]*?)\s*[:\s]\s*(\S.*)")
_TOUR_SECTION = re.compile(r"(?im)^[^\S\n]*+TOUR_SECTION\b")


def is_solution(text: str) -> bool:
    return any(_ROUTE.fullmatch(line.text) for line in lines_of(text[:100_000]))


def is_tour(text: str) -> bool:
    return _TOUR_SECTION.search(text[:100_000]) is not None


def solution_text(plan: Plan) -> str:
    """Route k is vehicle k's. The cost is the weighted completion time."""
    numbers = _customer_numbers(plan.instance)
    lines = [" ".join([f"Route #{v}:", *(str(numbers[i]) for i in route)]) for v, route in enumerate(plan.routes, 1)]
    lines.append(f"Cost {plan.objective!r}".removesuffix(".0"))
    return "\n".join([*lines, *["Feasible false"] * (not plan.feasible)]) + "\n"


def read_solution(text: str, instance: Instance) -> tuple[Plan, list[str]]:
    """The plan, and what the user should know about how it was read."""
    listed: dict[int, tuple[Line, list[int]]] = {}
    fields: dict[str, Line] = {}
    for line in lines_of(text):
        if route := _ROUTE.fullmatch(line.text):
            if int(route[1]) in listed:
                raise line.error(f"route {route[1]} appears twice")
            listed[int(route[1])] = line, _whole_numbers(Line(line.number, route[2]), "a customer", 0)
        elif field := _FIELD.fullmatch(line.text):
            fields[field[1].casefold()] = Line(line.number, field[2])
        else:
            raise line.error(f"expected a line like 'Route #1: 3 1 2', got {shown(line.text)}")
    served = {number for _, numbers in listed.values() for number in numbers}
    # Solvers differ in where they count from, and the numbers that are served tell which way it was.
    usual, nodes = _customer_numbers(instance), _node_numbers(instance) or []
    ways = [usual, [node - 1 for node in nodes], list(range(1, instance.n_points + 1)), nodes]
    index = {number: i for i, number in enumerate(next((way for way in ways if set(way) == served), usual))}
    # Routes that are numbered beyond the fleet, or from 0, go to the vehicles in turn.
    in_turn = not 0 < min(listed) <= max(listed) <= instance.n_vehicles
    driven = {k: listed[k] for k in sorted(listed) if listed[k][1] or not in_turn}
    _check_fleet(len(driven), instance)
    routes: list[list[int]] = [[] for _ in instance.vehicles]
    for turn, (k, (line, numbers)) in enumerate(driven.items()):
        if strangers := [number for number in numbers if number not in index]:
            raise line.error(f"there is no customer {strangers[0]}; they are numbered {min(index)} to {max(index)}")
        routes[turn if in_turn else k - 1] = [index[number] for number in numbers]
    plan = Plan(instance, routes)
    notes = _cost_notes(fields.pop("cost").values(1).item(), plan) if "cost" in fields else []
    if fields.pop("feasible", None) and plan.feasible:
        notes.append("the plan is stored as infeasible, but it is feasible")
    return plan, notes + [f"left out: {', '.join(map(shown, list(fields)[:20]))}"] * bool(fields)


def read_tour(text: str, instance: Instance) -> tuple[Plan, list[str]]:
    """The depot begins the first vehicle's route. Its copies, numbered past the last node, begin the others'."""
    if len(instance.centres) > 1:
        raise InputError("a tour does not say which centre a route starts from; give the plan as .sol or JSON")
    tour: list[int] = []
    notes, inside = [], False
    for line in lines_of(text):
        if not inside or line.text.upper() == "EOF":
            inside = inside or is_tour(line.text)
        elif tour[-1:] != [-1]:
            tour += _whole_numbers(line, "a node", -1)
        elif line.text != "-1":
            notes.append(f"line {line.number}: only the first tour was read")
            break
    tour = tour[:-1] if tour[-1:] == [-1] else tour
    nodes, depot = _node_numbers(instance), instance.centres[0].name
    if nodes and _is_count(depot):  # a file that counts from 0 is counted from 1 by LKH
        shift = 0 in (*nodes, int(depot))
        nodes, first = [node + shift for node in nodes], int(depot) + shift
    else:
        nodes, first = [number + 1 for number in _customer_numbers(instance)], 1
    index = {node: i for i, node in enumerate(nodes)}
    if first not in tour or min(tour) < 1:
        raise InputError(f"TOUR_SECTION must list nodes from 1, the depot {first} among them, and end with -1")
    tour = tour[tour.index(first) :] + tour[: tour.index(first)]
    starts = [at for at, node in enumerate(tour) if node not in index]
    routes = [tour[a:b] for a, b in pairwise([*starts, len(tour)])]
    routes.sort(key=lambda route: (route[0] != first) * route[0])
    routes = routes if len(routes) <= instance.n_vehicles else [route for route in routes if route[1:]]
    _check_fleet(len(routes), instance)
    unused: list[list[int]] = [[]] * (instance.n_vehicles - len(routes))
    return Plan(instance, [[index[node] for node in route[1:]] for route in routes] + unused), notes


def _whole_numbers(line: Line, what: str, minimum: int) -> list[int]:
    return [line.whole(what, value, minimum) for value in line.values()]


def _check_fleet(routes: int, instance: Instance) -> None:
    if routes > instance.n_vehicles:
        advice = f"if it is a benchmark file, load it with vehicles={routes} (--vehicles {routes})"
        raise InputError(f"there are {routes} routes, but the instance has {instance.n_vehicles} vehicles; {advice}")


def _is_count(name: str) -> bool:
    return re.fullmatch(r"0|[1-9][0-9]{0,5}", name) is not None


def _node_numbers(instance: Instance) -> list[int] | None:
    """The points' names, if they are numbers, as a benchmark file's are."""
    names = [point.name for point in instance.points]
    return list(map(int, names)) if all(map(_is_count, names)) else None


def _customer_numbers(instance: Instance) -> list[int]:
    """Where the depots are a file's first nodes, customer k is node k + 1. Otherwise it is the kth point."""
    nodes = _node_numbers(instance)
    if nodes and min(nodes) > 1 and max(nodes) - min(nodes) == len(nodes) - 1:
        return [node - 1 for node in nodes]
    return list(range(1, instance.n_points + 1))


def _cost_notes(cost: float, plan: Plan) -> list[str]:
    """CVRPLIB's cost is the length of routes that return to the depot, and other solvers' may be the objective."""
    arrays, n = plan.instance.arrays, plan.instance.n_points
    ways_back = (arrays.travel[arrays.profile[v], r[-1], n + arrays.centre[v]] for v, r in enumerate(plan.routes) if r)
    length = plan.value("travel_time") + sum(ways_back)
    if any(math.isclose(cost, ours, rel_tol=1e-5, abs_tol=0.005) for ours in (plan.objective, length)):
        return []
    figures = f"the routes give {plan.objective:.10g}, and with their ways back are {length:.10g} long"
    return [f"the stored cost is {cost:.10g}, but {figures}; the file may round distances in another way"]
