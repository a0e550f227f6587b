"""A real scheduler with two worker processes, all on 127.0.0.1."""

import importlib
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psutil
import pytest

import mrsrp_evo as mr
from mrsrp_evo.studies import run_study
from tests.own_objectives import spread
from tests.studies.helpers import has_ended, held_process, outcomes
from tests.waiting import PATIENCE, running, wait_for


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
    ) as started:
        yield started


def test_a_function_from_the_users_module_travels(cluster, tmp_path, monkeypatch):
    (tmp_path / "lab_steps.py").write_text("def turned(genes):\n    return [*genes[1:], genes[0]]\n")
    (tmp_path / "lab_ops.py").write_text(
        "import lab_steps\ndef turn(parent, rng):\n    return lab_steps.turned(parent)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)  # after the workers started, so they cannot import these
    ga = {"method": "ga-deap", "population": 6, "seeding": "none", "mutation": importlib.import_module("lab_ops").turn}
    study = {"instances": [{"scenario": 2}], "evaluations": 20, "bound": False, "algorithms": [ga]}
    (run,) = run_study(study, tmp_path / "out", scheduler=cluster, report=False)
    assert run.load_plan() == mr.solve(mr.generate(2), evaluations=20, **ga).plan


def test_a_timing_rule_travels_with_the_module_that_it_reads(cluster, tmp_path, monkeypatch):
    (tmp_path / "lab_rates.py").write_text("RATE = 0.1\ndef slowed(time):\n    return 1 + RATE * time\n")
    (tmp_path / "lab_rules.py").write_text(
        "import lab_rates\ndef tiring(stop, data):\n    return stop.work * lab_rates.slowed(stop.start)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    instance = mr.generate(1).with_timing(work=importlib.import_module("lab_rules").tiring)
    study = {"instances": [instance], "bound": False, "algorithms": [{"method": "scheduling"}]}
    (run,) = run_study(study, tmp_path / "out", scheduler=cluster, report=False)
    assert run.load_plan() == mr.solve(instance, "scheduling").plan


def test_an_own_method_and_a_compiled_objective_travel(cluster, tmp_path):
    def sample(run, count=5):
        run.evaluate(run.seeds(count))

    request = {"evaluations": 20, "at_most": {"makespan": 1e4}}
    study = request | {"instances": [{"scenario": 1}], "objectives": spread, "algorithms": [{"method": sample}]}
    (run,) = run_study(study, tmp_path, scheduler=cluster, report=False)
    assert run.objective == mr.solve(mr.generate(1), sample, objective=spread, **request).objective


def test_dask_gives_the_same_results_with_no_shared_files_and_a_worker_killed(unbroken, study, cluster):
    folder = study.parent
    (folder / "hold").touch()

    def remove_plugin(done, total):
        if done == 0:
            shutil.rmtree(folder / "plugins")  # the workers have only what the runner sends them

    def kill_a_busy_worker():
        try:
            held = held_process(folder)
            worker = psutil.Process(held).parent()
            assert worker.pid in [nanny.pid for nanny in cluster.workers.values()]
            worker.kill()
            wait_for(lambda: has_ended(held))
        finally:
            (folder / "hold").unlink()

    with ThreadPoolExecutor() as threads:
        killing = threads.submit(kill_a_busy_worker)
        address = cluster.scheduler_address
        runs = run_study(study, folder / "out", scheduler=address, report=False, progress=remove_plugin)
        killing.result(PATIENCE)
    assert outcomes(runs) == outcomes(unbroken)


def test_a_late_worker_without_the_package_is_reported(tmp_path):
    distributed = pytest.importorskip("distributed")
    without = "import sys; sys.modules['mrsrp_evo'] = None; from distributed.cli.dask_worker import main; main()"
    flags = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--no-nanny"]
    study = {"instances": ["melbourne"], "bound": False, "algorithms": ["scheduling"]}
    with ExitStack() as stack:
        empty = stack.enter_context(
            distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0")
        )

        def join(done, total):
            stack.enter_context(running([sys.executable, "-c", without, empty.scheduler_address, *flags]))

        with pytest.warns(mr.InputWarning, match="no worker yet"), pytest.raises(mr.InputError, match="no usable"):
            run_study(study, tmp_path / "out", scheduler=empty, report=False, progress=join)


def test_without_dask_the_message_says_what_to_install(study, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(mr.InputError, match="needs Dask"):
        run_study(study, study.parent / "out", scheduler="tcp://127.0.0.1:8786")
    assert not (study.parent / "out").exists()
