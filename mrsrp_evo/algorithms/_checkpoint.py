"""Saving a run between generations, and continuing it."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from mrsrp_evo._base.errors import InputError, at, warn
from mrsrp_evo._base.files import PathLike, check_writable, write_json
from mrsrp_evo._base.generators import generator_states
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
    """Continues `run` from the file if it exists, and keeps the file up to date.

    A run goes on from its last whole generation, so that it repeats an unbroken one. What it had found beyond that
    is kept apart as `unfinished`, in case the resumed run does not find it again.
    """

    def __init__(self, path: PathLike, run: ActiveRun, method: str, settings: Settings) -> None:
        check_writable(path, room=False)  # a full disk is no reason to withhold what the file holds
        self._path, self._run = path, run
        objectives = list(zip(run.objectives.given, run.objectives.names, strict=True))
        self._request = {
            "instance": run.instance.fingerprint,
            "method": method,
            "objectives": [long_name(entry) if callable(entry) else name for entry, name in objectives],
            "at_most": run.objectives.limits,
            "seed": run.seed,
            "settings": settings.identity(long_name),
            **({"scenarios": run.objectives.scenario_digests} if run.objectives.statistics else {}),
        }
        plugins = PluginFinder(Path())
        given = dict(settings) | {"objective": run.objectives.given, "at_most": list(run.objectives.at_most)}
        captured = {key: plugins.capture("objective" if key == "at_most" else key, v) for key, v in given.items()}
        self._code: dict[str, Any] = {"python": sys.implementation.cache_tag, "digests": code_digests(captured)}
        self._code["readings"] = run.objectives.readings()
        self._generation: dict[str, Any] = {}
        self._unfinished: dict[str, Any] = {}
        self._earlier: ActiveRun | None = None
        if Path(path).exists():
            # The first files of this version knew a function by its bare name alone.
            bare = [plain(entry) if callable(entry) else name for entry, name in objectives]
            former = {"objectives": bare, "settings": settings.identity()}
            room = room_for_plans(run.instance, 3 * (getattr(settings, "population", None) or 0))
            document, run.resumed_from = read_document(path, "mrsrp-checkpoint", room), str(path)
            with reading_state(run):
                self._check_request(document["request"], former)
                self._check_code(document.get("code"), given)
                self._resume(document)
        self._written_at, self._lock = -np.inf, threading.Lock()
        self._advanced = self._due = self._failing = self._closed = False
        run.on_generation = self._capture

    def close(self) -> None:
        """Give the run what the earlier one had found, and save all. Any thread may call it, and the first does it."""
        run = self._run
        with self._lock:
            if self._closed:
                return
            self._closed, self._failing = True, False
            try:
                if self._earlier is not None:
                    self._take_over(self._earlier)
            finally:
                # A damaged file shows only once the method has read it, and is left as it is.
                if run.best is not None and (self._due or self._differs(self._unfinished.get("unfinished"))):
                    beyond = self._differs(None)
                    self._unfinished = {"unfinished": figures(run) | {"details": run.details}} if beyond else {}
                    self._write()

    def _differs(self, saved: dict[str, Any] | None) -> bool:
        """Whether the run is elsewhere than those figures, or else than its last whole generation."""
        now, saved = figures(self._run), saved or self._generation
        return any(plain(now[key]) != plain(saved.get(key)) for key in ("evaluations", "best", "archive"))

    def _resume(self, document: dict[str, Any]) -> None:
        run = self._run
        if "unfinished" in document:
            self._unfinished = {"unfinished": document["unfinished"]}
            self._earlier = ActiveRun(run.instance, objectives=run.objectives)
            self._earlier.clock.stop()
            _restore_figures(self._earlier, document["unfinished"])
            self._earlier.details = dict(document["unfinished"]["details"])
        if "state" in document or self._earlier is None:  # the first generation may have been unfinished
            restore(run, document)
            self._generation = {key: document[key] for key in snapshot(run, {}) if key in document}

    def _take_over(self, earlier: ActiveRun) -> None:
        run, best = self._run, earlier.best
        assert best is not None
        if run.evaluations < earlier.evaluations or (run.evaluations == earlier.evaluations and not self._advanced):
            if run.best is None or (best.violation, best.values[0]) <= (run.best.violation, run.best.values[0]):
                run.best, run.history = best, earlier.history
            run.evaluations, run.generations = earlier.evaluations, max(run.generations, earlier.generations)
            run.front_history, run.gained_at = earlier.front_history, earlier.gained_at
            run.seeding_steps = earlier.seeding_steps
            run.clock.advance(max(0.0, earlier.clock.seconds - run.clock.seconds))
            run.details |= earlier.details
            for note in earlier.notes:
                run.note(note)
        elif run.archive.tours and self._advanced and run.budget.seconds is None:
            return  # it has done that generation in full, and its front is that of an unbroken run
        values, tours = earlier.archive.contents
        run.record_evaluated(np.array(tours), values, np.zeros(len(tours)), 0)
        run.record_evaluated(best.tour[None], best.values[None], np.array([best.violation]), 0)

    def _capture(self, state: Callable[[], State]) -> None:
        generation = snapshot(self._run, state())
        with self._lock:
            self._generation, self._advanced, self._due = generation, True, True
            if not self._closed and self._run.clock.seconds - self._written_at >= SECONDS_BETWEEN_WRITES:
                self._write()

    def _write(self) -> None:
        head = {"format": "mrsrp-checkpoint", "version": 1, "request": self._request, "code": self._code}
        self._written_at = self._run.clock.seconds
        try:
            write_json(self._path, plain(head | self._generation | self._unfinished))
            self._due = self._failing = False
        except (ValueError, MemoryError) as error:  # an InputError, or a figure that JSON cannot hold
            told, self._failing = self._failing, True
            if not told:
                cause = str(error).removeprefix(f"{self._path}: ") or "there is not enough memory"
                warn(self._path, f"the checkpoint was not brought up to date ({cause}); the result is not affected")

    def _check_request(self, saved: dict[str, Any], former: dict[str, Any]) -> None:
        for key, wanted in self._request.items():
            if ({"at_most": {}, "scenarios": {}} | saved)[key] not in (wanted, former.get(key, wanted)):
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


def figures(run: ActiveRun) -> dict[str, Any]:
    """What the run has found, and what that took."""
    assert run.best is not None
    return {
        "evaluations": run.evaluations,
        "plain_evaluations": run.plain_evaluations,
        "steps": [run.steps, run.seeding_steps],
        "generations": run.generations,
        "seconds": run.clock.seconds,
        "history": list(run.history),
        "notes": list(run.notes),
        "best": run.best.tour,
        "archive": run.archive.tours,
        "thinned": run.archive.thinned,
        "gained_at": run.gained_at,
        "front_history": run.thinned_front_history(),
    }


def snapshot(run: ActiveRun, state: State) -> dict[str, Any]:
    """The run's own figures, with its method's `state`."""
    state = state | {"generators": generator_states()} if run.borrows else state
    return figures(run) | {"generator": run.rng.bit_generator.state, "state": state}


def restore(run: ActiveRun, saved: dict[str, Any]) -> None:
    _restore_figures(run, saved)
    run.rng.bit_generator.state = saved["generator"]
    run.resumed = dict(saved["state"])


def _restore_figures(run: ActiveRun, saved: dict[str, Any]) -> None:
    run.record(np.array([saved["best"]]))
    if saved["archive"]:  # in its old order, on which later random choices depend
        run.archive.contents = run.archive.values[:0], []
        run.archive.size = max(run.archive.size, len(saved["archive"]))  # the method sets its own size only later
        run.record(np.array(saved["archive"]))
    run.archive.thinned = bool(saved["thinned"])
    run.evaluations, run.generations = int(saved["evaluations"]), int(saved["generations"])
    run.plain_evaluations = None if saved.get("plain_evaluations") is None else int(saved["plain_evaluations"])
    run.steps, run.seeding_steps = map(int, saved.get("steps", (0, 0)))
    run.clock.advance(float(saved["seconds"]))
    run.history = [Improvement(*step) for step in saved["history"]]
    evaluations, seconds = saved.get("gained_at", (run.evaluations, saved["seconds"]))
    run.gained_at = int(evaluations), float(seconds)
    run.front_history = [
        (int(evaluations), float(seconds), np.array(values, float).reshape(-1, len(run.objectives)))
        for evaluations, seconds, values in saved.get("front_history", [])
    ]
    run.notes = [str(note) for note in saved["notes"]]
