"""A user's methods, parts and objectives in a study, and the guards against a false claim."""

import re

import pandas as pd
import pytest

import mrsrp_evo as mr
from mrsrp_evo._base.errors import InputWarning
from mrsrp_evo.studies import load_runs, run_study, write_report
from tests.cases import extended, random_instance
from tests.own_objectives import BUILT_IN, late_stops
from tests.studies.helpers import csv_rows, stored_files

MINE = """
import os, time
import numpy as np

def sample(run, batch=5):
    while True:
        run.evaluate(np.argsort(run.rng.random((batch, run.instance.tour_length))))

def slow(run):
    time.sleep(0.6)
    sample(run)

def raises(run):
    raise KeyError("oops")

def nonsense(run):
    return "done"

def crashes(run):
    os._exit(9)

def idle(run):
    run.seeds(1)
    while True:
        pass
"""
STUCK = """
import time
import numba
from mrsrp_evo.studies._running import alarm

@numba.njit("int64(int64)")
def spin(x):
    while x > 0:
        x = x % 7 + 1
    return x

def stuck(run):
    alarm.LAST_SECONDS = 0.5  # the usual wait would only burn time
    time.sleep(2 * alarm.SECONDS_BETWEEN_LOOKS)
    spin(1)
"""
SMALL = {"instances": [{"scenario": 1}], "bound": False}


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    return lambda name: f"{tmp_path / 'mine.py'}:{name}"


def test_a_grid_varies_an_own_methods_parameters(mine, tmp_path):
    study = SMALL | {"evaluations": 20, "algorithms": [{"method": mine("sample"), "grid": {"batch": [1, 20]}}]}
    runs = run_study(study, tmp_path / "out", report=False)
    assert [(run.method, run.settings, run.evaluations) for run in runs] == [
        ("mine.py:sample", {"batch": b}, 20) for b in (1, 20)
    ]
    assert pd.DataFrame(runs.records())["objective"].tolist() == [run.objective for run in runs]
    before = stored_files(tmp_path / "out")
    run_study(study, tmp_path / "out", report=False)
    assert stored_files(tmp_path / "out") == before
    (tmp_path / "mine.py").write_text(MINE.replace("batch=5", "batch=6"))
    run_study(study, tmp_path / "out", report=False)
    assert len(stored_files(tmp_path / "out")) == 4


def test_bad_methods_lose_no_other_run(mine, tmp_path):
    names = ["stuck", "raises", "nonsense", "crashes", "idle", "sample"]
    (tmp_path / "stuck.py").write_text(STUCK)
    methods = [f"{tmp_path / 'stuck.py'}:stuck", *map(mine, names[1:])]
    study = SMALL | {"seconds": 0.1, "algorithms": methods}
    runs = {run.algorithm: run for run in run_study(study, tmp_path / "out", workers=2, report=False)}
    assert [runs[name].status for name in names] == ["failed"] * 4 + ["feasible"] * 2
    assert "KeyError" in runs["raises"].error
    assert "gave no plan" in runs["nonsense"].error
    assert re.search(r"could not be stopped.*stuck\.py, line", runs["stuck"].error)


def test_data_ceilings_and_a_compiled_objective_are_part_of_a_run(tmp_path):
    instance = extended(random_instance(1, 6, 2, limited=False), 1)
    study = {
        "instances": [instance],
        "evaluations": 500,
        "objectives": late_stops,
        "algorithms": [{"method": "memetic"}],
    }
    (run,) = run_study(study, tmp_path, report=False)
    assert run.objective == mr.solve(instance, objective=late_stops, evaluations=500).objective
    (run,) = run_study(study | {"instances": [instance.with_data(due=[1e6] * 6)]}, tmp_path, report=False)
    assert run.objective == 0
    run_study(study | {"at_most": {"makespan": 1}}, tmp_path, report=False)
    (run,) = load_runs(tmp_path)
    assert (run.status, run.load_plan().feasible, len(stored_files(tmp_path))) == ("infeasible", False, 3)


def test_a_small_design_is_named_before_it_runs_and_unequal_time_after(mine, tmp_path):
    study = SMALL | {"seeds": 3, "evaluations": 20, "algorithms": [{"method": mine(n)} for n in ("sample", "slow")]}
    with pytest.warns(InputWarning) as caught:
        run_study(study, tmp_path / "out", report=False, progress=lambda done, total: done or caught.pop())
    assert re.search("unequal time: slow took .* as long as sample", str(caught.pop().message))
    with pytest.warns(InputWarning) as caught:
        run_study(study | {"seeds": 4}, tmp_path / "out", report=False)
    assert not any("too small" in str(warning.message) for warning in caught)


def test_a_study_of_six_objectives_has_its_figures_and_no_type_3_font(tmp_path):
    algorithms = [
        {"method": "memetic"},
        {"method": "nsga2-deap", "population": 8},
        {"method": "nsga3", "population": 8},
    ]
    instances = [{"points": 8, "vehicles": 3, "kind": "field", "seeds": 2}]
    run_study(
        {"instances": instances, "objectives": BUILT_IN, "evaluations": 200, "algorithms": algorithms},
        tmp_path,
        report=False,
    )
    write_report(tmp_path, pdf=True)
    assert all(float(row["hypervolume"]) > 0 for row in csv_rows(tmp_path) if row["status"] == "feasible")
    figures = {path.name: path.read_bytes() for path in (tmp_path / "figures").iterdir()}
    for kind in ("ranks", "hypervolume"):
        assert any(kind in name for name in figures)
    assert not any(b"/Type3" in content for content in figures.values())
