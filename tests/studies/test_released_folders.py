"""Study folders that the second release made with a user's functions."""

import runpy
import shutil
import sys

import pytest

from mrsrp_evo.studies import load_runs, run_study
from tests.cases import SAMPLES
from tests.studies.helpers import outcomes, stored_files

SAMPLE = SAMPLES / "own-code-v1"
same_python = pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="a function's digest is of 3.11's bytecode")


@pytest.mark.parametrize("form", ["functions", "plugins"])
def test_every_run_loads_with_its_plan(form):
    runs, overdue = load_runs(SAMPLE / f"study-{form}"), runpy.run_path(str(SAMPLE / "own.py"))["overdue"]
    assert [run.status for run in runs] == ["feasible"] * 4
    assert [overdue(run.load_plan()) for run in runs] == pytest.approx([run.objective for run in runs])
    (stored,) = runs[0].load_plan().metadata["minimised"]
    assert stored == {"objective": "overdue", "value": runs[0].objective, "built_in": False}


@pytest.mark.parametrize("form", [pytest.param("functions", marks=same_python), "plugins"])
def test_the_same_study_makes_no_run_again(form, tmp_path, monkeypatch):
    monkeypatch.chdir(folder := shutil.copytree(SAMPLE, tmp_path / "moved"))
    out, seen = folder / f"study-{form}", []
    before, study = stored_files(out), runpy.run_path("calls.py")["study"](form)
    runs = run_study(study, out, report=False, progress=lambda *counts: seen.append(counts))
    assert (seen, stored_files(out)) == ([(4, 4)], before)
    assert outcomes(runs) == outcomes(load_runs(SAMPLE / out.name))
    # Later columns follow the released ones.
    now, then = ((each / "runs.csv").read_text().splitlines() for each in (out, SAMPLE / out.name))
    assert [line[: len(old) + 1] for line, old in zip(now, then, strict=True)] == [old + "," for old in then]
