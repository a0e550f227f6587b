"""Timing rules and unserved points in a study."""

import json

import pytest

import mrsrp_evo as mr
from mrsrp_evo.studies import load_runs, run_study, write_report
from mrsrp_evo.studies._spec.study import read_study
from tests import own_rules
from tests.io.texts import SOLOMON
from tests.studies.helpers import csv_rows

RULE = "def tiring(stop, data):\n    return stop.work * (1 + 0.01 * stop.start)\n"
METHOD = """
import numpy as np

def halves(run):
    '''The first vehicle serves two points, and any others that may be left are.'''
    n, length = run.instance.n_points, run.instance.tour_length
    run.evaluate(np.r_[0, 1, n:length, 2:n][None])
"""
STUDY = """
instances = [{points = 6, vehicles = 2, kind = "shortage", tightness = 0, work = "mine.py:tiring"}]
evaluations = 1
at_most = {makespan = 1000}
bound = false
algorithms = [{method = "halves.py:halves"}]
"""


def written(folder):
    for name, text in {"mine.py": RULE, "halves.py": METHOD, "study.toml": STUDY}.items():
        (folder / name).write_text(text)
    return folder / "study.toml"


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rich")
    (run,) = run_study(written(folder), folder / "out", report=False)
    return folder, run


def test_a_worker_follows_the_rule_and_the_unserved_are_stored(done):
    folder, run = done
    instance = mr.generate(points=6, vehicles=2, kind="shortage", tightness=0)
    expected = mr.Plan(instance.with_timing(work=f"{folder}/mine.py:tiring"), [[0, 1], []])
    assert (run.checked, run.feasible, run.load_plan()) == (True, True, expected)
    assert run.objective == expected.objective > mr.Plan(instance, expected.routes).objective
    assert json.loads(run.file.read_text())["plans"][0]["unserved"] == ["P3", "P4", "P5", "P6"]
    assert not any("stop.work" in path.read_text() for path in (folder / "out").rglob("*.json"))


def test_without_the_function_values_are_marked_as_unchecked(done):
    folder, run = done
    (stored,) = load_runs(out := folder / "out")
    assert (stored.checked, stored.feasible, stored.objective) == (False, True, run.objective)
    with pytest.raises(mr.InputError, match=r"load_runs\(folder, work="):
        stored.load_plan()
    with pytest.warns(mr.InputWarning, match="1 of 1 runs are unchecked"):
        assert "are unchecked" in write_report(out).read_text("utf-8")
    assert (csv_rows(out)[0]["checked"], "unchecked" in (out / "tables.tex").read_text("utf-8")) == ("false", True)


def test_the_function_checks_them_under_any_name(done):
    folder, run = done
    (folder / "renamed.py").write_text(RULE.replace("tiring", "weary"))
    (stored,) = load_runs(folder / "out", work=[f"{folder}/renamed.py:weary"])
    assert (stored.checked, stored.load_plan()) == (True, run.load_plan())
    with pytest.raises(mr.InputError, match="no instance of this study was run under the work rule 'tiring'"):
        load_runs(folder / "out", work=own_rules.tiring)


def test_a_rule_is_part_of_a_runs_identity(tmp_path):
    keys = []
    for rule in (RULE, f"# a remark\n{RULE}", RULE.replace("0.01", "0.02")):
        study = written(tmp_path)
        (tmp_path / "mine.py").write_text(rule)
        keys.append(read_study(study).cells[0].key)
    assert keys[0] == keys[1] != keys[2]


def read_entry(entry):
    return read_study({"instances": [entry], "algorithms": [{"method": "memetic"}]}).cases[0]


def test_a_missing_or_faulty_rule_stops_the_study_before_it_starts(tmp_path, melbourne):
    melbourne.with_timing(travel=own_rules.rush_hour).save(path := tmp_path / "case.json")
    with pytest.raises(mr.InputError, match=r'instances\[0\].*add travel = "mine.py:name"'):
        read_entry(path)
    with pytest.raises(mr.InputError, match=r"reads stop\.wrok"):
        read_entry({"file": "melbourne", "work": lambda stop, data: stop.wrok})
    assert read_entry({"file": "melbourne", "travel": own_rules.rush_hour}).reference is None


def test_an_entry_keeps_a_benchmarks_windows(tmp_path):
    (tmp_path / "case").write_text(SOLOMON)
    with pytest.warns(mr.InputWarning, match="must be back"):
        assert read_entry({"file": tmp_path / "case", "windows": True}).instance.data["due"].tolist() == [110, 210, 310]
