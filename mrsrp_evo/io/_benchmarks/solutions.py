"""Plans as the field stores them: CVRPLIB's `.sol` files and LKH's tours."""

import math
import re
from itertools import islice, pairwise

from mrsrp_evo._base.errors import InputError, shown
from mrsrp_evo._base.text import printable
from mrsrp_evo.io._benchmarks.lines import Line, lines_of
from mrsrp_evo.io._json import figure
from mrsrp_evo.model import Instance, Plan
from mrsrp_evo.model._plan import minimised_entries, other_minimised

_ROUTE = re.compile(r"(?i)route\s*#?\s*(\d{1,9})\s*:(.*)")
_FIELDS = (re.compile(r"([^\W\d][\w ().-]{0,60}?)\s*+[:=]\s*+(.*)"), re.compile(r"([A-Za-z]\w*+)\s*+(.*)"))
_END_OF_HEADER = re.compile(r"(?i)solution\s*+:?")
_HEADER = ("instance name", "instance", "authors", "author", "date", "reference", "references")  # SINTEF's
_MAX_LINES = 100_000
_MINIMISED = re.compile(r"Minimised: (.*) = (\S+)")
_TOUR_SECTION = re.compile(r"(?im)^[^\S\n]*+TOUR_SECTION\b")


def is_solution(text: str) -> bool:
    return any(_ROUTE.fullmatch(line.text) for line in lines_of(text[:100_000]))


def is_tour(text: str) -> bool:
    return _TOUR_SECTION.search(text[:100_000]) is not None


def solution_text(plan: Plan) -> str:
    """Route k is vehicle k's. The cost is the weighted completion time."""
    numbers = _customer_numbers(plan.instance)
    lines = [" ".join([f"Route #{v}:", *(str(numbers[i]) for i in route)]) for v, route in enumerate(plan.routes, 1)]
    lines += [" ".join(["Unserved:", *(str(numbers[i]) for i in plan.unserved)])] * bool(plan.unserved)
    lines.append(f"Cost {plan.objective!r}".removesuffix(".0"))
    lines += [f"Minimised: {printable(name)} = {value!r}" for name, value in other_minimised(plan).items()]
    return "\n".join([*lines, *["Feasible false"] * (not plan.feasible)]) + "\n"


def read_solution(text: str, instance: Instance) -> tuple[Plan, list[str]]:
    """The plan, and what the user should know about how it was read."""
    listed, fields, minimised = _routes_and_fields(text)
    _drop_depot([numbers for _, numbers in listed.values() if numbers])
    served = {number for _, numbers in listed.values() for number in numbers}
    stated = fields.pop("unserved", None) if "fallback" in instance._extensions else None
    unserved = set() if stated is None else set(_whole_numbers(stated, "a customer", 0))
    index = {number: i for i, number in enumerate(_numbering(instance, served | unserved))}
    if stated is not None and (wrong := (unserved & served) | (unserved - index.keys())):
        raise stated.error(f"customer {min(wrong)} is on a route, or there is none of that number")
    # Routes that are numbered beyond the fleet, or from 0, go to the vehicles in turn.
    in_turn = not 0 < min(listed) <= max(listed) <= instance.n_vehicles
    driven = {k: listed[k] for k in sorted(listed) if listed[k][1] or not in_turn}
    _check_fleet(len(driven), instance)
    routes: list[list[int]] = [[] for _ in instance.vehicles]
    for turn, (k, (line, numbers)) in enumerate(driven.items()):
        if strangers := [number for number in numbers if number not in index]:
            raise line.error(f"there is no customer {strangers[0]}; they are numbered {min(index)} to {max(index)}")
        routes[turn if in_turn else k - 1] = [index[number] for number in numbers]
    header = {key: fields.pop(key).text for key in _HEADER if key in fields}
    plan = Plan(instance, routes, {"source": header} if header else {})
    notes = _cost_notes(fields.pop("cost").values(1).item(), plan) if "cost" in fields else []
    if minimised and not notes:
        plan.metadata["minimised"] = minimised_entries(minimised, ())
    if stated is not None and (more := len(plan.unserved) - len(unserved)):
        notes.append(f"the routes leave out {more} more of the points than 'Unserved' lists; those are unserved too")
    verdicts = {"true": "feasible", "false": "infeasible"}
    if "feasible" in fields and (stored := verdicts.get(fields["feasible"].text.lower())):
        del fields["feasible"]
        if stored != (true := verdicts[str(plan.feasible).lower()]):
            notes.append(f"the plan is stored as {stored}, but it is {true}")
    if (name := header.get("instance name")) and _stem(name) != _stem(instance.name):
        notes.append(f"it says that it solves {shown(name)}, but the instance is {shown(instance.name)}")
    return plan, notes + [f"left out: {', '.join(map(shown, list(fields)[:20]))}"] * bool(fields)


