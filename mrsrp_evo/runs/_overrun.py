"""When a run that holds a user's code is overdue."""

import sys
import traceback

from mrsrp_evo.runs._run import ActiveRun

# What a method may take to end once its run is finished: seconds, and a share of a limit on time.
GRACE_SECONDS, GRACE_SHARE = 2.0, 0.1
# Without a limit on time, how long a method may go without using any of its budget.
SILENT_SECONDS = 120.0
# How the names of debuggers' modules begin. `bdb` is the base of pdb and of its kin.
DEBUGGERS = ("bdb", "pdb", "pydevd", "_pydevd")


class Overrun:
    """For a thread that looks at the run now and then. `thread` is the one that does the run."""

    def __init__(self, run: ActiveRun, thread: int) -> None:
        self._thread, self._debugged = thread, False
        self._run, self._seen, self._since = run, -1, run.clock.seconds
        self.cause = ""

    def seconds_left(self) -> float:
        """On the run's clock, which stands still during compilation. Whoever debugs a run may take any time."""
        self._debugged = self._debugged or _in_debugger(self._thread)
        if self._debugged:
            return SILENT_SECONDS
        run, now = self._run, self._run.clock.seconds
        unit = "evaluations" if run.budget.evaluations else "generations"
        if getattr(run, unit) != self._seen:
            self._seen, self._since = getattr(run, unit), now
        if run.budget.seconds is not None:
            self.cause = "it ran on past its budget"
            return run.budget.seconds * (1 + GRACE_SHARE) + GRACE_SECONDS - now
        self.cause = f"it counted no {unit} for {SILENT_SECONDS:g} s; if it needs that long, limit its seconds too"
        return self._since + SILENT_SECONDS - now


def _in_debugger(thread: int) -> bool:
    frame = sys._current_frames().get(thread)
    frames = traceback.walk_stack(frame) if frame else ()
    return any(str(frame.f_globals.get("__name__")).startswith(DEBUGGERS) for frame, _ in frames)
