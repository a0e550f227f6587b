"""Writing what remains, editing it, and going on."""

import dataclasses
from pathlib import Path

import pytest

import mrsrp_evo as mr


@pytest.fixture
def plan(run, melbourne):
    plan = mr.solve(melbourne, "scheduling").plan
    plan.save("plan.json")
    return plan


@pytest.mark.parametrize("out", ["rest.json", "rest.xlsx", "rest/"])
def test_what_remains_is_written_and_what_is_settled_is_told(run, plan, out):
    status, said, _ = run(f"remaining melbourne plan.json --at 3 --out {out}")
    settled, rest = plan.settled(3), plan.remaining(3)
    assert status == 0
    assert f"{settled.instance.n_points} of 17 stops are settled" in said
    assert all(f"{part.objective:.4f}" in said for part in (settled, rest, plan))
    assert mr.load_plan("rest-plan.json", mr.load(out)) == rest


def test_nothing_is_written_if_nothing_remains_or_a_path_is_bad(run, plan):
    status, said, told = run("remaining melbourne plan.json --at 1000 --out rest.json")
    assert (status, told) == (0, "Nothing was written.\n")
    assert "17 of 17" in said
    for paths in ("rest.png", "rest.json --plan-out rest.json", "rest.json --plan-out no/plan.json"):
        assert run(f"remaining melbourne plan.json --at 3 --out {paths}")[0] == 2
    assert [path.name for path in Path().iterdir()] == ["plan.json"]


def test_plans_and_fronts_of_the_old_instance_are_starts_but_are_not_checked(run, plan, melbourne):
    mr.front(melbourne, evaluations=500).save("front.json")
    rest = plan.remaining(3).instance
    new = dataclasses.replace(rest.points[0], name="School", demand={})
    rest.replace(points=[*rest.points, new]).save("changed.json")
    for command in (
        "solve changed.json --evaluations 50 --start plan.json",
        "front changed.json --evaluations 50 --start front.json",
        "bound changed.json --seconds 0.01 --plan front.json",
    ):
        status, _, told = run(command)
        assert status == 0
        assert told.count("Points inserted: 1 ('School')") == 1
    assert run("check changed.json plan.json")[0] == 2
    assert "matched" not in run("solve melbourne --evaluations 50 --start front.json")[2]
    status, _, told = run("solve paper-n4-v2 --start plan.json")
    assert status == 2
    assert "another instance ('plan.json')" in told


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"routes": [{"vehicle": "V1", "points": ["P1", "P1"]}]}', "'P1' is listed twice"),
        ('{"routes": [{"vehicle": "V1", "points": [1]}]}', "a name in quotes"),
        ('{"plans": []}', "no plans"),
        ('{"plans": [3]}', "plans[0]: a plan must be an object"),
    ],
)
def test_a_malformed_start_is_refused(run, text, message):
    Path("start.json").write_text(text)
    status, _, told = run("solve paper-n4-v2 --start start.json")
    assert status == 2
    assert told.startswith("error: start.json: ")
    assert message in told
