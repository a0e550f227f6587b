import json

import pytest

import mrsrp_evo as mr
from mrsrp_evo.cli import main
from mrsrp_evo.exact import write_model
from tests.cases import REFERENCE, case, case_path


def status_of(*arguments):
    with pytest.raises(SystemExit) as ending:
        main([str(argument) for argument in arguments])
    return ending.value.code


def test_bound_writes_its_file_and_prints_the_gap_of_a_plan(tmp_path, capsys):
    plan = mr.Plan(case("paper-n4-v2"), [[0, 1, 2, 3], []])
    plan.save(tmp_path / "plan.json")
    files = "--plan", tmp_path / "plan.json", "--out", tmp_path / "bound.json"
    assert status_of("bound", case_path("paper-n4-v2"), *files) == 0
    best = REFERENCE["paper-n4-v2"]
    assert json.loads((tmp_path / "bound.json").read_text())["lower_bound"] == pytest.approx(best, abs=1e-3)
    assert f"proven gap {100 * (1 - best / plan.objective):.3f}%" in capsys.readouterr().out


def test_bound_ends_with_status_1_when_no_plan_is_feasible(overdrawn, tmp_path, capsys):
    overdrawn.save(tmp_path / "instance.json")
    assert status_of("bound", tmp_path / "instance.json") == 1
    assert "no plan is feasible" in capsys.readouterr().out


def test_milp_writes_the_model(tmp_path):
    assert status_of("milp", case_path("paper-n4-v2"), "--out", tmp_path / "model.lp") == 0
    write_model(case("paper-n4-v2"), tmp_path / "expected.lp")
    assert (tmp_path / "model.lp").read_text() == (tmp_path / "expected.lp").read_text()
    assert "next_0_1_2" in (tmp_path / "model.lp").read_text()
    assert status_of("milp", "melbourne", "--out", tmp_path / "model.json") == 2
    assert not (tmp_path / "model.json").exists()
