"""Plans of a changed instance as starts, wherever plans are starts."""

import dataclasses
import json

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

import mrsrp_evo as mr
from mrsrp_evo.algorithms import Memetic
from mrsrp_evo.exact import bound
from mrsrp_evo.heuristics._starts import fitted
from mrsrp_evo.problems import MRSRPProblem, deap_toolbox, pymoo_operators
from tests import reference
from tests.cases import rich_instance

CASE = mr.generate(kind="field", points=8, vehicles=3, tightness=0, seed=2)
OLD = mr.Plan(CASE.replace(points=CASE.points[:7], name="old"), [[3, 0, 5], [6, 1], [2, 4]])
NEW = CASE.replace(points=CASE.points[:0:-1], vehicles=CASE.vehicles[::-1])
SAID = r"matched by names, from 'old'. Points inserted: 1 \('P8'\); points dropped, since they are gone: 1 \('P1'\)\.$"


def fit(instance, plan, said):
    with pytest.warns(mr.InputWarning, match=said):
        return fitted(instance, [plan])[0]


@pytest.fixture(scope="module")
def patched():
    return fit(NEW, OLD, SAID)


def test_a_new_point_goes_where_it_costs_least_and_the_rest_stays(patched):
    kept = [[NEW.points.index(CASE.points[i]) for i in route if i] for route in OLD.routes[::-1]]
    assert [[i for i in route if i] for route in patched.routes] == kept
    ways = [[*kept[:v], [*r[:k], 0, *r[k:]], *kept[v + 1 :]] for v, r in enumerate(kept) for k in range(len(r) + 1)]
    assert patched.objective == pytest.approx(min(reference.evaluate(NEW, way)[0][0] for way in ways))


def test_lost_vehicles_closed_roads_and_lower_limits_are_coped_with():
    old = OLD.instance
    assert fit(old.replace(vehicles=old.vehicles[1:]), OLD, r"Vehicles gone.*: 1 \('V1'\)").feasible
    times = old.travel_matrix()
    times[len(old.centres) + 3, len(old.centres)] = np.inf
    closed = old.replace(travel=dict.fromkeys(old.travel, mr.Travel(times)))
    assert fit(closed, OLD, r"road to them is closed: 1 \('P1'\)").feasible
    supply, load = old.resource_columns[-1], OLD.loads[0]
    smaller = [dataclasses.replace(vehicle, capacity={supply: load[supply] - 1}) for vehicle in old.vehicles]
    assert fit(old.replace(vehicles=[smaller[0], *old.vehicles[1:]]), OLD, "Plans repaired: 1").feasible
    assert not fit(old.replace(vehicles=smaller[:1]), OLD, "plans still infeasible: 1").feasible
    assert fit(old.with_data(due=[1] * 7), OLD, "No route had to change").routes == OLD.routes


def test_an_unserved_point_stays_so_while_it_has_a_fallback():
    old = rich_instance(3, 6, 2, ["fallback"], limited=False)
    plan = mr.Plan(old, [[0, 1], [2]])
    new = old.replace(points=[*old.points[:5], dataclasses.replace(old.points[5], fallback=None)])
    assert fit(new, plan, r"Points inserted: 1 \('P6'\)\.").unserved == (3, 4)


def by_seeds(run, plans):
    run.seeds(1, plans)


def by_draft(run, plans):
    return run.draft(plans[0])


def by_evaluation(run, plans):
    run.evaluate(plans)


@pytest.mark.parametrize("method", ["memetic", "ga-pymoo", "ga-deap", by_seeds, by_draft, by_evaluation])
def test_a_method_starts_from_it_and_says_so(method, patched):
    settings = {"seeding": "none", "evaluations": 1} if isinstance(method, str) else {}
    result = mr.solve(NEW, method, plans=[OLD], **settings)
    assert result.objective <= patched.objective
    assert sum("points dropped" in note for note in result.notes) == 1


def test_fronts_and_proofs_start_from_it(patched):
    start = mr.Front(["weighted_completion", "flow_time"], [OLD], [[OLD.objective, OLD.value("flow_time")]])
    results = [
        mr.front(NEW, plans=start, evaluations=50),
        mr.front(NEW, "nsga2-pymoo", objectives=["flow_time", lambda plan: plan.objective], plans=OLD, evaluations=50),
        mr.front(NEW, "exact", plans=[OLD], warm_start=False),
        mr.solve(NEW, "exact", plans=[OLD], warm_start=False, formulation="routes"),
    ]
    assert all(any("points dropped" in note for note in result.notes) for result in results)
    assert results[-1].history[1].objective == patched.objective
    with pytest.warns(mr.InputWarning, match=SAID):
        assert bound(NEW, plan=OLD).lower_bound == pytest.approx(results[-1].objective, rel=1e-5)


def test_the_adapters_start_from_it_and_warn(patched):
    problem = MRSRPProblem(NEW)
    with pytest.warns(mr.InputWarning, match=SAID):
        toolbox = deap_toolbox(problem, plans=[OLD])
    assert problem.decode(toolbox.population(n=3)[0]) == patched
    with pytest.warns(mr.InputWarning, match=SAID):
        operators = pymoo_operators(problem, plans=[OLD])
    assert problem.decode(minimize(problem, GA(pop_size=1, **operators), ("n_gen", 1)).X) == patched
    with pytest.warns(mr.InputWarning, match=SAID):
        result = minimize(problem, Memetic(plans=[OLD], seeding="none"), ("n_eval", 1), seed=1)
    assert result.F[0] <= patched.objective


@pytest.mark.parametrize("method", ["memetic", "ga-deap", "exact", by_draft])
def test_a_plan_that_shares_no_point_is_refused(method, melbourne):
    with pytest.raises(mr.InputError, match=r"another instance \('old'\): it names no point of 'melbourne'"):
        mr.solve(melbourne, method, plans=[OLD])


def test_loading_stays_strict(tmp_path):
    (tmp_path / "plan.json").write_text(json.dumps(OLD.to_dict()))
    with pytest.raises(mr.InputError, match="unknown point 'P1'"):
        mr.load_plan(tmp_path / "plan.json", NEW)
