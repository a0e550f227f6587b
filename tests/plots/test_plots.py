import dataclasses
import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import mrsrp_evo as mr
from mrsrp_evo.fronts import indicators
from mrsrp_evo.plots import plot_convergence, plot_fronts, plot_gantt, plot_routes, save_plot
from mrsrp_evo.plots._save import check_plot_target
from mrsrp_evo.runs._result import Improvement
from tests import reference
from tests.cases import random_instance

pytestmark = pytest.mark.filterwarnings("error")

PAIR = ["weighted_completion", "makespan"]
HOSTILE = [r"$\bad{$", "_low", "<b>&"]


def axes(**options):
    return Figure(figsize=(8, 5), dpi=60, layout="constrained").add_subplot(**options)


def texts(ax):
    """What is really drawn."""
    ax.figure.savefig(io.BytesIO(), format="raw")
    return [text.get_text() for text in ax.figure.findobj(Text) if text.get_visible()]


def town(names=("a", "b", "c"), capacity=9, mapped=True):
    """Legs of 5, 4 and 2 for the routes [[0, 1], [2]], and work of 10, 20 and 30."""
    spots = [(3, 4), (3, 0), (0, -2)] if mapped else [(None, None)] * 3
    matrix = [[0, 5, 3, 2], [5, 0, 4, 7], [3, 4, 0, 4], [2, 7, 4, 0]]
    return mr.Instance(
        name=names[0],
        time_unit=names[0],
        resources=[mr.Resource(names[0], False)],
        centres=[mr.Centre("home", x=0, y=0)],
        vehicles=[mr.Vehicle(names[k], "home", release=k, capacity={names[0]: capacity}) for k in range(2)],
        points=[
            mr.Point(name, k + 1, {names[0]: k}, {names[0]: 10 * k + 10}, x=x, y=y)
            for k, (name, (x, y)) in enumerate(zip(names, spots, strict=True))
        ],
        travel={"road": mr.Travel(matrix)},
    )


def plan_of(instance):
    return mr.Plan(instance, [[0, 1], [2]])


@pytest.fixture(scope="module")
def result():
    return mr.solve(town(), "monte-carlo", evaluations=5)


def with_history(result, *steps):
    history = tuple(Improvement(evaluations, evaluations / 10, *rest) for evaluations, *rest in steps)
    return dataclasses.replace(result, history=history, evaluations=100, seconds=10.0)


def test_the_map_follows_each_route_from_its_centre():
    ax = axes()
    assert plot_routes(plan_of(town()), ax) is ax
    drawn = [line.get_xydata().tolist() for line in ax.lines]
    assert [[0, 0], [3, 4], [3, 0]] in drawn
    assert [[0, 0], [0, -2]] in drawn
    assert (np.diff(ax.collections[0].get_sizes()) > 0).all()


def test_without_coordinates_stops_are_shown_in_order():
    ax = plot_routes(mr.Plan(town(mapped=False), [[2, 0], [1]]), axes())
    assert {text.get_text(): text.xy for text in ax.texts if text.get_text() != "home"} == {
        "c": (1, 0),
        "a": (2, 0),
        "b": (1, 1),
    }


def test_names_on_the_map_of_melbourne_do_not_overlap(melbourne):
    plan = mr.Plan(melbourne, [range(k, 17, 4) for k in range(4)])
    ax = plot_routes(plan, Figure(figsize=(7, 6.5), layout="constrained").subplots())
    texts(ax)
    boxes = [text.get_window_extent() for text in ax.texts if text.get_text()]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 19


def test_the_gantt_chart_separates_travel_from_work_and_darkens_with_severity():
    ax = plot_gantt(plan_of(town()), axes())
    bars = {bars.get_label(): bars for bars in ax.collections}
    spans = {key: [tuple(path.get_extents().intervalx) for path in bars[key].get_paths()] for key in bars}
    assert spans == {"travel": [(0, 5), (15, 19), (1, 3)], "work": [(5, 15), (19, 39), (3, 33)]}
    assert (np.diff(bars["work"].get_facecolor()[:, :3].sum(axis=1)) < 0).all()


