"""Statistics over scenarios as objectives and ceilings, and their values on fresh scenarios."""

import json
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from numba import njit
from pymoo.optimize import minimize

import mrsrp_evo as mr
from mrsrp_evo.algorithms import Memetic
from mrsrp_evo.exact import bound
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.plots import plot_distributions
from mrsrp_evo.problems import MRSRPProblem
from mrsrp_evo.search import Draft
from mrsrp_evo.search._kernels.moves import Segment, price_move
from mrsrp_evo.search._searcher import Searcher
from mrsrp_evo.studies import run_study
from mrsrp_evo.studies._spec.study import read_study
from tests import reference
from tests.cases import FEATURES, rich_instance
from tests.own_objectives import EVERY

DRAWN = mr.Scenarios.lognormal(50, travel=0.4, work=0.3, correlation=0.5)
pytestmark = pytest.mark.filterwarnings("ignore:no objective or ceiling counts", "ignore:This study is too small")


@njit(_nrt=False)
def price(state, one, other, limit):
    return price_move(state, one, other, limit)


def statistics(scenarios, objective, level):
    """Each with its plain twin."""
    return {
        scenarios.mean(objective): np.mean,
        scenarios.worst(objective, 0.3): lambda values: reference.worst_share(values, 0.3),
        scenarios.chance(objective, level): lambda values: np.mean(np.array(values) > level),
    }


@pytest.mark.parametrize(("features", "seed"), [((), 1), (FEATURES[:4], 2), (FEATURES, 4)])
def test_optima_and_fronts_are_those_of_brute_force(features, seed):
    instance = rich_instance(seed, 4, 2, features, limited=False)
    scenarios = mr.Scenarios.lognormal(7, travel=0.7, work=0.7, seed=seed)
    factors = scenarios.factors(instance)
    table = [reference.simulated(instance, routes, *factors) for routes in reference.all_routes(instance)]
    costs = [np.mean([figures["flow_time"] for figures in plan]) for plan in table]
    for name in ("weighted_tardiness", "makespan", "travel_time", "late_stops", "longest_drive", "spread"):
        values = [[figures[name] for figures in plan] for plan in table]
        for objective, plain in statistics(scenarios, EVERY[name], np.quantile(values, 0.15) + 1e-3).items():
            true = list(map(plain, values))
            assert mr.solve(instance, objective=objective, evaluations=2000).objective == pytest.approx(min(true))
            if name != "makespan":
                continue
            limit = (min(true) + true[np.argmin(costs)]) / 2
            least = min(cost for cost, value in zip(costs, true, strict=True) if value <= limit + 1e-9)
            found = mr.solve(
                instance, objective=scenarios.mean("flow_time"), at_most={objective: limit}, evaluations=2000
            )
            assert (found.feasible, found.objective) == (True, pytest.approx(least))
            pairs = sorted(set(zip(np.round(costs, 7), np.round(true, 7), strict=True)))
            front = [pair for k, pair in enumerate(pairs) if all(pair[1] < other[1] for other in pairs[:k])]
            found = mr.front(instance, objectives=[scenarios.mean("flow_time"), objective], evaluations=5000)
            assert found.front.values == pytest.approx(np.array(front), abs=1e-6)


