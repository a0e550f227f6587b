"""Local runs: the same results however they are made, and nothing lost or mixed."""

import json
import os
import shutil
import signal
import subprocess
import sys

import pytest
from typer.testing import CliRunner

import mrsrp_evo as mr
from mrsrp_evo.cli import main
from mrsrp_evo.cli._study import study_app
from mrsrp_evo.studies import load_runs, run_study
from tests.cases import REFERENCE, case_path
from tests.studies.helpers import csv_rows, has_ended, held_process, outcomes, start, stored_files
from tests.waiting import PATIENCE, wait_for

posix = pytest.mark.skipif(os.name != "posix", reason="sends signals")


def test_a_stored_run_is_what_solve_gives(unbroken, study, melbourne):
    assert len(unbroken) == 12
    for run in (run for run in unbroken if run.instance == "melbourne" and run.seed == 2):
        settings = {"population": 20, "seeding": "none", "mutation": f"{study.parent}/plugins/own.py:nudge"}
        given = {} if run.method == "monte-carlo" else settings
        result = mr.solve(melbourne, run.method, evaluations=200, seed=2, **given)
        assert run.load_plan() == result.plan
        assert (run.objective, run.feasible) == (result.objective, result.feasible)
        assert (run.evaluations, len(run.history)) == (result.evaluations, len(result.history))
        assert run.versions["mrsrp-evo"] == mr.__version__


def test_two_workers_give_what_one_does(unbroken, study):
    seen = []
    runs = run_study(study, study.parent / "out", workers=2, report=False, progress=lambda *n: seen.append(n))
    assert outcomes(runs) == outcomes(unbroken)
    assert seen == [(done, 12) for done in range(13)]


@posix
def test_ctrl_c_and_kill_9_leave_no_worker_and_resume_to_the_same_results(unbroken, study):
    folder, out = study.parent, study.parent / "out"
    (folder / "hold").touch()
    for sent, status in ((signal.SIGINT, 130), (signal.SIGKILL, -9)):
        with start(study, out, log := folder / "runner.log") as runner:
            worker = held_process(folder, runner)
            runner.send_signal(sent)
            assert runner.wait(PATIENCE) == status
        assert "Traceback" not in log.read_text()
        wait_for(lambda worker=worker: has_ended(worker))
        (folder / f"held-{worker}").unlink()
        if sent == signal.SIGINT:
            assert 3 <= len(csv_rows(out)) == len(load_runs(out)) < 12
    (folder / "hold").unlink()
    before = stored_files(out)
    assert outcomes(run_study(study, out, report=False)) == outcomes(unbroken)
    assert before.items() < stored_files(out).items()


@posix
def test_a_second_runner_waits_and_a_killed_worker_loses_no_run(unbroken, study):
    folder, out = study.parent, study.parent / "out"
    (folder / "hold").touch()
    with start(study, out, folder / "first.log") as first:
        worker = held_process(folder, first)
        with start(study, out, log := folder / "second.log") as second:
            wait_for(lambda: "waiting for another runner" in log.read_text())
            os.kill(worker, signal.SIGKILL)
            (folder / "hold").unlink()
            assert (first.wait(PATIENCE), second.wait(PATIENCE)) == (0, 0)
    assert "0 runs to do" in log.read_text()
    assert outcomes(load_runs(out)) == outcomes(unbroken)


def test_only_new_changed_and_damaged_runs_are_made_again(unbroken, tmp_path):
    folder = shutil.copytree(unbroken[0].file.parents[2], tmp_path / "moved")
    study, out = folder / "study.toml", folder / "out"
    cut, edited = (out / "runs" / run.file.name for run in unbroken[-2:])
    cut.write_bytes(cut.read_bytes()[:100])
    record = json.loads(edited.read_text())
    record["plans"][0]["values"][0] -= 1
    edited.write_text(json.dumps(record))
    assert len(load_runs(out)) == 10
    before = stored_files(out)
    text = study.read_text().replace('"{method}"', '"renamed {method}"').replace("seeds = 2", "seeds = 3")
    study.write_text(text + '[[algorithms]]\nmethod = "greedy"\n')

    runs = run_study(study, out, report=False)

    assert len(runs) == len(stored_files(out)) == len(csv_rows(out)) == 24
    assert {name for name, _ in before.items() - stored_files(out).items()} == {cut.name, edited.name}
    assert [run.objective for run in runs if run.seed < 3 and run.method != "greedy"] == [
        run.objective for run in unbroken
    ]


