import csv

import pytest

import mrsrp_evo as mr
from mrsrp_evo.io._shapes import SHAPES
from tests import reference
from tests.cases import REFERENCE, ROOT, case

INDEX = {row["instance"]: row for row in csv.DictReader((ROOT / "problems" / "library.csv").read_text().splitlines())}


def test_the_index_lists_every_instance():
    stored = {path.stem for path in (ROOT / "problems" / "instances").glob("*.json")}
    assert set(INDEX) == stored | {"melbourne", "melbourne-unpooled"}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", INDEX)
def test_a_stored_plan_is_feasible_and_scores_what_the_index_says(name):
    plan = mr.load_plan(ROOT / "problems" / "plans" / f"{name}.json", case(name))
    values, violation = reference.evaluate(plan.instance, plan.routes)
    assert violation == 0
    assert values[0] == pytest.approx(float(INDEX[name]["objective"]), abs=1e-4)
    assert plan.metadata["lower_bound"] == pytest.approx(float(INDEX[name]["lower_bound"]), abs=2e-4)
    assert plan.metadata["lower_bound"] <= values[0] + 1e-6
    assert values[0] <= REFERENCE.get(name, values[0]) + 1e-4


@pytest.mark.parametrize("scenario", range(1, 11))
def test_the_generator_still_makes_the_frozen_scenarios(scenario):
    assert mr.generate(scenario, seed=1) == case(f"scenario-{scenario:02}")


@pytest.mark.parametrize("shape", SHAPES)
def test_the_generator_still_makes_the_frozen_shapes(shape):
    instance = mr.generate(points=100, kind=shape, seed=1)
    assert instance == case(instance.name)
