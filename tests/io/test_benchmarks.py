import numpy as np
import pytest
import vrplib

import mrsrp_evo as mr
from mrsrp_evo.io import save_plan
from tests.io.texts import CORDEAU, MIXED_FLEET, VRPLIB

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def read(tmp_path):
    def load(text, **options):
        (tmp_path / "case").write_text(text)
        return mr.load(tmp_path / "case", **options)

    return load


def two_nodes(kind, first, second):
    return f"DIMENSION: 2\nEDGE_WEIGHT_TYPE: {kind}\nNODE_COORD_SECTION\n1 {first}\n2 {second}\nEOF\n"


def test_the_objective_is_the_sum_of_arrival_times_from_the_named_depot(read):
    instance = read(VRPLIB)
    assert [centre.name for centre in instance.centres] == ["3"]
    assert [(p.name, p.x, p.y, p.demand["load"]) for p in instance.points] == [
        ("1", 3, 4, 5),
        ("2", 6, 8, 6),
        ("4", 0, 2.5, 7),
    ]
    assert mr.Plan.from_names(instance, {"V1": ["1", "2"], "V2": ["4"]}).objective == 5 + 10 + 3
    assert mr.Plan.from_names(instance, {"V1": ["1", "2", "4"]}).violation == 18 - 12


@pytest.mark.parametrize(("rounding", "time"), [(None, 3), ("nearest", 3), ("floor", 2), ("none", 2.5)])
def test_rounding(read, rounding, time):
    assert read(VRPLIB, rounding=rounding).arrays.travel[0, -1, 2] == time


@pytest.mark.parametrize(
    ("kind", "first", "second", "time"),
    [
        ("EXACT_2D", "0 0", "1 1", 2**0.5),
        ("CEIL_2D", "0 0", "1 1", 2),
        ("FLOOR_2D", "0 0", "2 2", 2),
        ("EUC_3D", "0 0 0", "2 3 6", 7),
        ("MAN_2D", "0 0", "3 -4", 7),
        ("MAX_2D", "0 0", "3 -4", 4),
        ("ATT", "0 0", "30 10", 10),
        ("ATT", "0 0", "31 10", 11),
        # 10 degrees 30 minutes of the equator are 1168.9 km, and TSPLIB adds one before truncating.
        ("GEO", "0 0", "0 10.30", 1169),
        ("GEO", "-5.45 20", "4.45 20", 1169),
    ],
)
def test_edge_weight_types(read, kind, first, second, time):
    assert read(two_nodes(kind, first, second)).arrays.travel[0].tolist() == [
        [0, pytest.approx(time)],
        [pytest.approx(time), 0],
    ]


def test_geo_coordinates_become_degrees(read):
    (point,) = read(two_nodes("GEO", "0 0", "-5.45 20.30")).points
    assert (point.lat, point.lon) == pytest.approx((-5.75, 20.5))


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("FULL_MATRIX", "999 12 13 14 12 999 23 24 13 23 999 34 14 24 34 999"),
        ("UPPER_ROW", "12 13 14 23 24 34"),
        ("LOWER_ROW", "12 13 23 14 24 34"),
        ("UPPER_COL", "12 13 23 14 24 34"),
        ("LOWER_COL", "12 13 14 23 24 34"),
        ("UPPER_DIAG_ROW", "0 12 13 14 0\n23 24 0 34 0"),
        ("LOWER_DIAG_ROW", "0 12 0 13 23 0 14 24 34 0"),
        ("UPPER_DIAG_COL", "0 12 0 13 23 0 14 24 34 0"),
        ("LOWER_DIAG_COL", "0 12 13 14 0 23 24 0 34 0"),
    ],
)
def test_explicit_layouts(read, layout, weights):
    """The weight between nodes i and j is written ij."""
    text = f"DIMENSION 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n"
    expected = [[0, 12, 13, 14], [12, 0, 23, 24], [13, 23, 0, 34], [14, 24, 34, 0]]
    assert read(text + weights).travel["distance"].matrix.tolist() == expected
    with pytest.raises(mr.InputError, match=f"{layout} of 4 nodes has"):
        read(text + weights + " 1")


def test_a_file_written_by_the_vrplib_package_keeps_its_direction(tmp_path):
    weights = np.random.default_rng(1).integers(1, 99, (6, 6)) * (1 - np.eye(6, dtype=int))
    header = {"DIMENSION": 6, "EDGE_WEIGHT_TYPE": "EXPLICIT", "EDGE_WEIGHT_FORMAT": "FULL_MATRIX"}
    vrplib.write_instance(tmp_path / "case.atsp", header | {"EDGE_WEIGHT_SECTION": weights})
    instance = mr.load(tmp_path / "case.atsp")
    assert instance.n_vehicles == 1
    assert (instance.travel["distance"].matrix == weights).all()