def test_failures_are_recorded_the_others_go_on_and_a_later_call_tries_again(tmp_path):
    broken = tmp_path / "broken"
    broken.touch()

    def raises(parent, rng):
        print("a plug-in may print")
        return 1 / 0 if broken.exists() else parent[::-1]

    def crashes(parent, rng):
        return os._exit(7) if broken.exists() else parent[::-1]

    algorithm = {"name": "{mutation}", "method": "ga-deap", "population": 10, "seeding": "none"}
    algorithm["grid"] = {"mutation": [raises, crashes, "swap"]}
    study = {"instances": [{"points": 6}], "algorithms": [algorithm], "evaluations": 50, "bound": False}
    raised, crashed, sound = run_study(study, tmp_path / "out", report=False)
    assert "ZeroDivisionError" in raised.error
    assert "exit status 7" in crashed.error
    assert sound.feasible
    row = csv_rows(tmp_path / "out")[0]
    assert (row["status"], row["objective"], row["feasible"]) == ("failed", "", "false")
    with pytest.raises(mr.InputError, match="no plan"):
        raised.load_plan()

    broken.unlink()
    assert all(run.feasible for run in run_study(study, tmp_path / "out", report=False))
    assert len(stored_files(tmp_path / "out")) == 3


def test_a_plain_script_needs_no_main_guard_and_may_define_its_own_objective(tmp_path):
    (tmp_path / "script.py").write_text(
        "from mrsrp_evo.studies import run_study\n"
        "print('started')\n"
        "def longest(plan):\n"
        "    return max(map(len, plan.routes))\n"
        "study = dict(instances=[dict(points=6, vehicles=3)], objectives=['makespan', longest],\n"
        "             generations=5, algorithms=[dict(method='nsga2-deap', population=12)])\n"
        "front = run_study(study, 'out', report=False)[0].load_front()\n"
        "print(front.objectives, longest(front.best('longest')), front.values[:, 1].min())\n"
    )
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=PATIENCE)
    assert done.stdout == "started\n('makespan', 'longest') 2 2.0\n", done.stderr


def test_the_command_leaves_a_report_with_bounds_and_its_status_tells_of_failures(tmp_path):
    study, out = tmp_path / "study.toml", tmp_path / "out"
    command = ["run", str(study), "--out", str(out)]
    text = f"instances = [{{file = '{case_path('paper-n5-v3')}', reference = false}}]\n"
    text += "[[algorithms]]\nmethod = 'scheduling'\n"
    study.write_text(text)
    assert CliRunner().invoke(study_app, command).exit_code == 0
    assert "scheduling" in (out / "report.html").read_text("utf-8")
    optimum = REFERENCE["paper-n5-v3"]
    assert 0.8 * optimum < float(csv_rows(out)[0]["lower_bound"]) < 0.999 * optimum

    (tmp_path / "own.py").write_text("def quits(parent, rng): raise SystemExit('gave up')")
    failing = "[[algorithms]]\nmethod = 'ga-deap'\npopulation = 10\nmutation = 'own.py:quits'\n"
    study.write_text("bound = 600\n" + text + failing)
    done = CliRunner().invoke(study_app, [*command, "--no-report"])
    assert (done.exit_code, "gave up" in done.stderr) == (1, True)
    assert float(csv_rows(out)[0]["lower_bound"]) == pytest.approx(optimum, rel=1e-5)
    assert not (out / "report.html").exists()  # it would describe the earlier study


def test_a_folder_that_cannot_be_used_is_refused_untouched(study):
    (study.parent / "study.json").write_text('{"mine": 1}')
    with pytest.raises(mr.InputError, match=r"study\.json"):
        run_study(study, study.parent)
    assert (study.parent / "study.json").read_text() == '{"mine": 1}'
    with pytest.raises(mr.InputError, match="cannot write"):
        run_study(study, study / "below-a-file")


def test_a_setting_without_effect_is_warned_of_once(tmp_path, capfd):
    lines = ['instances = ["melbourne", "scenario-01"]', "generations = 1", "bound = false", "[[algorithms]]"]
    settings = ['method = "ga-deap"', "population = 4", "adaptive = true", 'mutation = "swap"']
    (tmp_path / "study.toml").write_text("\n".join(lines + settings))
    with pytest.raises(SystemExit):
        main(
            ["study", "run", str(tmp_path / "study.toml"), "--out", str(tmp_path / "out"), "--workers=1", "--no-report"]
        )
    assert len(load_runs(tmp_path / "out")) == 2
    assert capfd.readouterr().err.count("adaptive has no effect") == 1