@pytest.mark.parametrize("features", [(), FEATURES[:4], FEATURES])
@pytest.mark.parametrize("name", ["weighted_tardiness", "makespan", "processing_time", "longest_drive", "spread"])
def test_a_drafts_prices_are_what_then_happens(features, name):
    instance, rng = rich_instance(3, 9, 4, features), np.random.default_rng(1)
    plan = mr.Plan.from_tour(instance, rng.permutation(instance.tour_length))
    for objective in statistics(DRAWN, EVERY[name], DRAWN.mean(EVERY[name])(plan)):
        draft = Draft(plan, objective)
        for point in rng.integers(instance.n_points, size=5).tolist():
            cost = draft.cost + draft.removal_costs()[point]
            draft.remove(point)
            assert draft.cost == pytest.approx(cost, abs=1e-6)
            options = draft.insertions(point)
            k = rng.integers(len(options.vehicle))
            draft.insert(point, options.vehicle[k], options.position[k])
            assert [draft.cost, cost + options.added_cost[k]] == pytest.approx([objective(draft.plan())] * 2, abs=1e-6)
            move = (0, 0, draft.size(0) // 2), (2, draft.size(2) // 2, draft.size(2))
            cost = draft.cost + draft.price_move(*move)[0]
            draft.move(*move)
            assert objective(draft.plan()) == pytest.approx(cost, abs=1e-6)


@pytest.mark.parametrize("name", ["weighted_tardiness", "makespan", "travel_time"])
def test_no_bound_rejects_a_move_that_is_within_the_limit(name):
    instance, rng = rich_instance(5, 12, 3, FEATURES[:1]), np.random.default_rng(1)
    plan = mr.solve(instance, "scheduling").plan
    for objective in statistics(DRAWN, name, DRAWN.mean(name)(plan)):
        searcher = Searcher(instance, Objectives(objective))
        searcher.calibrate(plan.tour)
        twin, rough = searcher.twin(), 0
        searcher.load(rng.permutation(instance.tour_length))  # which must leave the twin as it was
        for _ in range(60):
            routes = rng.permutation(3)[:2].tolist()
            move = [
                Segment(v, *sorted(rng.integers(1, len(plan.routes[v]) + 2, size=2).tolist()), False) for v in routes
            ]
            true = price(twin.state, *move, np.inf)
            assert price(twin.state, *move, true + 1e-6) == true
            least = price(twin.state, *move, -np.inf)
            assert least <= true + 1e-6
            rough += least < true - 1e-6
        assert rough or (name, objective.__name__[:4]) == ("travel_time", "mean")
        assert twin.state.terms["total"][0] == pytest.approx(objective(plan))


def test_the_search_finds_its_way_where_the_chance_is_flat():
    instance = mr.generate(points=40, vehicles=6, kind="field")
    level = DRAWN.worst("makespan", 0.5)(mr.solve(instance, objective=DRAWN.mean("makespan"), evaluations=3000).plan)
    result = mr.solve(instance, objective=DRAWN.chance("makespan", level), seeding="none", evaluations=6000)
    assert result.history[0].objective == 1
    assert result.objective < 0.5


def test_a_result_is_judged_on_fresh_scenarios(melbourne, tmp_path):
    worst, late = DRAWN.worst("weighted_completion"), DRAWN.chance("makespan", 30)
    result = mr.solve(melbourne, objective=worst, at_most={late: 0.9}, evaluations=300)
    assert result.fresh == {
        "worst(weighted_completion, 0.05)": worst.estimate(result.plan),
        "chance(makespan, 30)": late.estimate(result.plan),
    }
    estimate = result.fresh[worst.__name__]
    values = DRAWN.fresh(estimate.scenarios).values(result.plan)
    assert estimate.low < estimate.value == pytest.approx(reference.worst_share(values.tolist(), 0.05))
    assert estimate.planned == result.objective
    assert any("holds 2.5 of the 50" in note and "at least 400" in note for note in result.notes)
    assert "on fresh scenarios" in repr(result)
    result.save(path := tmp_path / "plan.json")
    assert mr.load_plan(path, melbourne).metadata["fresh"][0] == estimate._asdict()
    assert pickle.loads(pickle.dumps(result)).fresh == result.fresh
    document = json.loads(path.read_text())
    max(document["routes"], key=lambda route: len(route["points"]))["points"].reverse()
    path.write_text(json.dumps(document))
    with pytest.warns(mr.InputWarning):
        assert "fresh" not in mr.load_plan(path, melbourne).metadata


def test_notes_say_when_a_figure_cannot_be_trusted(melbourne):
    few = mr.Scenarios.lognormal(2, work=0.5)
    limit = mr.solve(melbourne, objective=few.mean("makespan"), evaluations=500).objective
    result = mr.solve(melbourne, at_most={few.chance("makespan", 1.3 * limit): 0}, evaluations=500)
    assert result.feasible
    assert any("over its ceiling of 0" in note for note in result.notes)
    result = mr.solve(melbourne, objective=mr.Scenarios(*few.factors(melbourne)).mean("makespan"), evaluations=100)
    assert not result.fresh
    assert any("no fresh ones" in note for note in result.notes)


def test_each_plan_of_a_front_has_its_fresh_value(melbourne, tmp_path):
    mean = DRAWN.mean("weighted_completion")
    result = mr.front(melbourne, objectives=["processing_time", mean], evaluations=1000)
    assert len(result.front) > 2
    assert result.fresh == [{mean.__name__: mean.estimate(plan)} for plan in result.front]
    result.save(tmp_path / "front.json")
    loaded = mr.load_front(tmp_path / "front.json", melbourne)
    assert loaded.knee().metadata["fresh"] == [mean.estimate(loaded.knee())._asdict()]
    assert loaded.records()[-1][f"fresh {mean.__name__} low"] == result.fresh[-1][mean.__name__].low


def test_every_kind_of_method_takes_them(melbourne):
    def own(run):
        run.evaluate(run.seeds(3))

    mean, ceiling = DRAWN.mean("flow_time"), {DRAWN.worst("makespan", 0.5): 100}
    for method in ("ga-pymoo", "ga-deap", own):
        settings = {} if method is own else {"population": 10}
        result = mr.solve(melbourne, method, objective=mean, at_most=ceiling, evaluations=60, **settings)
        assert result.objective == mean(result.plan)
        assert len(result.fresh) == 2
    problem = pickle.loads(pickle.dumps(MRSRPProblem(melbourne, mean, at_most=ceiling)))
    found = minimize(problem, Memetic(), ("n_eval", 200), seed=1)
    assert found.F[0] == mean(mr.Plan.from_tour(melbourne, found.X))


def test_proofs_refuse_them_by_name(melbourne):
    mean = DRAWN.mean("weighted_completion")
    for prove in (
        lambda: mr.solve(melbourne, "exact", objective=mean),
        lambda: mr.solve(melbourne, "exact", at_most={mean: 900}),
        lambda: mr.front(melbourne, "exact", objectives=[mean, "flow_time"]),
        lambda: bound(melbourne, objective=mean),
    ):
        with pytest.raises(mr.InputError, match=r"mean\(weighted_completion\)"):
            prove()


def test_a_checkpoint_knows_its_scenarios(melbourne, tmp_path):
    def solve(scenarios, generations, **more):
        return mr.solve(melbourne, objective=scenarios.chance("makespan", 22), generations=generations, **more)

    solve(DRAWN, 1, checkpoint=tmp_path / "run.json")
    assert solve(DRAWN, 3, checkpoint=tmp_path / "run.json").plan == solve(DRAWN, 3).plan
    with pytest.raises(mr.InputError, match="scenarios changed"):
        solve(DRAWN.fresh(50), 4, checkpoint=tmp_path / "run.json")


def test_a_function_that_fails_in_a_scenario_is_named(melbourne):
    root = mr.per_route(lambda route, data: np.sqrt(1000 - route.completion[-1]))
    objective = mr.Scenarios(work=[[1] * 17, [1000] * 17]).mean(root)
    with pytest.raises(mr.InputError, match=r"mean\(lambda.* must return a finite number"):
        mr.solve(melbourne, objective=objective, evaluations=50)


def test_a_study_ranks_by_the_same_fresh_scenarios(melbourne, tmp_path):
    study = {"instances": ["melbourne"], "algorithms": ["memetic"], "seeds": 2, "evaluations": 100}
    study |= {"objectives": "worst(flow_time, 0.1)", "at_most": {"chance(makespan, 40)": 0.5}}
    drawing = {"count": 50, "travel": 0.4, "work": 0.3, "correlation": 0.5}
    runs, worst = run_study(study | {"scenarios": drawing}, tmp_path), DRAWN.worst("flow_time", 0.1)
    for run in runs:
        _, *estimate, _, planned = worst.estimate(run.load_plan())
        assert [run.objective, run.fresh_low, run.fresh_high, run.planned_objective] == [*estimate, planned]
        assert run.best_known == min(each.objective for each in runs)
    assert all(words in (tmp_path / "report.html").read_text() for words in ("on fresh scenarios", "Too few scenarios"))
    DRAWN.save(tmp_path / "same.json")
    again = run_study(study | {"scenarios": tmp_path / "same.json"}, tmp_path, report=False)
    assert [(run.file, run.seconds) for run in again] == [(run.file, run.seconds) for run in runs]
    assert read_study(study | {"scenarios": drawing | {"seed": 2}}).cells[0].key not in runs[0].file.name
    with pytest.raises(mr.InputError, match="needs scenarios"):
        read_study(study)
    with pytest.raises(mr.InputError, match="no objective or ceiling uses"):
        read_study(study | {"objectives": "makespan", "at_most": {}, "scenarios": drawing})


def test_the_picture_shows_each_plans_chance_of_exceeding(melbourne):
    plans = {name: mr.solve(melbourne, name).plan for name in ("greedy", "scheduling")}
    ax = plot_distributions(plans, DRAWN, "makespan", Figure().subplots())
    for line, plan in zip(ax.lines[::3], plans.values(), strict=True):
        value, share = line.get_xydata()[20]
        assert share == DRAWN.chance("makespan", value)(plan)
    assert ax.get_legend().get_texts()[0].get_text().startswith("greedy: ")
