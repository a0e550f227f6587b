"""When a run that holds a user's code is overdue."""

from mrsrp_evo.runs._run import ActiveRun

# What a method may take to end once its run is finished: seconds, and a share of a limit on time.
GRACE_SECONDS, GRACE_SHARE = 2.0, 0.1
# Without a limit on time, how long a method may go without using any of its budget.
SILENT_SECONDS = 120.0


class Overrun:
    """For a thread that looks at the run now and then."""

    def __init__(self, run: ActiveRun) -> None:
        self._run, self._seen, self._since = run, -1, run.clock.seconds
        self.cause = ""

    def seconds_left(self) -> float:
        """On the run's clock, which stands still during compilation."""
        run, now = self._run, self._run.clock.seconds
        unit = "evaluations" if run.budget.evaluations else "generations"
        if getattr(run, unit) != self._seen:
            self._seen, self._since = getattr(run, unit), now
        if run.budget.seconds is not None:
            self.cause = "it ran on past its budget"
            return run.budget.seconds * (1 + GRACE_SHARE) + GRACE_SECONDS - now
        self.cause = f"it counted no {unit} for {SILENT_SECONDS:g} s; if it needs that long, limit its seconds too"
        return self._since + SILENT_SECONDS - now
