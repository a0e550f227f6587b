"""Waiting, unserved points, unequal vehicles and timing rules, in every format."""

import csv
import dataclasses
import datetime
import json
import warnings

import openpyxl
import pytest

import mrsrp_evo as mr
from mrsrp_evo.io import load_plan, save_instance, save_plan
from tests import own_rules
from tests.cases import FEATURES, rich_instance
from tests.io.editing import SMALL, small
from tests.io.texts import CORDEAU, LALLA_RUIZ, MIXED_FLEET, SOLOMON

pytestmark = pytest.mark.filterwarnings("error")


def with_columns(table, header, *cells):
    rows = zip(SMALL[table].split("\n"), (header, *cells), strict=True)
    return {table: "\n".join(f"{row},{cell}" for row, cell in rows)}


@pytest.mark.parametrize("name", ["case", "case.xlsx"])
@pytest.mark.parametrize("features", [*zip(FEATURES), FEATURES])
def test_tables_lose_nothing(tmp_path, name, features):
    instance = rich_instance(4, 5, 3, features).with_vehicle_data(rate={"V2": -1.234})
    save_instance(instance, tmp_path / name)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*no vehicle uses")
        assert mr.load(tmp_path / name) == instance


def test_a_filled_in_template_needs_no_change_of_version(tmp_path, melbourne):
    save_instance(melbourne, path := tmp_path / "case.xlsx")
    book = openpyxl.load_workbook(path)
    assert ("version", 1) in book["instance"].values
    team = next(resource.name for resource in melbourne.resources if not resource.expendable)
    typed = {"earliest": datetime.time(8, 30), "fallback": datetime.timedelta(days=3), "work_factor": 0.5}
    for cell in (*book["points"][1], *book["vehicles"][1]):
        if (value := (typed | {f"team: {team}": 4}).get(cell.value)) is not None:
            assert cell.comment.text
            cell.offset(1).value = value
    book.save(path)
    found = mr.load(path)
    assert found.points[0] == dataclasses.replace(melbourne.points[0], earliest=8.5, fallback=72)
    assert found.vehicles[0] == dataclasses.replace(melbourne.vehicles[0], work_factor=0.5, team={team: 4})
    assert (found.points[1:], found.to_dict()["version"]) == (melbourne.points[1:], 3)


def test_times_take_units_and_clocks(tmp_path):
    points = with_columns("points", "Earliest (min),fallback", "90,2 d", ",never", "30,12:30")
    vehicles = with_columns("vehicles", "Work factor,team_medics,data: shift (min)", "1.250,2,480")
    found = mr.load(small(tmp_path, **points, **vehicles))
    assert [(point.earliest, point.fallback) for point in found.points] == [(1.5, 48), (0, None), (0.5, 12.5)]
    van = found.vehicles[0]
    assert (van.work_factor, van.team, van.data) == (1.25, {"medics": 2}, {"shift": 8})


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (with_columns("points", "earliset", 1, 2, 3), "Did you mean 'earliest'"),
        (with_columns("points", "fallback", 1, -2, 3), "row 3, column 'fallback'.*negative"),
        (with_columns("points", "earliest", 1, "noon", 3), "row 3, column 'earliest': expected a number"),
        (with_columns("vehicles", "work_factor (%)", 50), "is a factor"),
        (with_columns("vehicles", "team: medic", 2), "Did you mean 'team: medics'"),
        ({"instance": "setting,value\nwork_rule,mine.py:tiring"}, "row 2.*runs no code.*--work"),
    ],
)
def test_slips_are_refused(tmp_path, tables, message):
    with pytest.raises(mr.InputError, match=message):
        mr.load(small(tmp_path, **tables))


@pytest.mark.parametrize(
    "tables",
    [
        with_columns("points", "fallback", "Red Cross", "", "the army"),
        with_columns("vehicles", "team", 7),
        with_columns("vehicles", "team: water", 7),
    ],
)
def test_other_columns_of_such_names_are_still_left_out(tmp_path, tables):
    tables = {"vehicles": "name,centre\nV1,Depot"} | tables
    tables["vehicles"] = tables["vehicles"].replace("water,", "water,capacity: medics,").replace("5000,", "5000,9,")
    with pytest.warns(mr.InputWarning, match="unknown columns were left out"):
        assert mr.load(small(tmp_path, **tables)).to_dict()["version"] == 1


