"""A user's timing rules. Between them they read every field, and `tests/reference.py` runs them as plain Python."""


def tiring(stop, data):
    return stop.work * (1 + 0.01 * stop.start) + 0.2 * stop.position * data.severity[stop.point] + 0.5 * stop.vehicle


def rush_hour(leg, data):
    """Leaving later may mean arriving sooner."""
    slowed = leg.travel * (2.5 if 10 <= leg.departure < 30 else 0.8)
    return slowed + 0.25 * ((leg.vehicle + leg.point) % 2)
