"""What the tests of studies share."""

import csv
import json
import subprocess
import sys
import time

import psutil

COMMAND = [sys.executable, "-c", "from mrsrp_evo.cli import main; main()", "study"]

# While the file `hold` exists, a run that finds three runs stored reports its process and waits.
PLUGIN = """
import os, pathlib, time

def nudge(parent, rng):
    gate = pathlib.Path({gate!r})
    while (gate / "hold").exists() and len(list(gate.glob("out/runs/[!.]*"))) >= 3:
        (gate / f"held-{{os.getpid()}}").touch()
        time.sleep(0.02)
    child = parent.copy()
    i, j = rng.integers(len(child), size=2)
    child[[i, j]] = child[[j, i]]
    return child
"""

STUDY = """
instances = ["melbourne", {scenario = 1}]
seeds = 2
evaluations = 200
bound = false

[[algorithms]]
name = "{method}"
population = 20
seeding = "none"
mutation = "plugins/own.py:nudge"
grid.method = ["ga-pymoo", "ga-deap"]

[[algorithms]]
method = "monte-carlo"
"""


def write_study(folder):
    """A study of twelve runs, with a plug-in that a test can hold up in mid-study."""
    (folder / "plugins").mkdir(parents=True)
    (folder / "plugins" / "own.py").write_text(PLUGIN.format(gate=str(folder)))
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


def outcomes(runs):
    """All that must not depend on where and when the runs were made."""
    return [
        (
            (run.instance, run.algorithm, run.seed, run.status, run.objective, run.evaluations),
            run.history[:, [0, 2, 3]].tolist(),
            json.loads(run.file.read_text())["plans"],
        )
        for run in runs
    ]


def stored_files(out):
    """Each run's file with its identity on disk, which changes if the run is made again."""
    return {path.name: (path.stat().st_ino, path.stat().st_mtime_ns) for path in out.glob("runs/[!.]*")}


def csv_rows(out):
    with (out / "runs.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def start(study, out, *options):
    command = [*COMMAND, "run", str(study), "--out", str(out), "--no-report", *options]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def wait_for(condition):
    """Long enough for kernels to compile on a loaded machine."""
    deadline = time.monotonic() + 600
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return found


def held_process(folder, runner=None):
    """The id of a worker that the plug-in is holding up."""

    def held():
        assert runner is None or runner.poll() is None, runner.stderr.read()
        return list(folder.glob("held-*"))

    return int(wait_for(held)[0].name.removeprefix("held-"))


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
