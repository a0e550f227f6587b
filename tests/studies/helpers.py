"""What the tests of studies share."""

import csv
import json
import sys
from contextlib import contextmanager

import psutil

from tests.waiting import PATIENCE, running, wait_for

COMMAND = [sys.executable, "-c", "from mrsrp_evo.cli import main; main()", "study"]

# While the file `hold` exists, a run that finds three runs stored reports its process and waits.
PLUGIN = """
import os, pathlib, time

def nudge(parent, rng):
    gate = pathlib.Path({gate!r})
    deadline = time.monotonic() + {patience}
    while (gate / "hold").exists() and len(list(gate.glob("out/runs/[!.]*"))) >= 3:
        assert time.monotonic() < deadline, "nobody let the run go on"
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
    (folder / "plugins" / "own.py").write_text(PLUGIN.format(gate=str(folder), patience=PATIENCE))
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


@contextmanager
def start(study, out, log):
    """A runner, for a `with` block. Its messages go to the file `log`, which can be read without waiting."""
    with log.open("w") as file, running([*COMMAND, "run", study, "--out", out, "--no-report"], stderr=file) as runner:
        yield runner


def held_process(folder, runner=None):
    """The id of a worker that the plug-in is holding up."""

    def held():
        assert runner is None or runner.poll() is None, [log.read_text() for log in folder.glob("*.log")]
        return list(folder.glob("held-*"))

    return int(wait_for(held)[0].name.removeprefix("held-"))


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
