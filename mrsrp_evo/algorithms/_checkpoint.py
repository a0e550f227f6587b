"""Saving a run between generations, and continuing it."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from mrsrp_evo._base.errors import InputError, at, warn
from mrsrp_evo._base.files import PathLike, check_writable, write_json
from mrsrp_evo._base.identity import PluginFinder, code_digests
from mrsrp_evo._base.naming import long_name
from mrsrp_evo.io._json import read_document
from mrsrp_evo.io._json_limits import room_for_plans
from mrsrp_evo.runs._result import Improvement
from mrsrp_evo.runs._run import ActiveRun, State
from mrsrp_evo.runs._settings import Settings, plain

SECONDS_BETWEEN_WRITES = 10.0


@contextmanager
def reading_state(run: ActiveRun) -> Iterator[None]:
    """Report what goes wrong while saved state is put back as damage to the checkpoint."""
    try:
        with at(run.resumed_from):
            yield
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, OverflowError, AttributeError) as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{run.resumed_from}: the checkpoint is damaged ({cause})") from None


class Checkpoint:
    """Continues `run` from the file if it exists, and keeps the file up to date."""

    def __init__(self, path: PathLike, run: ActiveRun, method: str, settings: Settings) -> None:
        check_writable(path)
        self._path, self._run = path, run
        objectives = list(zip(run.objectives.given, run.objectives.names, strict=True))
        self._request = {
            "instance": run.instance.fingerprint,
            "method": method,
            "objectives": [long_name(entry) if callable(entry) else name for entry, name in objectives],
            "at_most": run.objectives.limits,
            "seed": run.seed,
            "settings": settings.identity(long_name),
        }
        plugins = PluginFinder(Path())
        given = dict(settings) | {"objective": run.objectives.given, "at_most": list(run.objectives.at_most)}
        captured = {key: plugins.capture("objective" if key == "at_most" else key, v) for key, v in given.items()}
        self._code: dict[str, Any] = {"python": sys.implementation.cache_tag, "digests": code_digests(captured)}
        self._code["readings"] = run.objectives.readings()
        if Path(path).exists():
            # The first files of this version knew a function by its bare name alone.
            bare = [plain(entry) if callable(entry) else name for entry, name in objectives]
            former = {"objectives": bare, "settings": settings.identity()}
            room = room_for_plans(run.instance, 3 * (getattr(settings, "population", None) or 0))
            document, run.resumed_from = read_document(path, "mrsrp-checkpoint", room), str(path)
            with reading_state(run):
                self._check_request(document["request"], former)
                self._check_code(document.get("code"), given)
                restore(run, document)
        self._pending: dict[str, Any] | None = None
        self._written_at = -np.inf
        run.on_generation = self._capture

    def flush(self) -> None:
        if self._pending is not None:
            write_json(self._path, plain(self._pending))
            self._pending, self._written_at = None, self._run.clock.seconds

    def _capture(self, state: Callable[[], State]) -> None:
        self._pending = {"format": "mrsrp-checkpoint", "version": 1, "request": self._request, "code": self._code}
        self._pending |= snapshot(self._run, state())
        if self._run.clock.seconds - self._written_at >= SECONDS_BETWEEN_WRITES:
            self.flush()

    def _check_request(self, saved: dict[str, Any], former: dict[str, Any]) -> None:
        for key, wanted in self._request.items():
            if ({"at_most": {}} | saved)[key] not in (wanted, former.get(key, wanted)):
                raise InputError(f"it belongs to another run ({key} changed); choose another file")

    def _check_code(self, saved: dict[str, Any] | None, given: dict[str, Any]) -> None:
        unchecked = []
        for key, digests in self._code["digests"].items():
            if saved is not None and saved["digests"].get(key) == digests:
                continue
            # Another Python gives a function another digest, though not a plug-in.
            if saved is not None and (saved["python"] == self._code["python"] or key not in code_digests(given)):
                raise InputError(f"it belongs to another run (the code of its {key} changed); choose another file")
            unchecked.append(key)
        for name, digest in self._code["readings"].items():
            if (saved or {}).get("readings", {}).get(name, digest) != digest:
                raise InputError(f"it belongs to another run (what {name!r} reads changed); choose another file")
        if unchecked:
            cause = "an earlier mrsrp-evo wrote it" if saved is None else "another version of Python wrote it"
            warn(self._path, f"{cause}, so the code of its {', '.join(unchecked)} could not be checked for changes")


def snapshot(run: ActiveRun, state: State) -> dict[str, Any]:
    """The run's own figures, with its method's `state`."""
    assert run.best is not None
    return {
        "evaluations": run.evaluations,
        "steps": [run.steps, run.seeding_steps],
        "generations": run.generations,
        "seconds": run.clock.seconds,
        "generator": run.rng.bit_generator.state,
        "history": list(run.history),
        "notes": list(run.notes),
        "best": run.best.tour,
        "archive": run.archive.tours,
        "thinned": run.archive.thinned,
        "gained_at": run.gained_at,
        "front_history": run.thinned_front_history(),
        "state": state,
    }


def restore(run: ActiveRun, saved: dict[str, Any]) -> None:
    run.record(np.array([saved["best"]]))
    if saved["archive"]:  # in its old order, on which later random choices depend
        run.archive.contents = run.archive.values[:0], []
        run.record(np.array(saved["archive"]))
    run.archive.thinned = bool(saved["thinned"])
    run.evaluations, run.generations = int(saved["evaluations"]), int(saved["generations"])
    run.steps, run.seeding_steps = map(int, saved.get("steps", (0, 0)))
    run.clock.advance(float(saved["seconds"]))
    run.rng.bit_generator.state = saved["generator"]
    run.history = [Improvement(*step) for step in saved["history"]]
    evaluations, seconds = saved.get("gained_at", (run.evaluations, saved["seconds"]))
    run.gained_at = int(evaluations), float(seconds)
    run.front_history = [
        (int(evaluations), float(seconds), np.array(values, float).reshape(-1, len(run.objectives)))
        for evaluations, seconds, values in saved.get("front_history", [])
    ]
    run.notes = [str(note) for note in saved["notes"]]
    run.resumed = dict(saved["state"])
