"""Writing a plan for other programs: a CSV schedule, or GeoJSON."""

from pathlib import Path
from typing import Any

from mrsrp_evo._base.errors import InputError, shown
from mrsrp_evo._base.files import PathLike, check_writable, write_json, write_text
from mrsrp_evo.io._tables.csv_files import ENCODING, csv_text
from mrsrp_evo.model import Centre, Instance, Plan, Point


def save_plan(plan: Plan, path: PathLike) -> None:
    """Write a plan in the format that the suffix names. Each format says whether the plan is feasible.

    Parameters
    ----------
    path
        `.csv` gives a schedule with one row a stop, and `.geojson` a map, which needs coordinates.
        Any other suffix gives JSON, the one format that `load_plan` reads back.
    """
    suffix = Path(path).suffix.lower()
    if suffix == ".csv":
        write_text(path, csv_text(_schedule(plan)), ENCODING)
    elif suffix == ".geojson":
        _check_coordinates(plan.instance, path)
        write_json(path, _feature_collection(plan))
    else:
        plan.save(path)


def check_plan_target(instance: Instance, path: PathLike) -> None:
    """Raise now the error that `save_plan` would raise after a long search."""
    if Path(path).suffix.lower() == ".geojson":
        _check_coordinates(instance, path)
    check_writable(path)


def _visits(plan: Plan) -> list[tuple[Point, dict[str, Any]]]:
    visits = []
    for vehicle, stops in zip(plan.instance.vehicles, plan.schedule, strict=True):
        departure = vehicle.release
        for number, stop in enumerate(stops, start=1):
            point = plan.instance.points[stop.point]
            who = {"vehicle": vehicle.name, "centre": vehicle.centre, "stop": number, "point": point.name}
            times = {"departure": departure, "start": stop.start, "processing": stop.processing}
            ends = {"completion": stop.completion, "weighted_completion": point.severity * stop.completion}
            visits.append((point, who | {"severity": point.severity} | times | ends))
            departure = stop.completion
    return visits


def _schedule(plan: Plan) -> list[list[Any]]:
    resources = plan.instance.resources
    visits = _visits(plan)
    rows: list[list[Any]] = [[*visits[0][1], *(f"demand: {r.name}" for r in resources), "plan_feasible"]]
    feasible = plan.feasible
    for point, visit in visits:
        rows.append([*visit.values(), *(point.demand.get(r.name, 0) for r in resources), feasible])
    return rows


def _check_coordinates(instance: Instance, path: PathLike) -> None:
    for point in instance.points:
        if not _is_mapped(point, instance):
            needed = "GeoJSON needs coordinates of one kind on every point"
            raise InputError(f"{path}: {needed}, and {shown(point.name)} lacks them")


def _is_mapped(place: Centre | Point, instance: Instance) -> bool:
    return (place.x if instance.points[0].lat is None else place.lat) is not None


def _feature_collection(plan: Plan) -> dict[str, Any]:
    instance = plan.instance
    # A centre that stands for several depots has no position; its routes start at their first stop.
    centres = {centre.name: _position(centre) for centre in instance.centres if _is_mapped(centre, instance)}
    features: list[tuple[str, Any, dict[str, Any]]] = []
    features += [("Point", spot, {"kind": "centre", "centre": name}) for name, spot in centres.items()]
    for vehicle, stops, load in zip(instance.vehicles, plan.schedule, plan.loads, strict=True):
        line = [centres[vehicle.centre]] if vehicle.centre in centres else []
        line += [_position(instance.points[stop.point]) for stop in stops]
        if len(line) > 1:
            route = {"kind": "route", "vehicle": vehicle.name, "centre": vehicle.centre}
            features.append(("LineString", line, route | {"completion": stops[-1].completion, "load": load}))
    features += [("Point", _position(point), {"kind": "stop"} | visit) for point, visit in _visits(plan)]
    feasible = plan.feasible
    return {
        "type": "FeatureCollection",
        "name": instance.name,
        "objective": plan.objective,
        "feasible": feasible,
        "violations": [str(violation) for violation in plan.violations],
        # Map programs show only the features' properties, so each one carries the verdict.
        "features": [
            {
                "type": "Feature",
                "geometry": {"type": shape, "coordinates": coordinates},
                "properties": properties | {"plan_feasible": feasible},
            }
            for shape, coordinates, properties in features
        ],
    }


def _position(place: Centre | Point) -> list[Any]:
    if place.lon is None:
        return [place.x, place.y]
    return [place.lon if abs(place.lon) <= 180 else (place.lon + 180) % 360 - 180, place.lat]
