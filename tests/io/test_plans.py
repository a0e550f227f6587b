import csv
import json
import unicodedata

import pytest

import mrsrp_evo as mr
from mrsrp_evo.io import load_front, load_plan, save_plan
from mrsrp_evo.io._exports import check_plan_target
from tests import reference
from tests.cases import random_instance

pytestmark = pytest.mark.filterwarnings("error")

ROUTES = [{"vehicle": "01", "points": ["=St Vincent's"]}, {"vehicle": "truck", "points": ["Zürich", "007"]}]
FEASIBLE, OVERLOADED = [[0, 1], [2]], [[1], [0, 2]]


@pytest.fixture
def written(tmp_path):
    def write(**document):
        (tmp_path / "file.json").write_text(json.dumps(document))
        return tmp_path / "file.json"

    return write


def test_routes_alone_make_a_plan(written, sample):
    assert load_plan(written(routes=ROUTES), sample) == mr.Plan(sample, FEASIBLE)


def test_decomposed_accents_still_name_the_point(written, sample):
    routes = [ROUTES[0], {"vehicle": "truck", "points": [unicodedata.normalize("NFD", "Zürich"), "007"]}]
    assert load_plan(written(routes=routes), sample) == mr.Plan(sample, FEASIBLE)


def test_a_saved_plan_reopens_whole(tmp_path, sample):
    plan = mr.Plan(sample, OVERLOADED, {"lower_bound": 3.5, "run": {"seed": 4}})
    save_plan(plan, tmp_path / "plan.anything")
    assert load_plan(tmp_path / "plan.anything", sample).to_dict() == plan.to_dict()


@pytest.mark.parametrize(
    ("stored", "message"),
    [({"objective": 50}, "is 50, but the routes give 53.747"), ({"feasible": False}, "stored as infeasible")],
)
def test_a_wrong_stored_figure_warns_and_is_recomputed(written, sample, stored, message):
    with pytest.warns(mr.InputWarning, match=message):
        plan = load_plan(written(routes=ROUTES, **stored), sample)
    assert plan.to_dict() == mr.Plan(sample, FEASIBLE).to_dict()


def test_a_rounded_objective_is_no_disagreement(written, sample):
    assert load_plan(written(routes=ROUTES, objective=53.75), sample).feasible


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (
            {"routes": [*ROUTES, {"vehicle": "01", "points": []}]},
            r"routes\[2\]: vehicle '01' is listed twice",
        ),
        ({"routes": ROUTES[:1]}, "no route serves 'Zürich', '007'"),
        ({"routes": [{"vehicle": "truk", "points": []}]}, "Did you mean 'truck'"),
        ({"routes": [{"vehicle": "truck", "points": "007"}]}, "points must be a list"),
        ({"routes": [{"vehicle": "truck", "point": []}]}, "Did you mean 'points'"),
        ({"route": ROUTES}, "Did you mean 'routes'"),
        ({"routes": ROUTES, "format": "mrsrp-front"}, "format must be 'mrsrp-plan'"),
        ({"routes": ROUTES, "version": 2}, "newer"),
    ],
)
def test_a_faulty_plan_is_refused(written, sample, document, message):
    with pytest.raises(mr.InputError, match=r"file\.json: .*" + message):
        load_plan(written(**document), sample)


def test_a_front_recomputes_built_in_values_and_keeps_the_rest(written, sample):
    path = written(objectives=["makespan", "cost"], plans=[{"values": [1, 9], "routes": ROUTES}])
    with pytest.warns(mr.InputWarning, match=r"plans\[0\]: the stored makespan is 1,"):
        front = load_front(path, sample)
    assert front.values.tolist() == [[pytest.approx(reference.evaluate(sample, FEASIBLE)[0][3]), 9]]


@pytest.mark.parametrize(("entry", "message"), [({}, "needs a value"), ({"values": [1]}, "one number for each")])
def test_a_front_needs_the_values_of_a_users_objective(written, sample, entry, message):
    with pytest.raises(mr.InputError, match=message):
        load_front(written(objectives=["makespan", "cost"], plans=[entry | {"routes": ROUTES}]), sample)


@pytest.mark.parametrize(("routes", "verdict"), [(FEASIBLE, "true"), (OVERLOADED, "false")])
def test_the_schedule_adds_up_to_the_objective(tmp_path, sample, routes, verdict):
    save_plan(mr.Plan(sample, routes), tmp_path / "plan.CSV")
    rows = list(csv.DictReader((tmp_path / "plan.CSV").read_text("utf-8-sig").splitlines()))
    total = sum(float(row["severity"]) * (float(row["start"]) + float(row["processing"])) for row in rows)
    assert total == pytest.approx(reference.evaluate(sample, routes)[0][0])
    assert {row["plan_feasible"] for row in rows} == {verdict}
    assert {row["point"] for row in rows} == {"Zürich", "007", "'=St Vincent's"}
    assert next(row for row in rows if row["vehicle"] == "01")["departure"] == "0.5"


def test_geojson_has_longitude_first_and_the_verdict(tmp_path, sample):
    save_plan(mr.Plan(sample, OVERLOADED), tmp_path / "plan.geojson")
    document = json.loads((tmp_path / "plan.geojson").read_bytes())
    lines = [f["geometry"]["coordinates"] for f in document["features"] if f["properties"]["kind"] == "route"]
    assert lines == [[[7.447, 46.948], [8.309, 47.05]], [[7.628, 46.758], [8.54, 47.377], [7.162, 46.806]]]
    assert len(document["features"]) == 2 + 2 + 3
    assert document["feasible"] is False
    assert not any(feature["properties"]["plan_feasible"] for feature in document["features"])


def test_a_bad_target_is_known_before_the_search(tmp_path, sample):
    with pytest.raises(mr.InputError, match="GeoJSON needs coordinates"):
        check_plan_target(random_instance(1, 3, 1), tmp_path / "plan.geojson")
    with pytest.raises(mr.InputError, match="cannot write"):
        check_plan_target(sample, tmp_path / "absent" / "plan.json")
    check_plan_target(sample, tmp_path / "plan.geojson")
    assert not list(tmp_path.iterdir())
