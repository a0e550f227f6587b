"""Writing a plan for other programs: a CSV schedule, GeoJSON, or a CVRPLIB solution."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from mrsrp_evo._base.errors import InputError, shown
from mrsrp_evo._base.files import PathLike, check_suffix, check_writable, format_suffix, write_json, write_text
from mrsrp_evo.io._benchmarks.solutions import solution_text
from mrsrp_evo.io._tables.csv_files import ENCODING, csv_text
from mrsrp_evo.model import Centre, Instance, Plan, Point, Stop
from mrsrp_evo.model._plan import minimised, other_minimised

PLAN_SUFFIXES = (".json", ".sol", ".csv", ".geojson")


def save_plan(plan: Plan, path: PathLike) -> None:
    """Write a plan in the format that the suffix names. Each format says whether the plan is feasible.

    Parameters
    ----------
    path
        `.csv` gives a schedule with one row a point, and `.geojson` a map, which needs coordinates.
        `.json` and CVRPLIB's `.sol` are the two that `load_plan` reads back. A suffix that names another format
        is refused, and one that names none gives JSON. With `.gz` at its end, the file is packed.
    """
    check_plan_target(plan.instance, path)
    suffix = format_suffix(path)
    if suffix == ".sol":
        write_text(path, solution_text(plan))
    elif suffix == ".csv":
        write_text(path, csv_text(_schedule(plan)), ENCODING)
    elif suffix == ".geojson":
        write_json(path, _feature_collection(plan))
    else:
        plan.save(path)


def check_plan_target(instance: Instance, path: PathLike) -> None:
    """Raise now the error that `save_plan` would raise after a long search."""
    check_suffix(path, PLAN_SUFFIXES, "a plan is saved as .json, .sol, .csv or .geojson")
    unmapped = (point.name for point in instance.points if not _is_mapped(point, instance))
    if format_suffix(path) == ".geojson" and (name := next(unmapped, None)) is not None:
        raise InputError(f"{path}: GeoJSON needs coordinates of one kind on every point, and {shown(name)} lacks them")
    check_writable(path)


def legs(plan: Plan) -> Iterator[tuple[int, int, float, Stop]]:
    """Each stop of the schedule, after its vehicle, its number on the route, and when the vehicle left for it."""
    for v, stops in enumerate(plan.schedule):
        for k, stop in enumerate(stops):
            yield v, k + 1, stops[k - 1].completion if k else plan.instance.vehicles[v].release, stop


def _visits(plan: Plan) -> Iterator[tuple[Point, dict[str, Any]]]:
    """The stops, and then the unserved points, which have no vehicle and are completed at their fallbacks."""
    instance, trace = plan.instance, plan._trace
    waits = ("arrival", "waiting") if "earliest" in instance._extensions else ()
    keys = ("vehicle", "centre", "stop", "point", "severity", "departure", *waits, "start", "processing")

    def visit(index: int, **known: Any) -> tuple[Point, dict[str, Any]]:
        point, completion = instance.points[index], trace.completion[index].item()
        known |= {"point": point.name, "severity": point.severity}
        ends = {"completion": completion, "weighted_completion": point.severity * completion}
        served = {"served": "vehicle" in known} if "fallback" in instance._extensions else {}
        return point, {key: known.get(key) for key in keys} | ends | served

    for v, number, departure, stop in legs(plan):
        who = {"vehicle": instance.vehicles[v].name, "centre": instance.vehicles[v].centre, "stop": number}
        wait = {"arrival": departure + trace.leg[stop.point].item(), "waiting": plan._waiting[stop.point].item()}
        yield visit(stop.point, **who, **wait, departure=departure, start=stop.start, processing=stop.processing)
    yield from map(visit, plan.unserved)


def _schedule(plan: Plan) -> list[list[Any]]:
    names = [resource.name for resource in plan.instance.resources]
    verdict: dict[str, Any] = {"plan_feasible": plan.feasible}
    verdict |= {f"plan_minimised: {name}": value for name, value in other_minimised(plan).items()}
    rows = [visit | {f"demand: {r}": point.demand.get(r, 0) for r in names} | verdict for point, visit in _visits(plan)]
    return [list(rows[0]), *(list(row.values()) for row in rows)]


def _is_mapped(place: Centre | Point, instance: Instance) -> bool:
    return (place.x if instance.points[0].lat is None else place.lat) is not None


def _feature_collection(plan: Plan) -> dict[str, Any]:
    instance, feasible = plan.instance, plan.feasible

    def feature(shape: str, coordinates: Any, **properties: Any) -> dict[str, Any]:
        # Map programs show only the features' properties, so each one carries the verdict.
        geometry = {"type": shape, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties | {"plan_feasible": feasible}}

    # A centre that stands for several depots has no position; its routes start at their first stop.
    centres = {centre.name: _position(centre) for centre in instance.centres if _is_mapped(centre, instance)}
    features = [feature("Point", spot, kind="centre", centre=name) for name, spot in centres.items()]
    for vehicle, stops, load in zip(instance.vehicles, plan.schedule, plan.loads, strict=True):
        line = [centres[vehicle.centre]] if vehicle.centre in centres else []
        line += [_position(instance.points[stop.point]) for stop in stops]
        if len(line) > 1:
            route = {"kind": "route", "vehicle": vehicle.name, "centre": vehicle.centre}
            pieces = [line] if instance.points[0].lat is None else _cut_at_antimeridian(line)
            shape, drawn = ("LineString", line) if len(pieces) == 1 else ("MultiLineString", pieces)
            features.append(feature(shape, drawn, **route, completion=stops[-1].completion, load=load))
    for point, visit in _visits(plan):
        features.append(feature("Point", _position(point), kind="stop" if visit["stop"] else "unserved", **visit))
    return {
        "type": "FeatureCollection",
        "name": instance.name,
        "objective": plan.objective,
        **({"minimised": minimised(plan)} if minimised(plan) else {}),
        "feasible": feasible,
        "violations": [str(violation) for violation in plan.violations],
        "features": features,
    }


def _position(place: Centre | Point) -> list[Any]:
    if place.lon is None:
        return [place.x, place.y]
    return [place.lon if abs(place.lon) <= 180 else (place.lon + 180) % 360 - 180, place.lat]


def _cut_at_antimeridian(line: list[list[float]]) -> list[list[list[float]]]:
    """A map joins two positions straight, which across 180 degrees is the long way round (RFC 7946, 3.1.9)."""
    pieces = [[line[0]]]
    for (lon, lat), (next_lon, next_lat) in pairwise(line):
        if abs(next_lon - lon) > 180:
            edge = math.copysign(180, lon)
            share = (edge - lon) / (next_lon + 2 * edge - lon or 1)
            crossing = lat + share * (next_lat - lat)
            pieces[-1].append([edge, crossing])
            pieces.append([[-edge, crossing]])
        pieces[-1].append([next_lon, next_lat])
    return pieces