def _numbering(instance: Instance, named: set[int]) -> list[int]:
    """Solvers differ in where they count from. The numbers in a file tell which way it was, if any does."""
    usual, nodes = _customer_numbers(instance), _node_numbers(instance) or []
    needed = [i for i, point in enumerate(instance.points) if point.fallback is None]
    ways = [usual, [node - 1 for node in nodes], list(range(1, instance.n_points + 1)), nodes]
    return next((way for way in ways if way and {way[i] for i in needed} <= named <= set(way)), usual)


def _routes_and_fields(text: str) -> tuple[dict[int, tuple[Line, list[int]]], dict[str, Line], dict[str, float]]:
    """Also the values of the objectives that were minimised."""
    lines = list(islice(lines_of(text), _MAX_LINES + 1))
    if len(lines) > _MAX_LINES or len(text) > 100 * _MAX_LINES:
        raise InputError(f"a solution is over the limit of {_MAX_LINES:,} lines or {100 * _MAX_LINES:,} characters")
    header_end = max((line.number for line in lines if _END_OF_HEADER.fullmatch(line.text)), default=0)
    listed: dict[int, tuple[Line, list[int]]] = {}
    fields: dict[str, Line] = {}
    minimised, key, stops = {}, "", None
    for line in lines:
        in_header = not listed and line.number < header_end
        field = _FIELDS[0].fullmatch(line.text) or (not in_header and _FIELDS[1].fullmatch(line.text))
        if route := _ROUTE.fullmatch(line.text):
            if int(route[1]) in listed:
                raise line.error(f"route {route[1]} appears twice")
            stops = _whole_numbers(Line(line.number, route[2]), "a customer", 0)
            listed[int(route[1])] = line, stops
        elif stops is not None and line.text[0].isdigit():  # a long route that was wrapped
            stops += _whole_numbers(line, "a customer", 0)
        elif (value := _MINIMISED.fullmatch(line.text)) and re.fullmatch(r"-?\d+(\.\d+)?(e[+-]\d+)?", value[2]):
            minimised[value[1]], stops = figure(f"line {line.number}: the value", float(value[2])), None
        elif _END_OF_HEADER.fullmatch(line.text) or not re.search(r"\w", line.text):
            continue
        elif field and not field[2].startswith("//"):  # a web address is no field
            key, stops = field[1].casefold(), None
            fields[key] = Line(line.number, field[2])
        elif in_header and key:  # authors and references run on
            fields[key] = Line(fields[key].number, f"{fields[key].text} {line.text}".strip()[:10_000])
        elif not listed:
            fields[line.text] = line
        else:
            raise line.error(f"expected a line like 'Route #1: 3 1 2', got {shown(line.text)}")
    if not listed:
        raise InputError("expected a line like 'Route #1: 3 1 2'")
    return listed, fields, minimised


def _drop_depot(routes: list[list[int]]) -> None:
    """Some solvers begin every route with the depot, and may end it there."""
    if len(depot := {route[0] for route in routes}) == 1 and sum(route.count(route[0]) for route in routes) > 1:
        for route in routes:
            route[:] = route[1 : len(route) - (route[-1] in depot)]


def _stem(name: str) -> str:
    return re.sub(r"\.(txt|vrp)$|[\W_]", "", name.casefold())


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