@pytest.mark.parametrize("plot", [plot_routes, plot_gantt])
@pytest.mark.parametrize(("capacity", "marked"), [(9, False), (1, True)])
def test_only_an_infeasible_plan_is_marked(plot, capacity, marked):
    title = plot(plan_of(town(capacity=capacity)), axes()).get_title("left")
    assert ("INFEASIBLE: 1 a over b's capacity" in title) == marked


@pytest.mark.parametrize(("plot", "mapped"), [(plot_routes, True), (plot_routes, False), (plot_gantt, True)])
def test_names_stay_text(plot, mapped):
    assert set(HOSTILE) <= set(texts(plot(plan_of(town(HOSTILE, 1, mapped)), axes())))


def test_labels_stay_text(result):
    assert set(HOSTILE) <= set(texts(plot_convergence(dict.fromkeys(HOSTILE, result), axes())))
    front = mr.Front(HOSTILE, [result.plan], [[1, 2, 3]])
    shown = texts(plot_fronts({"_own": front}, axes(), marks={"_mark$^$": result.plan}))
    assert {*HOSTILE, "_own (one plan)", "_mark$^$"} <= set(shown)


@pytest.mark.parametrize("plot", [plot_routes, plot_gantt])
@pytest.mark.parametrize(("points", "vehicles"), [(1, 1), (2, 5), (500, 50)])
def test_every_stop_is_drawn_at_any_size(plot, points, vehicles):
    instance = random_instance(3, points, vehicles, teams=0, limited=False)
    plan = mr.Plan(instance, [range(k, points, vehicles) for k in range(vehicles)])
    ax = plot(plan, Figure(dpi=40).subplots())
    assert "V1" in texts(ax)
    assert len(ax.collections[-1].get_offsets()) == points


def test_convergence_is_dotted_until_feasible(result):
    run = with_history(result, (10, 50, 2), (20, 70, 0), (60, 65, 0))
    dotted, solid = plot_convergence(run, axes()).lines
    assert (dotted.get_linestyle(), dotted.get_xydata().tolist()) == (":", [[10, 50], [20, 70]])
    assert solid.get_xydata().tolist() == [[20, 70], [60, 65], [100, 65]]
    assert plot_convergence(run, axes(), against="seconds").lines[1].get_xdata().tolist() == [2, 6, 10]


def test_several_runs_give_their_median_with_infeasible_ones_last(result):
    steps = [[(10, 9, 0), (30, 4, 0)], [(10, 7, 0)], [(10, 1, 5), (50, 5, 0)]]
    ax = plot_convergence({"GA": [with_history(result, *run) for run in steps]}, axes())
    assert ax.lines[0].get_xydata().tolist() == [[10, 9], [30, 7], [50, 5], [100, 5]]


def test_a_fronts_convergence_is_its_hypervolume_on_the_fixed_scale(result):
    melbourne, pair = mr.load("melbourne"), ["processing_time", "weighted_completion"]
    run, fixed = (
        mr.front(melbourne, "nsga2-pymoo", objectives=pair, evaluations=900, population=20),
        mr.reference(melbourne),
    )
    for given in (None, fixed):
        ax = plot_convergence(run, axes(), reference=given)
        efforts, volumes = ax.lines[0].get_xydata().T
        assert (efforts[-1], volumes[-1]) == (900, pytest.approx(fixed.score(run.front).hypervolume))
        assert volumes[0] < volumes[-1]
        assert {"Hypervolume (fixed scale)", "reference"} <= set(texts(ax))
    with pytest.raises(mr.InputError, match="the reference is for"):
        plot_convergence(run, axes(), reference=mr.reference(melbourne, ["weighted_completion", "flow_time"]))
    with pytest.raises(mr.InputError, match="must be a FrontResult"):
        plot_convergence({"front": run, "plan": result}, axes())


