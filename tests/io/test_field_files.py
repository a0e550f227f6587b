"""The files that benchmark authors publish, and suffixes that promise a format."""

import gzip
import json

import pytest
import vrplib

import mrsrp_evo as mr
from mrsrp_evo.io import _text, load_plan, save_instance, save_plan
from tests.cases import SAMPLES
from tests.io.texts import CORDEAU, LALLA_RUIZ, SOLOMON, SOLUTION, TOUR, VRPLIB

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def file(tmp_path):
    def write(text, name="case"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def test_solomon(file):
    with pytest.warns(mr.InputWarning, match="time windows, service times"):
        instance = mr.load(file(SOLOMON))
    assert (instance.name, instance.vehicles[1].capacity) == ("T101", {"load": 20})
    assert mr.Plan(instance, [[0, 1], [2]]).objective == 5 + 10 + 2.5
    tour = file("TOUR_SECTION\n1 2 3 5 4 -1", "tour")
    assert load_plan(tour, instance).routes == ((0, 1), (2,))


def test_lalla_ruiz_is_the_same_network_as_cordeau(file):
    with pytest.warns(mr.InputWarning) as said:
        cordeau, other = mr.load(file(CORDEAU), vehicles=2), mr.load(file(LALLA_RUIZ))
    assert "vehicles is 2: the total demand over the capacity" in str(said[-1].message)
    assert other == cordeau
    assert mr.Plan(other, [[0, 2], [1]]).objective == 5 + 10 + 1.5


@pytest.mark.parametrize(
    "text", [SOLUTION, TOUR, "Route #1: 0 1\nRoute #2: 3\nCost 26", "route 0: 1 2\nroute 1:\nroute 2: 3"]
)
def test_solutions_and_tours(file, text):
    instance = mr.load(file(VRPLIB))
    assert load_plan(file(text, "plan"), instance).named_routes() == {"V1": ["1", "2"], "V2": ["4"]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Route #1: 1\nRoute #2: 2\nRoute #3: 3", "3 routes, but the instance has 2 vehicles.*vehicles=3"),
        ("Route #1: 1 2 9", "line 1: there is no customer 9"),
        ("Route #1: 1 2", "no route serves '4'"),
        (TOUR.replace("\n4\n", "\n1\n"), "served twice"),
        ("1 2 3", "not a plan"),
    ],
)
def test_a_wrong_solution_is_refused(file, text, message):
    with pytest.raises(mr.InputError, match=f"plan: .*{message}"):
        load_plan(file(text, "plan"), mr.load(file(VRPLIB)))


def test_another_cost_is_named(file):
    with pytest.warns(mr.InputWarning, match="stored cost is 99, but the routes give 18"):
        load_plan(file(SOLUTION.replace("18", "99"), "plan"), mr.load(file(VRPLIB)))


@pytest.mark.parametrize("name", ["plan.sol", "plan.SOL.gz", "plan.json.gz"])
def test_a_plan_comes_back(tmp_path, sample, name):
    for routes in ([[2, 0], [1]], [[], [1, 2, 0]]):
        save_plan(plan := mr.Plan(sample, routes), tmp_path / name)
        assert load_plan(tmp_path / name, sample) == plan


def test_the_fields_reader_reads_a_solution(tmp_path, file):
    instance = mr.load(file(VRPLIB))
    save_plan(mr.Plan(instance, [[0, 1], [2]]), tmp_path / "plan.sol")
    assert vrplib.read_solution(tmp_path / "plan.sol") == {"routes": [[1, 2], [3]], "cost": 18}
    save_plan(mr.Plan(instance, [[0, 1, 2], []]), tmp_path / "plan.sol")
    assert vrplib.read_solution(tmp_path / "plan.sol")["feasible"] == "false"


def test_gzipped_files(tmp_path, tables, sample, file):
    def packed(path):
        (target := tmp_path / path.relative_to(path.parent.parent if path.parent == tables else path.parent)).touch()
        (target := target.with_name(target.name + ".gz")).write_bytes(gzip.compress(path.read_bytes()))
        return target

    assert mr.load(packed(file(VRPLIB, "tiny.vrp"))) == mr.load(tmp_path / "tiny.vrp")
    assert mr.load(packed(SAMPLES / "workbook-v1.xlsx")) == sample
    packed(tables / "matrix-2.csv")
    (tables / "matrix-2.csv").unlink()
    save_instance(sample, tmp_path / "case.json.gz")
    assert json.loads(gzip.decompress((tmp_path / "case.json.gz").read_bytes())) == sample.to_dict()
    assert mr.load(tables) == mr.load(tmp_path / "case.json.gz") == sample


