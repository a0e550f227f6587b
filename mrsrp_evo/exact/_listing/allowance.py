"""Limits on the work and the memory of a listing."""

from collections.abc import Callable


class TooMuchWork(Exception):
    pass


class Allowance:
    """Work is counted in arcs that are tried in the graph of divisions. Other steps count by the time that they take.

    There is `room` to keep so many arcs or trails.
    """

    def __init__(self, work: float, room: int, check_time: Callable[[], None]) -> None:
        self.room, self.spent, self._work, self._check_time = room, 0.0, work, check_time

    def spend(self, work: float, kept: int = 0) -> None:
        self._check_time()
        self.spent += work
        if self.spent >= self._work or kept >= self.room:
            raise TooMuchWork
