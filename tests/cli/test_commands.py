import json
import signal
import subprocess
import sys

import pytest

import mrsrp_evo as mr
from mrsrp_evo.algorithms._catalogue import METHODS
from mrsrp_evo.encodings._encodings import ENCODINGS
from mrsrp_evo.model._objectives.built_in import BUILT_IN
from mrsrp_evo.operators._catalogue import CATALOGUE
from tests.cases import ROOT, case, case_path, unservable
from tests.model.test_evaluation import TABLE_8
from tests.waiting import PATIENCE, running, wait_for


def stored(path):
    with open(path, encoding="utf-8") as file:
        return json.load(file)


def test_solve_prints_a_schedule_and_writes_a_plan_that_check_accepts(run):
    status, out, _ = run("solve melbourne --target 784.0129 --out plan.json")
    assert status == 0
    assert "784.0128" in out
    assert "Royal Melbourne Hospital" in out
    plan = stored("plan.json")
    assert (plan["format"], plan["version"], plan["feasible"], plan["run"]["seed"]) == ("mrsrp-plan", 1, True, 1)
    assert run("check melbourne plan.json")[0] == 0


def test_check_names_the_limit_that_table_8_breaks(run, melbourne):
    mr.Plan(melbourne, [[hospital - 1 for hospital in route] for route in TABLE_8]).save("table8.json")
    status, out, _ = run("check melbourne table8.json")
    assert status == 1
    assert "760.66" in out
    assert "10 surgeons over Moorabbin Airport's stock" in out


def test_front_then_choose_and_compare(run):
    status, out, _ = run("front melbourne --evaluations 50000 --out front.json")
    assert status == 0
    assert "knee" in out
    assert len(out.splitlines()) < 16
    assert (
        run("choose melbourne front.json --best weighted_completion --at-most processing_time=85 --out p.json")[0] == 0
    )
    within = [plan["values"][0] for plan in stored("front.json")["plans"] if plan["values"][1] <= 85]
    assert stored("p.json")["objective"] == min(within)
    run("front melbourne --method nsga2-deap --generations 2 --out stock.json")
    _, out, _ = run("compare melbourne front.json stock.json --plot both.png")
    ours, theirs = (float(line.split()[2]) for line in out.splitlines()[1:])
    assert ours > theirs


def test_settings_and_plugins_reach_the_method(run):
    plugin = ROOT / "operators" / "template.py"
    line = "solve melbourne --method ga-deap --generations 2 --seeding 0.5 --set adaptive=true --out p.json"
    run(line, "--crossover", f"{plugin}:crossover", "--mutation", "swap", "--mutation", "scramble")
    assert stored("p.json")["run"]["settings"]["crossover"] == f"{plugin}:crossover"
    settings = stored("p.json")["run"]["settings"]
    assert (settings["seeding"], settings["adaptive"], settings["mutation"]) == (0.5, True, ["swap", "scramble"])


def test_solve_with_a_bound_prints_and_stores_the_gap(run):
    _, out, _ = run("solve --bound --bound-seconds 1 --evaluations 5000 --out p.json", case_path("paper-n8-v4"))
    assert "proven gap" in out
    assert 2000 < stored("p.json")["lower_bound"] <= 2177.0859


def test_generate_writes_the_scenario(run):
    assert run("generate --scenario 3 --seed 7 --out case.json")[0] == 0
    assert mr.load("case.json") == mr.generate(3, seed=7)


def test_list_names_everything_in_its_section(run):
    sections = [block.splitlines() for block in run("list")[1].strip().split("\n\n")]
    listed = {title: [line.split()[0] for line in lines] for title, *lines in sections}
    expected = {f"Methods of {task}": names for task, names in METHODS.items()}
    expected |= {f"{kind.capitalize()} operators": names for kind, names in CATALOGUE.items()}
    expected |= {"Encodings": ENCODINGS, "Objectives": BUILT_IN, "Instances": ["melbourne", "melbourne-unpooled"]}
    assert {title: listed[title] for title in expected} == {title: list(names) for title, names in expected.items()}