def test_without_a_reference_the_fronts_set_the_scale_and_infeasible_ones_are_marked():
    options = {"objectives": PAIR, "evaluations": 60, "population": 6}
    runs = [mr.front(random_instance(1, 8, 2, limited=False), "nsga2-deap", seed=seed, **options) for seed in (1, 2, 3)]
    ax = plot_convergence({"GA": runs}, axes(), against="seconds")
    volumes = sorted(score.hypervolume for score in indicators([run.front for run in runs]))
    assert ax.lines[0].get_ydata()[-1] == pytest.approx(volumes[1])
    hopeless = mr.front(town(capacity=1), "nsga2-deap", **options)
    assert "nsga2-deap (infeasible)" in texts(plot_convergence(hopeless, axes()))


def test_a_front_is_drawn_with_the_heuristics_plans():
    instance = town()
    routes = [[[0, 1], [2]], [[2], [1, 0]]]
    front = mr.Front(PAIR, [mr.Plan(instance, each) for each in routes])
    ax = plot_fronts({"one": front, "swapped": mr.Front(PAIR[::-1], front.plans)}, axes())
    expected = sorted(reference.evaluate(instance, each)[0][::3] for each in routes)
    assert [list(map(tuple, line.get_xydata())) for line in ax.lines[:2]] == [expected] * 2
    assert (
        tuple(ax.lines[3].get_xydata()[0])
        == (reference.evaluate(instance, mr.solve(instance, "scheduling").plan.routes)[0][::3])
    )
    assert {"augmented-greedy", "scheduling", "monte-carlo"} <= set(texts(ax))


@pytest.mark.parametrize("projection", [None, "3d"])
def test_three_objectives_and_infeasible_plans(projection):
    plan = plan_of(town(capacity=1))
    ax = plot_fronts(mr.Front([*PAIR, "flow_time"], [plan]), axes(projection=projection), marks={"mine": plan})
    assert {"Flow time (a)", "front (one plan, infeasible)", "mine (infeasible)"} <= set(texts(ax))


def test_what_cannot_be_drawn_is_explained(result):
    own = mr.Front(["makespan", "cost"], [plan_of(town())], [[0, 1]])
    assert len(plot_fronts(own, axes()).lines) == 1
    with pytest.raises(mr.InputError, match="'cost' is unknown"):
        plot_fronts(own, axes(), marks={"other": mr.Plan(town(), [[], [0, 1, 2]])})
    with pytest.raises(mr.InputError, match="must share"):
        plot_fronts({"own": own, "usual": mr.Front(PAIR, own.plans)}, axes())
    with pytest.raises(mr.InputError, match="must be a Result"):
        plot_convergence({"none": []}, axes())
    with pytest.raises(mr.InputError, match="must be a Plan"):
        plot_routes(result, axes())


def test_without_axes_a_pyplot_figure_is_made(result):
    ax = plot_gantt(result.plan)
    assert ax.figure is plt.gcf()
    plt.close(ax.figure)


def test_saving_leaves_pyplot_alone(tmp_path, result):
    before = plt.get_fignums(), dict(plt.rcParams)
    save_plot(result, tmp_path / "result.svg")
    save_plot(result.plan, tmp_path / "plan.PDF")
    save_plot(mr.Front(PAIR, [result.plan]), tmp_path / "front.png")
    assert all(label in (tmp_path / "result.svg").read_text("utf-8") for label in ("home", "travel", "Evaluations"))
    assert (tmp_path / "plan.PDF").read_bytes().startswith(b"%PDF")
    assert plt.imread(tmp_path / "front.png").std() > 0
    assert (plt.get_fignums(), dict(plt.rcParams)) == before