@pytest.mark.parametrize("name", ["earliest", "fallback"])
@pytest.mark.parametrize("version", ["", "\nversion,1", "\nversion,2"])
def test_data_of_a_new_field_s_name_stays_data(tmp_path, name, version):
    expected = mr.load(small(tmp_path / "plain")).with_data(**{name: [1, 2, 3]})
    tables = with_columns("points", f"data: {name}", 1, 2, 3) | {"instance": SMALL["instance"] + version}
    expected.save(tmp_path / "case.json")
    for path, advice in ((small(tmp_path / "case", **tables), "without 'data:'"), (tmp_path / "case.json", "move it")):
        with pytest.warns(mr.InputWarning, match=f"the data '{name}'.*{advice}"):
            found = mr.load(path)
        assert (found.fingerprint, found.to_dict()["version"]) == (expected.fingerprint, 2)


@pytest.mark.parametrize(
    "tables",
    [
        with_columns("points", "earliest", 1, 2, 3),
        with_columns("points", "earliest,fallback", "1,7", "2,8", "3,9"),
        {"vehicles": "name,centre,work_factor\nV1,Depot,2"},
        {"vehicles": "name,centre,data: rate\nV1,Depot,2"},
    ],
)
def test_a_file_of_an_older_version_stays_the_instance_that_it_was(tmp_path, tables):
    def stating(version, tables):
        tables = {"vehicles": "name,centre\nV1,Depot", "instance": f"{SMALL['instance']}\nversion,{version}"} | tables
        return mr.load(small(tmp_path / f"{version}-{len(tables)}", **tables))

    with pytest.warns(mr.InputWarning, match="were left out.*set the version to 3"):
        older = stating(2, tables)
    assert older.fingerprint == stating(1, {}).fingerprint != stating(3, tables).fingerprint


def test_a_table_s_rule_is_checked_against_the_function(tmp_path):
    save_instance(mr.load(small(tmp_path)).with_timing(work=own_rules.tiring), tmp_path)
    assert mr.load(tmp_path, work=own_rules.tiring).timing.work.supplied
    with pytest.raises(mr.InputError, match="is not the work rule 'tiring'"):
        mr.load(tmp_path, work=own_rules.rush_hour)


def timed(tmp_path, text, message="must be back"):
    (tmp_path / "case").write_text(text)
    with pytest.warns(mr.InputWarning) as said:
        instance = mr.load(tmp_path / "case", windows=True)
    notes = " ".join(str(warning.message) for warning in said)
    assert message in notes
    assert "windows=True" not in notes
    return instance


def timetable(instance):
    return [(point.earliest, point.processing.get("crew"), point.data.get("due")) for point in instance.points]


@pytest.mark.parametrize(("closes", "late"), [(35, 0), (34, 1)])
def test_a_window_limits_the_start_of_work(tmp_path, closes, late):
    """The first stop is reached at 7 and served from 20 to 30, and the second is reached at 35."""
    text = SOLOMON.replace("0   900", "2   900").replace("0   100", "20   100").replace("200", str(closes))
    instance = timed(tmp_path, text)
    plan = mr.Plan(instance, [[0, 1], [2]])
    assert [[stop.start for stop in stops] for stops in plan.schedule] == [[20, 35], [4.5]]
    assert (plan.objective, plan.value("weighted_tardiness"), plan.feasible) == (30 + 45 + 14.5, late, True)


