"""Limits on a run, and the clock they are measured by."""

import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Any

from numba.core import event

from mrsrp_evo._base.errors import InputError, amount, whole


@dataclass(frozen=True)
class Budget:
    """A run ends at the first limit it reaches."""

    seconds: float | None = None
    evaluations: int | None = None
    generations: int | None = None

    def __post_init__(self) -> None:
        if self.seconds is not None:
            object.__setattr__(self, "seconds", amount("seconds", self.seconds))
            if self.seconds == 0:
                raise InputError("seconds must be above 0")
        for key in ("evaluations", "generations"):
            if getattr(self, key) is not None:
                object.__setattr__(self, key, whole(key, getattr(self, key), minimum=1))

    @property
    def limits(self) -> dict[str, float]:
        return {key: limit for key, limit in vars(self).items() if limit is not None}


class SearchClock(event.Listener):
    """Wall time that stands still while numba compiles or loads a kernel."""

    def __init__(self) -> None:
        self._origin = time.perf_counter()
        self._paused_at = 0.0
        self._depth = 0
        self._lock = threading.Lock()

    @property
    def seconds(self) -> float:
        with self._lock:
            return (self._paused_at if self._depth else time.perf_counter()) - self._origin

    def stop(self) -> None:
        self.on_start(None)

    def advance(self, seconds: float) -> None:
        self._origin -= seconds

    def running(self) -> AbstractContextManager[object]:
        return event.install_listener("numba:compiler_lock", self)

    @contextmanager
    def paused(self) -> Iterator[None]:
        self.on_start(None)
        try:
            yield
        finally:
            self.on_end(None)

    def on_start(self, _: Any) -> None:
        with self._lock:
            if self._depth == 0:
                self._paused_at = time.perf_counter()
            self._depth += 1

    def on_end(self, _: Any) -> None:
        with self._lock:
            if self._depth == 1:
                self._origin += time.perf_counter() - self._paused_at
            self._depth = max(0, self._depth - 1)
