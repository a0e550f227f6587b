"""Whom to serve, when the stock is too little for all: a point with a `fallback` may be left to other help."""

import dataclasses

import mrsrp_evo as mr
from mrsrp_evo.plots import save_plot

melbourne = mr.load("melbourne")
instance = melbourne.replace(
    points=[dataclasses.replace(point, fallback=72) for point in melbourne.points],
    centres=[dataclasses.replace(c, stock={**c.stock, "medical supplies": 3500}) for c in melbourne.centres],
)

plan = mr.solve(instance, evaluations=20_000).plan
print("Left to other help:", ", ".join(instance.points[point].name for point in plan.unserved))
save_plot(plan, "whom-to-serve.png")

# The sooner the teams must be free again, the more severity goes unserved.
front = mr.front(instance, objectives=["unserved", "makespan"], evaluations=20_000).front
for row in front.records():
    print(
        f"{row['unserved_points']} points of severity {row['unserved']:g} unserved, done after {row['makespan']:.1f} h"
    )
