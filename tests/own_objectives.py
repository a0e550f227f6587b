"""A user's compiled objectives, one of each kind. `tests/reference.py` has them again in plain Python."""

import mrsrp_evo as mr


@mr.per_route
def late_stops(route, data):
    return (route.completion > data.due[route.points]).sum()


@mr.per_route
def first_vehicles_squares(route, data):
    return (route.start**2).sum() * (2 if route.vehicle == 0 else 1)


@mr.per_route(combine="max")
def longest_drive(route, data):
    return route.travel.sum()


@mr.per_plan
def spread(plan, data):
    return plan.completion.std()


BUILT_IN = ["weighted_completion", "processing_time", "flow_time", "makespan", "travel_time", "vehicles"]
EVERY = {name: name for name in [*BUILT_IN, "weighted_tardiness"]} | {
    function.__name__: function for function in (late_stops, first_vehicles_squares, longest_drive, spread)
}
