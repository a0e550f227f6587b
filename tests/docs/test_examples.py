"""The examples and the shipped operator studies."""

import dataclasses
import functools
import re
import runpy
import sys

import matplotlib.pyplot as plt
import pytest

import mrsrp_evo as mr
from mrsrp_evo.problems import MRSRPProblem
from mrsrp_evo.studies import run_study
from tests import reference
from tests.cases import REFERENCE, ROOT, until

FOLDER = ROOT / "examples" / "methods"


@pytest.fixture
def example(tmp_path, monkeypatch, capsys):
    """Runs a script of examples/ in an empty folder, and returns what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(name):
        monkeypatch.setattr(sys, "argv", [str(ROOT / "examples" / f"{name}.py")])
        runpy.run_path(sys.argv[0], run_name="__main__")
        return capsys.readouterr().out

    return run


def test_each_example_has_its_test_here():
    assert {path.stem for path in (ROOT / "examples").glob("*.py")} == {
        "own_instance",
        "pictures",
        "quickstart",
        "replanning",
    }


def test_the_quickstart_finds_the_optimum_and_saves_a_plan(example, melbourne, monkeypatch):
    monkeypatch.setattr(mr, "solve", functools.partial(mr.solve, callback=until(REFERENCE["melbourne"] + 1e-4)))
    solved, front, by_deap = example("quickstart").splitlines()
    assert "784.0128, feasible" in solved
    assert "INFEASIBLE" not in front + by_deap
    assert mr.load_plan("plan.json", melbourne).feasible


def test_the_pictures_are_those_of_the_manual(example, tmp_path, monkeypatch):
    def briefly(search):  # how good the plans are is beside the point
        return lambda *given, **options: search(*given, **options | {"evaluations": 2000})

    monkeypatch.setattr(mr, "solve", briefly(mr.solve))
    monkeypatch.setattr(mr, "front", briefly(mr.front))
    example("pictures")
    drawn = {path.name: plt.imread(path) for path in tmp_path.iterdir()}
    shown = {path.name: plt.imread(path) for path in (ROOT / "docs" / "images").iterdir()}
    assert {name: image.shape for name, image in drawn.items()} == {name: image.shape for name, image in shown.items()}
    assert all(image[..., :3].std() > 0.02 for image in drawn.values())


def test_the_own_instance_is_saved_and_its_printed_schedule_is_optimal(example):
    ends = {name: float(end) for name, end in re.findall(r": (\w+) from \S+ to (\S+)", example("own_instance"))}
    instance = mr.load("valley.json")
    printed = sum(point.severity * ends[point.name] for point in instance.points)
    assert printed == pytest.approx(reference.optimum(instance), abs=0.06)  # the times are rounded


def test_replanning_improves_on_the_patched_plan():
    replan = runpy.run_path(str(ROOT / "examples" / "replanning.py"))["replan"]
    with pytest.warns(mr.InputWarning, match="Points inserted: 8 .* road to them is closed"):
        plans = replan(seed=1, size=20, generations=20)
    assert all(plan.feasible for plan in plans.values())
    assert plans["GA from its last population"].objective < plans["patched"].objective


def test_the_two_part_chromosome_holds_any_plan_and_improves_on_its_seeds(example, melbourne):
    plan = mr.solve(melbourne, "scheduling").plan
    problem = MRSRPProblem(melbourne, encoding=f"{ROOT}/examples/plugins/two_part.py:TwoPart")
    assert problem.decode(problem.encode(plan)) == plan
    found, *operators = example("plugins/two_part").splitlines()
    assert float(re.search(r"([\d.]+), feasible", found)[1]) < plan.objective
    assert [line.partition(":")[0] for line in operators] == ["cross", "best-cost-route", "shift"]


def test_the_rising_penalty_drives_the_population_to_feasible_plans(example):
    printed = example("plugins/rising_penalty")
    first, *_, last = map(int, re.findall(r"(\d+)% feasible", printed))
    assert first < 50 < last
    assert printed.endswith(", feasible>\n")


def test_planning_for_opening_hours_keeps_the_deadlines(example):
    aware, blind = (
        list(map(float, re.findall(r"\d+\.\d", line))) for line in example("richer/opening_hours").splitlines()
    )
    assert aware[0] < blind[0]
    assert aware[2] == 0 < blind[2]


def test_serving_fewer_ends_sooner(example):
    left, *front = example("richer/whom_to_serve").splitlines()
    unserved, ends = zip(*(map(float, re.findall(r"[\d.]+", line)[1:]) for line in front), strict=True)
    assert "Hospital" in left
    assert len(front) > 5
    assert (list(unserved), list(ends)) == (sorted(set(unserved)), sorted(ends, reverse=True))


def test_planning_for_fatigue_gains(example):
    aware, blind = map(float, re.findall(r"\d+\.\d", example("richer/fatigue")))
    assert REFERENCE["melbourne"] < aware < blind


@pytest.mark.parametrize("name", ["tabu_search", "with_alns", "compiled_ruin", "ruin_and_recreate"])
def test_an_example_beats_the_scheduling_rule(name, melbourne, capsys):
    runpy.run_path(str(FOLDER / f"{name}.py"), run_name="__main__")
    _, objective, verdict, *_ = capsys.readouterr().out.split()
    assert verdict == "feasible"
    assert float(objective.rstrip(",")) < mr.solve(melbourne, "scheduling").objective


def test_the_examples_work_where_only_some_points_have_a_fallback():
    instance = mr.load("melbourne")
    points = [dataclasses.replace(point, fallback=0) for point in instance.points[:8]]
    instance = instance.replace(points=[*points, *instance.points[8:]])
    method = mr.solve(instance, f"{FOLDER}/tabu_search.py:tabu_search", evaluations=100)
    ruin = runpy.run_path(str(FOLDER / "compiled_ruin.py"))["my_strings"].py_func
    for result in (method, mr.solve(instance, ruin=[ruin], evaluations=500)):
        assert result.feasible
        assert set(result.plan.unserved) == set(range(8))


def test_the_compiled_method_has_at_most_40_lines():
    assert len((FOLDER / "ruin_and_recreate.py").read_text().splitlines()) <= 40


def test_tuning_is_judged_on_other_instances(capsys):
    names = runpy.run_path(str(FOLDER / "tuning.py"))
    assert not {i.fingerprint for i in names["training"]} & {i.fingerprint for i in names["unseen"]}
    assert float(capsys.readouterr().out.split()[-1]) == pytest.approx(1, abs=0.05)


def test_an_evolved_rule_seeds_a_ga(capsys):
    names = runpy.run_path(str(FOLDER / "evolved_rule.py"))
    names["main"](points=15, size=16, generations=3)
    tree, *lines = capsys.readouterr().out.splitlines()
    unseen, _, seeded = (float(line.split()[-3]) for line in lines)
    rule, cases = names["gp"].compile(tree, names["primitives"]), names["cases"](range(101, 111), 15)
    assert unseen == pytest.approx(names["ratio"](rule, cases), abs=1e-3)
    assert seeded <= names["ratio"](rule, cases[:1]) + 1e-3


@pytest.mark.filterwarnings("error:This study")
def test_the_ablation_turns_off_what_it_says(tmp_path):
    for run in run_study(FOLDER / "ablation.toml", tmp_path, report=False):
        absent = {"ruin", "move", "crossover"} - {part["kind"] for part in run.details["operators"]}
        assert absent == {run.algorithm.removeprefix("no ").removesuffix("s")} - {"whole"}


@pytest.mark.parametrize("study", sorted((ROOT / "operators").glob("*-quick.toml")), ids=lambda path: path.name)
def test_a_quick_operator_study_runs(study, tmp_path):
    runs = run_study(study, tmp_path, report=False)
    assert {run.evaluations for run in runs} == {200}
