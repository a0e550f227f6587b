"""Build an instance in Python, solve it, and read the schedule."""

import mrsrp_evo as mr

instance = mr.Instance(
    name="valley",
    time_unit="h",
    resources=[mr.Resource("water", expendable=True), mr.Resource("medics", expendable=False)],
    centres=[mr.Centre("airfield", {"water": 900, "medics": 8}, x=0, y=0)],
    vehicles=[
        mr.Vehicle("truck", "airfield", capacity={"water": 700}),
        mr.Vehicle("helicopter", "airfield", profile="air", release=1, capacity={"water": 300, "medics": 3}),
    ],
    points=[
        mr.Point("mill", 2, {"water": 300, "medics": 2}, {"medics": 3}, {"medics": 0.4}, x=20, y=5),
        mr.Point("school", 6, {"water": 250, "medics": 5}, {"medics": 4}, {"medics": 0.5}, x=25, y=-10),
        mr.Point("ridge", 4, {"water": 200, "medics": 3}, {"medics": 2}, {"medics": 0.3}, x=70, y=40),
    ],
    travel={"road": mr.Travel(speed=40, detour=1.4), "air": mr.Travel(speed=180)},
)
plan = mr.solve(instance).plan
for vehicle, stops in zip(instance.vehicles, plan.schedule, strict=True):
    for stop in stops:
        print(f"{vehicle.name}: {instance.points[stop.point].name} from {stop.start:.2f} to {stop.completion:.2f}")
instance.save("valley.json")
