"""Opening hours with deadlines: work cannot start before `earliest`, and must end by `due`."""

import dataclasses

import mrsrp_evo as mr
from mrsrp_evo.plots import save_plot

melbourne = mr.load("melbourne")
# The hospitals can take a team from hour 2 or hour 10 on. The most severe must be done by hour 22.
points = [dataclasses.replace(point, earliest=10 if k % 2 else 2) for k, point in enumerate(melbourne.points)]
instance = melbourne.replace(points=points).with_data(due=[22 if point.severity >= 5 else 40 for point in points])

aware = mr.solve(instance, at_most={"weighted_tardiness": 0}, evaluations=20_000).plan
blind = mr.Plan(instance, mr.solve(melbourne, evaluations=20_000).plan.routes)
for name, plan in (("planned for the hours", aware), ("planned without them", blind)):
    waiting, late = sum(stop["waiting"] for stop in plan.records()), plan.value("weighted_tardiness")
    print(f"{name}: weighted completion {plan.objective:.1f}, waiting {waiting:.1f}, weighted tardiness {late:.1f}")
save_plot(aware, "opening-hours.png")
