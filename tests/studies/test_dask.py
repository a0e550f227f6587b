"""A real scheduler with two worker processes, all on 127.0.0.1."""

import shutil
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import mrsrp_evo as mr
from mrsrp_evo.studies import run_study
from tests.studies.helpers import has_ended, held_process, outcomes, wait_for


@pytest.fixture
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
        killing.result()
    assert outcomes(runs) == outcomes(unbroken)


def test_without_dask_the_message_says_what_to_install(study, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(mr.InputError, match="needs Dask"):
        run_study(study, study.parent / "out", scheduler="tcp://127.0.0.1:8786")
    assert not (study.parent / "out").exists()
