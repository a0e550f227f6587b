"""The MILP: its two formulations, solving it, and the method `exact`."""
