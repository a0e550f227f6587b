"""Files of every released version must open for ever. Never regenerate these samples."""

import dataclasses
import json

import numpy as np
import pytest

import mrsrp_evo as mr
from mrsrp_evo.io import load_front, load_plan, save_instance
from mrsrp_evo.model._timing import stored_timing
from tests import reference
from tests.cases import SAMPLES

pytestmark = pytest.mark.filterwarnings("error")

EXPECTED = mr.Instance(
    name="sample",
    time_unit="h",
    resources=[mr.Resource("water", True), mr.Resource("médecins", False)],
    centres=[
        mr.Centre("Dépôt Nord", {"water": 4000, "médecins": 9}, lat=46.948, lon=7.447),
        mr.Centre("Süd, Halle 2", {"water": 2500.5}, lat=46.758, lon=7.628),
    ],
    vehicles=[
        mr.Vehicle("truck", "Dépôt Nord", capacity={"water": 3000, "médecins": 6}),
        mr.Vehicle("01", "Süd, Halle 2", "air", 0.5, {"water": 1500}),
    ],
    points=[
        mr.Point(
            "Zürich",
            6,
            {"water": 1238, "médecins": 4},
            {"médecins": 2.5},
            {"médecins": 0.25},
            lat=47.377,
            lon=8.54,
        ),
        mr.Point(
            "007",
            2.5,
            {"water": 300, "médecins": 1},
            {"médecins": 1.125},
            {"médecins": 0.1},
            lat=47.05,
            lon=8.309,
        ),
        mr.Point("=St Vincent's", 1, {"water": 950}, lat=46.806, lon=7.162),
    ],
    travel={
        "road": mr.Travel(speed=40, detour=1.3),
        "air": mr.Travel(
            [
                [0, 0.2, 0.6, 0.4, 0.15],
                [0.25, 0, 0.7, 0.35, 0.3],
                [0.6, 0.75, 0, 0.2, 0.9],
                [0.45, 0.35, 0.2, 0, 0.5],
                [0.15, 0.3, 1.125, 0.55, 0],
            ]
        ),
    },
)


@pytest.mark.parametrize("name", ["instance-v1.json", "tables-v1", "workbook-v1.xlsx"])
def test_an_instance_of_version_1_opens(name):
    assert mr.load(SAMPLES / name) == EXPECTED


def test_a_plan_of_version_1_opens_whole():
    plan = load_plan(SAMPLES / "plan-v1.json", EXPECTED)
    stored = json.loads((SAMPLES / "plan-v1.json").read_bytes())
    assert plan.routes == ((0, 1), (2,))
    assert stored["objective"] == pytest.approx(reference.evaluate(EXPECTED, plan.routes)[0][0])
    assert plan.metadata == {"run": {"method": "exact", "seed": 1}, "lower_bound": 30, "status": "time limit"}
    assert plan.to_dict().keys() >= stored.keys()


def test_a_front_of_version_1_opens_whole():
    front = load_front(SAMPLES / "front-v1.json", EXPECTED)
    assert front.objectives == ("weighted_completion", "longest_route")
    assert [plan.routes for plan in front] == [((2, 1), (0,)), ((0, 1), (2,))]
    assert front.values[:, 1].tolist() == [1.5, 2.5]
    assert front.metadata == {"run": {"method": "memetic", "seed": 1}}


AIR = np.where(np.arange(25).reshape(5, 5) == 13, np.inf, EXPECTED.travel["air"].matrix)
EXTENDED = EXPECTED.replace(travel={**EXPECTED.travel, "air": mr.Travel(AIR)}).with_data(
    due=[6.5, 12, np.nan], people=[1200, 80, 450]
)


@pytest.mark.parametrize("name", ["instance-v2.json", "tables-v2", "workbook-v2.xlsx"])
def test_data_and_closed_roads_of_version_2_open_and_are_written_whole(name, tmp_path):
    assert mr.load(SAMPLES / name) == EXTENDED
    save_instance(EXTENDED, tmp_path / name)
    assert mr.load(tmp_path / name).fingerprint == EXTENDED.fingerprint != EXPECTED.fingerprint


def test_an_instance_that_uses_nothing_new_is_still_version_1():
    assert (EXPECTED.to_dict()["version"], EXTENDED.to_dict()["version"]) == (1, 2)


def test_a_plan_and_a_front_with_ceilings_open_whole():
    plan = load_plan(SAMPLES / "plan-v1-ceilings.json", EXTENDED)
    assert plan.routes == ((2, 1), (0,))
    assert plan.to_dict()["at_most"] == json.loads((SAMPLES / "plan-v1-ceilings.json").read_bytes())["at_most"]
    front = load_front(SAMPLES / "front-v1-ceilings.json", EXTENDED)
    assert front.objectives == ("weighted_completion", "travel_time", "vehicles", "people_waiting")
    assert front.values[0] == pytest.approx([35.473893, 4.536074, 2, 2138.9295])
    assert [ceiling["limit"] for plan in front for ceiling in plan.to_dict()["at_most"]] == [30] * 6


RICH = (
    EXTENDED.replace(
        points=[
            dataclasses.replace(point, **changes)
            for point, changes in zip(
                EXTENDED.points, [{"earliest": 1.5}, {"earliest": 8, "fallback": 72}, {"fallback": 0}], strict=True
            )
        ],
        vehicles=[
            dataclasses.replace(EXTENDED.vehicles[0], work_factor=0.75, team={"médecins": 5}),
            EXTENDED.vehicles[1],
        ],
        timing=stored_timing({"work": {"name": "tiring", "digest": "00123456789012345e10"}}),
    )
).with_vehicle_data(rate=[np.nan, 120.5])


@pytest.mark.parametrize("name", ["instance-v3.json", "tables-v3", "workbook-v3.xlsx"])
def test_the_richer_model_of_version_3_opens_and_is_written_whole(name, tmp_path):
    assert mr.load(SAMPLES / name) == RICH
    save_instance(RICH, tmp_path / name)
    assert mr.load(tmp_path / name).to_dict() == json.loads((SAMPLES / "instance-v3.json").read_bytes())


@pytest.mark.parametrize("name", ["plan-v1-unserved.json", "plan-unserved.sol"])
def test_a_plan_with_waiting_and_an_unserved_point_opens(name):
    plan = load_plan(SAMPLES / name, RICH.with_timing(work=None))
    assert (plan.routes, plan.unserved) == (((0, 1), ()), (2,))