def test_a_failed_save_keeps_the_old_picture(tmp_path, result, monkeypatch):
    def half_written(figure, path, **options):
        path.write_bytes(b"half")
        raise OSError(28, "No space left on device")

    (tmp_path / "plan.png").write_bytes(b"old")
    monkeypatch.setattr(Figure, "savefig", half_written)
    with pytest.raises(mr.InputError, match="No space left"):
        save_plot(result.plan, tmp_path / "plan.png")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize(("name", "message"), [("plan.txt", "must end in"), ("absent/plan.png", "cannot write")])
def test_a_bad_target_is_known_before_the_search(tmp_path, name, message):
    with pytest.raises(mr.InputError, match=message):
        check_plot_target(tmp_path / name)


def test_routes_that_run_side_by_side_get_different_colours():
    """Thirty routes, each along one line of a grid, in an order that has nothing to do with the vehicles'."""
    rows = np.random.default_rng(1).permutation(30)
    instance = mr.Instance(
        resources=[],
        centres=[mr.Centre("home", x=-1, y=0)],
        vehicles=[mr.Vehicle(f"V{v}", "home") for v in range(30)],
        points=[mr.Point(f"P{k}", 1, x=k % 5, y=int(rows[k // 5])) for k in range(150)],
        travel={"road": mr.Travel(speed=1)},
    )
    ax = plot_routes(mr.Plan(instance, np.arange(150).reshape(30, 5).tolist()), axes())
    colour = {line.get_ydata()[0]: line.get_color() for line in ax.lines if len(line.get_ydata()) == 5}
    assert all(len({colour[row], colour[row + 1], colour[row + 2]}) == 3 for row in range(28))


@pytest.mark.parametrize(("plot", "room"), [(plot_gantt, [10, 20, 30]), (plot_routes, [1, 1, 1])])
@pytest.mark.parametrize("inches", [8, 6])
def test_wide_letters_fit_also_after_the_figure_shrinks(plot, room, inches):
    ax = plot(plan_of(town([f"{k} WWWWMMMMWWWWMMMMWWWWMMMM WOMBAT MEADOW" for k in range(3)], mapped=False)), axes())
    ax.figure.set_figwidth(inches)
    ax.set_title("", loc="left")
    ax.figure.draw_without_rendering()
    unit = np.diff(ax.transData.transform([(0, 0), (1, 0)])[:, 0]).item()
    names = [text for text in ax.texts if text.get_text()[:1].isdigit()]
    assert names
    assert all(text.get_window_extent().width <= unit * room[int(text.get_text()[0])] for text in names)


def choosy(mapped=True):
    instance = town(HOSTILE, mapped=mapped)
    return instance.replace(points=[dataclasses.replace(point, earliest=8, fallback=50) for point in instance.points])


def test_the_gantt_chart_separates_waiting_and_lists_the_unserved():
    ax = plot_gantt(mr.Plan(choosy(), [[1], []]), axes())
    spans = {bars.get_label(): [tuple(p.get_extents().intervalx) for p in bars.get_paths()] for bars in ax.collections}
    assert spans == {"travel": [(0, 3)], "waiting": [(3, 8)], "work": [(8, 28)]}
    assert {"waiting", f"Unserved: {HOSTILE[2]}, {HOSTILE[0]}"} <= set(texts(ax))
    assert ax.get_title("left").endswith("2 of 3 points unserved")


def test_the_map_shows_unserved_points_on_no_route():
    ax = plot_routes(mr.Plan(choosy(), [[1], []]), axes())
    assert [dots.get_offsets().tolist() for dots in ax.collections] == [[[3, 0]], [[3, 4], [0, -2]]]
    assert [line.get_xydata().tolist() for line in ax.lines] == [[[0, 0], [3, 0]], [[0, 0]]]
    assert "unserved" in texts(ax)


@pytest.mark.parametrize(("plot", "mapped"), [(plot_routes, True), (plot_routes, False), (plot_gantt, True)])
def test_a_plan_that_serves_nobody_is_drawn(plot, mapped):
    assert any("3 of 3 points unserved" in text for text in texts(plot(mr.Plan(choosy(mapped), [[], []]), axes())))