@pytest.mark.parametrize("command", ["solve", "front"])
def test_shared_options_reach_both_searches(run, command, melbourne):
    mr.solve(melbourne, "greedy").save("start.json")
    shared = "--seed 4 --evaluations 300 --seeding none --start start.json --at-most makespan=99"
    assert run(f"{command} melbourne {shared} --out result.json")[0] == 0
    ran = stored("result.json")["run"]
    assert (ran["seed"], ran["budget"], ran["at_most"]) == (4, {"evaluations": 300}, {"makespan": 99})
    assert (ran["settings"]["seeding"], len(ran["settings"]["plans"])) == ("none", 1)


@pytest.mark.parametrize("command", ["solve", "front"])
def test_no_feasible_plan_is_status_1_with_the_cause_and_a_marked_file(run, command):
    unservable().save("case.json")
    status, out, _ = run(f"{command} case.json --evaluations 500 --out result.json")
    assert (status, stored("result.json")["feasible"]) == (1, False)
    assert "INFEASIBLE" in out
    assert "total demand for 'e1' is 7" in out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve melborne", "melbourne"),
        ("solve melbourne --method ga", "unknown method"),
        ("solve melbourne --seconds -1", "seconds"),
        ("solve melbourne --bound-seconds 0", "above 0"),
        ("front melbourne --seconds 600 --out front.xlsx", "a front is saved as"),
        ("solve melbourne --set population", "NAME=VALUE"),
        ("solve melbourne --method ga-pymoo --encoding keys --crossover edge", "does not fit"),
        ("solve melbourne --method ga-pymoo --crossover mine.py:cross", "mine.py: no such"),
        ("front melbourne --objectives makespan,makespan", "repeated"),
        ("generate --scenario 11 --out x.json", "from 1 to 10"),
        ("solve melbourne --seconds 600 --out missing/plan.json", "does not exist"),
        ("front melbourne --seconds 600 --out .", "is a folder"),
        ("solve melbourne --seconds 600 --plot plan.doc", "must end in"),
    ],
)
def test_bad_input_is_status_2_before_any_search(run, line, message):
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert message in err


def test_names_cannot_steer_the_terminal(run):
    case("paper-n2-v1").replace(name="\x1b[2J[bold]x").save("case.json")
    _, out, _ = run("solve case.json --method greedy")
    assert "\\x1b[2J[bold]x" in out
    assert "\x1b" not in out


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT")
@pytest.mark.parametrize("method", ["memetic", "ga-pymoo"])
def test_ctrl_c_keeps_the_best_plan(method, tmp_path, melbourne):
    out, checkpoint = tmp_path / "plan.json", tmp_path / "run.json"
    command = [sys.executable, "-m", "mrsrp_evo", "solve", "melbourne", "--method", method, "--seconds", "900"]
    with running([*command, "--out", out, "--checkpoint", checkpoint], stdout=subprocess.PIPE) as process:
        wait_for(lambda: checkpoint.exists() or process.poll() is not None)
        process.send_signal(signal.SIGINT)
        assert "Interrupted" in process.communicate(timeout=PATIENCE)[0]
    assert process.returncode == 0
    assert mr.load_plan(out, melbourne).feasible


def test_an_own_method_parts_ceilings_and_a_target_on_the_command_line(run):
    tabu = ROOT / "examples" / "methods" / "tabu_search.py"
    status, *_ = run("solve melbourne --evaluations 200 --set tenure=3 --out a.json --method", f"{tabu}:tabu_search")
    assert (status, stored("a.json")["run"]["settings"]["tenure"]) == (0, 3)
    assert (
        run("solve melbourne --ruin none --moves swap,relocate --at-most makespan=30 --target 900 --out b.json")[0] == 0
    )
    assert stored("b.json")["objectives"]["makespan"] <= 30
    assert "The run ended at its target." in stored("b.json")["run"]["notes"]
    status, out, _ = run("check melbourne b.json --at-most travel_time=1")
    assert (status, "travel_time" in out) == (1, True)
