"""Handing over a search's result, whichever of its outputs fail."""

import json
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mrsrp_evo._base.errors import InputError
from mrsrp_evo.cli._terminal import say, tell


class Delivery:
    """Each output is tried whatever became of the others. `failure` is the error that ended the search, if one did."""

    def __init__(self, failure: BaseException | None = None) -> None:
        self._search_failed, self.failures = failure is not None, [] if failure is None else [failure]
        self._written: list[Path] = []
        self._unsaved: list[str] = []

    def write(self, path: Path | None, save: Callable[[Path], object], whole: Callable[[], Any] | None = None) -> None:
        """If the file is not written, `say` adds the JSON document `whole()`, since a summary leaves much out."""
        if path is None:
            return
        try:
            if self._search_failed and path.exists():
                raise InputError(f"{path}: left as it was, because the search failed")
            save(path)
            self._written.append(path)
        except (InputError, MemoryError) as error:
            self.failures.append(InputError(f"{path}: not enough memory") if isinstance(error, MemoryError) else error)
            if whole is not None:
                self._unsaved += ["", f"In place of {path}, here is all of it as JSON:", json.dumps(whole())]

    def say(self, *lines: str) -> None:
        try:
            say(*lines, *self._unsaved)
            sys.stdout.flush()
        except OSError as error:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the exit would flush it again
            if self._unsaved or not isinstance(error, BrokenPipeError):
                tell("\n".join([*lines, *self._unsaved]))
                self.failures.append(InputError(f"standard output: cannot write: {error.strerror}"))

    def finish(self) -> None:
        """Tell what was written, and raise what went wrong."""
        for path in self._written:
            tell(f"Wrote {path}")
        for failure in self.failures[1:]:
            tell(f"error: {failure}")
        if self.failures:
            raise self.failures[0]
