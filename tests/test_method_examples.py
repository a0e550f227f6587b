"""The worked examples of examples/methods."""

import runpy

import pytest

import mrsrp_evo as mr
from mrsrp_evo.studies import run_study
from tests.cases import ROOT

FOLDER = ROOT / "examples" / "methods"


@pytest.mark.parametrize("name", ["tabu_search", "with_alns", "compiled_ruin", "ruin_and_recreate"])
def test_an_example_beats_the_scheduling_rule(name, melbourne, capsys):
    runpy.run_path(str(FOLDER / f"{name}.py"), run_name="__main__")
    _, objective, verdict, *_ = capsys.readouterr().out.split()
    assert verdict == "feasible"
    assert float(objective.rstrip(",")) < mr.solve(melbourne, "scheduling").objective


def test_the_compiled_method_has_at_most_40_lines():
    assert len((FOLDER / "ruin_and_recreate.py").read_text().splitlines()) <= 40


def test_tuning_is_judged_on_other_instances(capsys):
    names = runpy.run_path(str(FOLDER / "tuning.py"))
    assert not {i.fingerprint for i in names["training"]} & {i.fingerprint for i in names["unseen"]}
    assert float(capsys.readouterr().out.split()[-1]) == pytest.approx(1, abs=0.05)


@pytest.mark.filterwarnings("error:This study")
def test_the_ablation_turns_off_what_it_says(tmp_path):
    for run in run_study(FOLDER / "ablation.toml", tmp_path, report=False):
        absent = {"ruin", "move", "crossover"} - {part["kind"] for part in run.details["operators"]}
        assert absent == {run.algorithm.removeprefix("no ").removesuffix("s")} - {"whole"}
