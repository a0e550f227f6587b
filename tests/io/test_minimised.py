"""A saved plan holds the value that its run minimised."""

import csv
import json

import pytest
import vrplib

import mrsrp_evo as mr
from mrsrp_evo.io import load_front, load_plan, save_plan

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def line():
    """In the order a, b they are reached at 3 and 10, and in the order b, a at 4 and 11."""
    points = [mr.Point("a", 2, data={"due": 20}, x=3, y=0), mr.Point("b", 1, data={"due": 1.5}, x=-4, y=0)]
    centres, vehicles = [mr.Centre("C", x=0, y=0)], [mr.Vehicle("V", "C")]
    return mr.Instance(centres=centres, vehicles=vehicles, points=points, travel={"road": mr.Travel(speed=1)})


def squares(plan):
    return sum(stop.completion**2 for stop in plan.schedule[0])


def solved(instance, objective):
    return mr.solve(instance, "ga-pymoo", objective=objective, population=4, generations=2).plan


def values(plan):
    return {entry["objective"]: entry["value"] for entry in plan.metadata["minimised"]}


@pytest.mark.parametrize(
    ("objective", "name", "value", "weighted"),
    [("weighted_tardiness", "weighted_tardiness", 2.5, 26), (squares, "squares", 109, 16)],
)
def test_every_format_holds_it(tmp_path, line, objective, name, value, weighted):
    plan = solved(line, objective)
    for suffix in ("json", "sol", "csv", "geojson"):
        save_plan(plan, tmp_path / f"plan.{suffix}")
    for suffix in ("json", "geojson"):
        saved = json.loads((tmp_path / f"plan.{suffix}").read_text())
        assert saved["minimised"] == [{"objective": name, "value": value, "built_in": objective == name}]
        assert saved["objective"] == weighted
    for suffix in ("json", "sol"):
        assert values(load_plan(tmp_path / f"plan.{suffix}", line)) == {name: value}
    assert vrplib.read_solution(tmp_path / "plan.sol")["cost"] == weighted
    rows = csv.DictReader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines())
    assert [float(row[f"plan_minimised: {name}"]) for row in rows] == [value] * 2


@pytest.mark.parametrize(
    ("objective", "expected"), [("weighted_tardiness", {"weighted_tardiness": 8.5}), (squares, {})]
)
def test_edited_routes_never_keep_the_old_value(tmp_path, line, objective, expected):
    document = solved(line, objective).to_dict()
    document["routes"][0]["points"].reverse()
    (tmp_path / "plan.json").write_text(json.dumps(document))
    with pytest.warns(mr.InputWarning, match="the stored"):
        assert values(load_plan(tmp_path / "plan.json", line)) == expected


def test_a_plan_of_a_front_holds_all_its_values(tmp_path, line):
    front = mr.front(line, "nsga2-pymoo", objectives=["weighted_tardiness", squares], population=4, generations=2).front
    front.save(tmp_path / "front.json")
    for one in (front, load_front(tmp_path / "front.json", line)):
        assert values(one.best("squares")) == values(one.plans[1]) == {"weighted_tardiness": 8.5, "squares": 109}
