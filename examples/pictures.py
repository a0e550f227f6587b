"""Draw the pictures of the manual: python examples/pictures.py [FOLDER]"""

import sys
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import mrsrp_evo as mr
from mrsrp_evo.plots import plot_convergence, plot_fronts, plot_gantt, plot_routes

folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
folder.mkdir(parents=True, exist_ok=True)


def draw(name, size, plot, *subjects):
    figure = Figure(figsize=size, layout="constrained")
    for subject, ax in zip(subjects, figure.subplots(1, len(subjects), squeeze=False)[0], strict=True):
        plot(subject, ax)
    path = folder / f"{name}.png"
    figure.savefig(path, dpi=120)
    # A palette makes the file a third of the size.
    with Image.open(path) as picture:
        small = picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    small.save(path, optimize=True)
    print(path)


melbourne = mr.load("melbourne")
plan = mr.solve(melbourne, evaluations=20_000).plan
draw("routes", (6.5, 6.5), plot_routes, plan)
draw("gantt", (9, 3.6), plot_gantt, plan)

runs = {
    method: [mr.solve(melbourne, method, evaluations=20_000, seed=seed) for seed in range(1, 4)]
    for method in ("ga-pymoo", "memetic")
}
draw("convergence", (6.5, 3.8), plot_convergence, runs)

fronts = {method: mr.front(melbourne, method, evaluations=20_000).front for method in ("nsga2-pymoo", "memetic")}
draw("fronts", (6.5, 4.8), plot_fronts, fronts)

pairs = [
    mr.front(melbourne, objectives=["weighted_completion", other]).front for other in ("processing_time", "flow_time")
]
draw("trade-offs", (11, 4.6), plot_fronts, *pairs)
