"""How deeply nested work ends when its time is up."""


class OutOfTime(Exception):
    """Unwinds the work; every plan and bound reported before it stands."""