def test_vrplib_s_and_cordeau_s_windows_are_kept(tmp_path):
    instance = timed(tmp_path, MIXED_FLEET.replace("2 0 50", "2 20 50").replace("4 0 99", "4 5 99"))
    assert timetable(instance) == [(20, 10, 60), (0, 10, 60)]
    assert [vehicle.release for vehicle in instance.vehicles] == [0, 5, 5]
    by_node = MIXED_FLEET.replace("EOF", "SERVICE_TIME_SECTION\n1 0\n2 3\n3 0\n4 0")
    assert timetable(timed(tmp_path, by_node, "SERVICE_TIME was left out")) == [(0, 3, 53), (0, None, 50)]
    windowed = "6" + CORDEAU[1:].replace("1 2 1 2\n", "1 2 1 2 7 40\n").replace("0 0 0 0\n", "0 0 0 0 0 99\n")
    assert timetable(timed(tmp_path, windowed)) == [(7, 2, 42)] * 3
    assert timetable(timed(tmp_path, CORDEAU, "route durations")) == [(0, 2, None)] * 3
    assert timed(tmp_path, LALLA_RUIZ, "no time windows or service times").to_dict()["version"] == 1


def test_windows_that_cannot_be_kept_are_refused(tmp_path):
    (tmp_path / "case").write_text(SOLOMON.replace("0   100", "101   100"))
    with pytest.raises(mr.InputError, match="window of node 1 ends at 100, before it begins at 101"):
        mr.load(tmp_path / "case", windows=True)
    with pytest.raises(mr.InputError, match="windows applies only to"):
        mr.load("melbourne", windows=True)


@pytest.fixture
def plan(tmp_path):
    """The clinic is reached at 0.2 and opens at 1. The farm is left to its fallback."""
    instance = mr.load(small(tmp_path / "case", **with_columns("points", "earliest,fallback", "1,", "50,30", ",40")))
    return mr.Plan(instance, [[0, 2]])


def test_a_schedule_and_a_map_account_for_every_point(tmp_path, plan):
    save_plan(plan, tmp_path / "plan.csv")
    clinic, _, farm = rows = list(csv.DictReader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines()))
    assert [clinic[key] for key in ("arrival", "waiting", "start", "served")] == ["0.2", "0.8", "1", "true"]
    assert [farm[key] for key in ("point", "vehicle", "start", "completion", "served")] == [
        "Farm",
        "",
        "",
        "30",
        "false",
    ]
    assert sum(float(row["weighted_completion"]) for row in rows) == pytest.approx(plan.objective)
    save_plan(plan, tmp_path / "plan.geojson")
    features = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    assert [each["properties"]["kind"] for each in features] == ["centre", "route", "stop", "stop", "unserved"]
    assert features[1]["geometry"]["coordinates"] == [[0, 0], [10, 0], [30, 40]]
    assert plan.to_dict()["routes"][0]["waiting"] == [0.8, 0]
    assert mr.Front(["weighted_completion", "makespan"], [plan], [[1, 2]]).records()[0]["unserved_points"] == 1


@pytest.mark.parametrize("suffix", ["sol", "json", "csv", "geojson"])
def test_a_plan_that_serves_nobody_is_written(tmp_path, plan, suffix):
    instance = plan.instance.replace(points=[dataclasses.replace(p, fallback=5) for p in plan.instance.points])
    save_plan(idle := mr.Plan(instance, [[]]), path := tmp_path / f"plan.{suffix}")
    assert load_plan(path, instance) == idle if suffix in ("sol", "json") else "Farm" in path.read_text()


def test_a_solution_lists_the_unserved(tmp_path, plan):
    save_plan(plan, path := tmp_path / "plan.sol")
    assert path.read_text().startswith("Route #1: 1 3\nUnserved: 2\nCost")
    assert load_plan(path, plan.instance) == plan
    path.write_text("Route #1: 1 3")
    assert load_plan(path, plan.instance) == plan
    path.write_text("Route #1: 1\nUnserved: 2")
    with pytest.warns(mr.InputWarning, match="leave out 1 more"):
        assert load_plan(path, plan.instance).unserved == (1, 2)
    path.write_text("Route #1: 1 3\nUnserved: 2 3")
    with pytest.raises(mr.InputError, match="line 2: customer 3 is on a route"):
        load_plan(path, plan.instance)