def test_the_size_limit_holds_for_unpacked_data(tmp_path, monkeypatch):
    monkeypatch.setattr(_text, "MAX_FILE_BYTES", 10_000)
    (tmp_path / "case.gz").write_bytes(gzip.compress(b" " * 10_001))
    with pytest.raises(mr.InputError, match="unpacks to over the limit of 10,000"):
        mr.load(tmp_path / "case.gz")


@pytest.mark.parametrize("name", ["out.xlsx", "out.tour", "out.vrp", "out.pdf", "out.zip", "out.xlsx.png"])
def test_a_suffix_never_gets_another_format(tmp_path, sample, name):
    plan = mr.Plan(sample, [[0, 1], [2]])
    front = mr.Front(["weighted_completion", "makespan"], [plan])
    for save in (sample.save, plan.save, front.save, front.save_csv, lambda path: save_plan(plan, path)):
        with pytest.raises(mr.InputError, match="cannot write"):
            save(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_route_across_the_antimeridian_is_cut_there(tmp_path):
    instance = mr.Instance(
        centres=[mr.Centre("west", lat=0, lon=179)],
        vehicles=[mr.Vehicle("boat", "west")],
        points=[mr.Point("east", 1, lat=4, lon=-177)],
        travel={"sea": mr.Travel(speed=30)},
    )
    save_plan(mr.Plan(instance, [[0]]), tmp_path / "plan.geojson")
    route = json.loads((tmp_path / "plan.geojson").read_text())["features"][1]["geometry"]
    assert route == {"type": "MultiLineString", "coordinates": [[[179, 0], [180, 1]], [[-180, 1], [-177, 4]]]}


@pytest.mark.parametrize(
    "text",
    [
        "Instance name : TINY-n4-k2\nAuthors : A\nDate : 06.12.2003 03:14\nReference :\nSolution\n"
        "Route  1 : 1 2\nRoute  2 : 3",
        "Instance name:\ttiny-n4-k2.txt\nAuthors:\tA,\n  Ż (b)\nReference: x\nhttp://a.example/b\n2nd ed.\nSOLUTION:\n"
        "-----\nRoute 1: 1\n 2\nRoute 2: 3",
        "Route #1: 0 1 2 0\nRoute #2: 0 3 0\nRoute #3: 0 0\nCost = 18\nFeasible true",
        "Route #1: 3 1 2\nRoute #2: 3 4",
    ],
)
def test_sintefs_solutions_and_their_like(file, text):
    plan = load_plan(file(text, "plan"), mr.load(file(VRPLIB)))
    assert plan.named_routes() == {"V1": ["1", "2"], "V2": ["4"]}
    assert plan.metadata.get("source", {}).get("authors", "A") in ("A", "A, Ż (b)")


def test_a_solution_of_another_instance_is_named(file):
    with pytest.warns(mr.InputWarning, match="solves 'c101', but the instance is 'tiny-n4-k2'"):
        load_plan(file("Instance name: c101\nSolution\nRoute 1: 1 2\nRoute 2: 3", "plan"), mr.load(file(VRPLIB)))


@pytest.mark.parametrize(
    ("kind", "rounding", "leg"),
    [
        ("FLOOR_2D", None, 1.9),
        ("EUC_2D", None, 2.0),
        ("EXACT_2D", None, 2.0),
        ("ATT", None, 0.7),
        ("EUC_2D", "floor", 1.9),
        ("FLOOR_2D", "none", 1.98),
        ("EXPLICIT\nEDGE_WEIGHT_FORMAT: UPPER_ROW\nEDGE_WEIGHT_SECTION\n1.26", None, 1.3),
    ],
)
def test_scale_rounds_to_parts_of_a_unit(file, kind, rounding, leg):
    text = f"DIMENSION: 2\nSCALE: 10\nEDGE_WEIGHT_TYPE: {kind}\nNODE_COORD_SECTION\n1 0 0\n2 1.98 0"
    assert mr.Plan(mr.load(file(text), rounding=rounding), [[0]]).objective == pytest.approx(leg)


@pytest.mark.parametrize("line", ["SALESMEN : 3", "VEHICLES = 3", "VEHICLES 3"])
def test_lkhs_ways_to_give_the_fleet(file, line):
    assert mr.load(file(VRPLIB.replace("EOF", line))).n_vehicles == 3


def test_a_misspelt_keyword_is_named_as_such(file):
    with pytest.warns(mr.InputWarning, match="VEHICLE was left out. Did you mean VEHICLES"):
        mr.load(file("VEHICLE: 3\n" + VRPLIB))
