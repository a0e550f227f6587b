"""Saving a run between generations, and continuing it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from mrsrp_evo._base.errors import InputError, at
from mrsrp_evo._base.files import PathLike, check_writable, write_json
from mrsrp_evo.io._json import read_document
from mrsrp_evo.runs._result import Improvement
from mrsrp_evo.runs._run import Run, State
from mrsrp_evo.runs._settings import plain

SECONDS_BETWEEN_WRITES = 10.0


@contextmanager
def reading_state(run: Run) -> Iterator[None]:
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

    def __init__(self, path: PathLike, run: Run, method: str, settings: dict[str, Any]) -> None:
        check_writable(path)
        self._path, self._run = path, run
        self._request = {
            "instance": run.instance.fingerprint,
            "method": method,
            "objectives": list(run.objectives.names),
            "seed": run.seed,
            "settings": settings,
        }
        if Path(path).exists():
            self._restore(read_document(path, "mrsrp-checkpoint"))
        self._pending: dict[str, Any] | None = None
        self._written_at = -np.inf
        run.on_generation = self._capture

    def flush(self) -> None:
        if self._pending is not None:
            write_json(self._path, plain(self._pending))
            self._pending, self._written_at = None, self._run.clock.seconds

    def _capture(self, state: Callable[[], State]) -> None:
        run = self._run
        assert run.best is not None
        self._pending = {
            "format": "mrsrp-checkpoint",
            "version": 1,
            "request": self._request,
            "evaluations": run.evaluations,
            "generations": run.generations,
            "seconds": run.clock.seconds,
            "generator": run.rng.bit_generator.state,
            "history": list(run.history),
            "notes": list(run.notes),
            "best": run.best.tour,
            "archive": run.archive.tours,
            "thinned": run.archive.thinned,
            "state": state(),
        }
        if run.clock.seconds - self._written_at >= SECONDS_BETWEEN_WRITES:
            self.flush()

    def _restore(self, document: dict[str, Any]) -> None:
        run = self._run
        run.resumed_from = str(self._path)
        with reading_state(run):
            saved = document["request"]
            # A setting that was added after the file was written is taken as it is now.
            saved = saved | {"settings": self._request["settings"] | saved["settings"]}
            for key, wanted in self._request.items():
                if saved[key] != wanted:
                    raise InputError(f"it belongs to another run ({key} changed); choose another file")
            run.record(np.array([document["best"]]))
            if document["archive"]:  # in its old order, on which later random choices depend
                run.archive.contents = run.archive.values[:0], []
                run.record(np.array(document["archive"]))
            run.archive.thinned = bool(document["thinned"])
            run.evaluations, run.generations = int(document["evaluations"]), int(document["generations"])
            run.clock.advance(float(document["seconds"]))
            run.rng.bit_generator.state = document["generator"]
            run.history = [Improvement(*step) for step in document["history"]]
            run.notes = [str(note) for note in document["notes"]]
            run.resumed = dict(document["state"])
