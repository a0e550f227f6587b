"""No output's failure costs the result, or another output."""

import errno
import json
import os
import sys
from pathlib import Path

import pytest

import mrsrp_evo as mr
from mrsrp_evo.studies import load_runs

FULL = OSError(errno.ENOSPC, "No space left on device")
SLIP = """
def slip(run):
    run.evaluate(run.seeds(3))
    1 / 0
"""


@pytest.fixture
def full_for(monkeypatch):
    """Writing fails at its last step, for the files whose path holds this text."""

    def arrange(text):
        def replace(scratch, target, real=Path.replace):
            if text in str(target.relative_to(Path.cwd())):
                raise FULL
            return real(scratch, target)

        monkeypatch.setattr(Path, "replace", replace)

    return arrange


def test_a_disk_that_is_full_already_is_refused_before_the_search(run):
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, before[1]))
    try:
        endings = [run(f"{command} melbourne --seconds 600 --out a.json") for command in ("solve", "front", "bound")]
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert [(status, out, "a.json: cannot write" in err) for status, out, err in endings] == [(2, "", True)] * 3


@pytest.mark.parametrize(("command", "load"), [("solve", mr.load_plan), ("front", mr.io.load_front)])
def test_a_result_that_cannot_be_written_is_printed_whole(run, full_for, command, load, melbourne):
    full_for("lost")
    plot = "--plot kept.svg" * (command == "front")
    status, out, err = run(f"{command} melbourne --generations 1 --out lost.json {plot}")
    assert (status, "lost.json: cannot write: No space" in err) == (2, True)
    assert not plot or Path("kept.svg").exists()
    Path("printed.json").write_text(out.splitlines()[-1])
    assert load("printed.json", melbourne).feasible


def test_a_bound_that_cannot_be_written_is_printed(run, full_for):
    full_for("lost")
    status, out, err = run("bound melbourne --seconds 0.05 --out lost.json")
    assert (status, "Lower bound" in out, "No space" in err) == (2, True, True)


def test_a_full_standard_output_costs_neither_the_file_nor_the_summary(run, monkeypatch):
    if not os.path.exists("/dev/full"):
        pytest.skip("needs a device that is always full")
    with open("/dev/full", "w") as full, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", full)
        status, _, err = run("solve melbourne --method greedy --out plan.json")
    assert (status, "Royal Melbourne" in err, Path("plan.json").exists()) == (2, True, True)


def test_a_failed_search_hands_over_its_best_plan_but_replaces_no_file(run, melbourne):
    Path("own.py").write_text(SLIP)
    status, out, err = run("solve melbourne --method own.py:slip --out plan.json")
    assert (status, "Royal Melbourne" in out, "ZeroDivisionError" in err) == (2, True, True)
    assert mr.load_plan("plan.json", melbourne).metadata["run"]["interrupted"]
    Path("plan.json").write_text("earlier work")
    _, out, _ = run("solve melbourne --method own.py:slip --out plan.json")
    assert (Path("plan.json").read_text(), json.loads(out.splitlines()[-1])["feasible"]) == ("earlier work", True)


def test_a_studys_run_that_cannot_be_stored_is_printed(run, full_for):
    study = 'instances = ["melbourne"]\nseeds = 2\nbound = false\n[[algorithms]]\nmethod = "greedy"'
    Path("study.toml").write_text(study)
    full_for("-2.json")
    status, out, err = run("study run study.toml --out out")
    assert (status, "No space" in err, len(Path("out/runs.csv").read_text().splitlines())) == (2, True, 2)
    *_, advice, text = out.splitlines()
    Path(advice.split()[-1]).write_text(text)
    assert [stored.status for stored in load_runs("out")] == ["feasible"] * 2