def test_spacing_case_and_node_order_do_not_matter(read):
    shuffled = VRPLIB.replace("1 3 4\n2 6 8\n", "2 6 8\n\n1 3 4\n").replace("DIMENSION", "dimension")
    assert read(shuffled.replace(" ", "\t").replace("\n", " \r\n")) == read(VRPLIB)


def test_fleet_size_comes_from_the_option_the_header_the_name_or_the_demand(read):
    assert read(VRPLIB, vehicles=7).n_vehicles == 7
    assert read("VEHICLES: 3\n" + VRPLIB).n_vehicles == 3
    assert read(VRPLIB.replace("-k2", "-k4")).n_vehicles == 4
    with pytest.warns(mr.InputWarning, match="vehicles is 2"):
        assert read(VRPLIB.replace("-k2", "")).n_vehicles == 2


def test_a_mixed_fleet_stays_at_its_depots_and_the_rest_is_named(read):
    with pytest.warns(mr.InputWarning, match="SERVICE_TIME.*TIME_WINDOW_SECTION"):
        instance = read(MIXED_FLEET)
    assert [(v.centre, v.capacity["load"]) for v in instance.vehicles] == [("1", 5), ("4", 9), ("4", 20)]
    assert mr.Plan.from_names(instance, {"V1": ["2"], "V3": ["3"]}).objective == 1 + 2


def test_another_size_of_a_listed_fleet_keeps_its_mix(read):
    with pytest.warns(mr.InputWarning) as caught:
        instance = read(MIXED_FLEET, vehicles=6)
    assert "lists 3 vehicles" in str(caught[0].message)
    assert [v.capacity["load"] for v in instance.vehicles] == [5, 5, 9, 9, 20, 20]


def test_cordeau_vehicles_start_from_the_nearest_depot(read, tmp_path):
    with pytest.warns(mr.InputWarning, match="route durations, service times|limit of 2 vehicles a depot") as said:
        instance, resized = read(CORDEAU), read(CORDEAU, vehicles=3, rounding="floor")
    assert len(said) == 4
    assert (len(instance.centres), instance.n_vehicles, resized.n_vehicles) == (1, 4, 3)
    assert instance.arrays.travel[0, -1, :3].tolist() == [5, 1.5, 10]
    assert resized.arrays.travel[0, -1, :3].tolist() == [5, 1, 10]
    assert instance.arrays.demand[:, 0].tolist() == [7, 8, 9]
    assert instance.arrays.capacity.tolist() == [[20]] * 4
    save_plan(mr.Plan(instance, [[0, 2], [1], [], []]), tmp_path / "plan.geojson")
    assert '"coordinates": [[3.0, 4.0], [6.0, 8.0]]' in (tmp_path / "plan.geojson").read_text()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (VRPLIB.replace("2 6 8\n", ""), "NODE_COORD_SECTION: expected 4 lines, got 3"),
        (VRPLIB.replace("2 6 8", "1 6 8"), "line 8: number 1 is repeated"),
        (VRPLIB.replace("2 6 8", "2 6,5 8"), "line 8: expected a number.*'6,5'"),
        (VRPLIB.replace("2 6 8", "2 nan 8"), "line 8: expected a number"),
        (VRPLIB.replace("DEMAND_SECTION", "DEMANDS_SECTION"), "DEMAND_SECTION is missing"),
        (VRPLIB.replace("EUC_2D", "EUC2D"), "Did you mean 'EUC_2D'"),
        (VRPLIB.replace("3\n-1", "9\n-1"), "depot 9"),
        (VRPLIB.replace("DIMENSION : 4", "DIMENSION : 4000000000"), "over the limit"),
        (VRPLIB.replace("-k2", "-k99999999"), "over the limit"),
        (CORDEAU.rsplit("\n", 2)[0], "need 8 lines, got 7"),
        (CORDEAU.replace("2 2 3 2", "1 2 3 2"), "types 2 and 6"),
        (CORDEAU.replace("2 2 3 2", "2 2 3000000000 2"), "over the limit"),
        (CORDEAU.replace("99 20", "99 30", 1), "differ in capacity"),
        ("Dear all,", "not an instance"),
    ],
    ids=lambda text: text[:20],
)
def test_a_faulty_file_is_refused(read, text, message):
    with pytest.raises(mr.InputError, match="case: .*" + message):
        read(text)


@pytest.mark.parametrize("options", [{"vehicles": 0}, {"vehicles": 10**12}, {"rounding": "up"}])
def test_a_bad_option_is_refused(read, options):
    with pytest.raises(mr.InputError, match=next(iter(options))):
        read(VRPLIB, **options)
