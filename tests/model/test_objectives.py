import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import mrsrp_evo as mr
from mrsrp_evo.problems import MRSRPProblem
from tests import reference
from tests.cases import extended, extended_instances, random_instance, seeds
from tests.own_objectives import EVERY, late_stops

SMALL = extended(random_instance(1, 6, 2, limited=False), 1)


@given(extended_instances(12, 5), seeds)
def test_every_objective_and_closed_roads_agree_with_the_plain_evaluator(instance, seed):
    plan = mr.Plan.from_tour(instance, np.random.default_rng(seed).permutation(instance.tour_length))
    expected = reference.figures(instance, plan.routes)
    assert plan.violation == pytest.approx(expected["violation"])
    assert sum(violation.excess for violation in plan.violations) == pytest.approx(plan.violation)
    if not any(violation.kind == "closed" for violation in plan.violations):
        assert {name: plan.value(goal) for name, goal in EVERY.items()} == pytest.approx(
            {name: expected[name] for name in EVERY}, abs=1e-9
        )


def misspelt(route, data):
    return data.deu[route.points].sum()


def uncompilable(route, data):
    return len(open("file").read())


def not_a_number(route, data):
    return np.nan if len(route.points) > 1 else 0.0


def several(route, data):
    return route.completion


def out_of_range(route, data):
    return data.due[99]


def only_for_long_routes(route, data):
    """The first plans pass, so it is the search that meets the fault."""
    return np.nan if len(route.points) == 6 else -(float(len(route.points)) ** 2)


FAULTS = {
    misspelt: r"reads data\.deu, but the instance has only severity, due",
    uncompilable: "does not compile.*open",
    not_a_number: "finite number",
    several: "must return one number",
    out_of_range: "IndexError",
    only_for_long_routes: "finite number",
}


@pytest.mark.parametrize("function", FAULTS, ids=lambda function: function.__name__)
def test_a_faulty_function_is_named_with_the_cause(function):
    objective = mr.per_route(function)
    for request in ({"objective": objective}, {"objective": objective, "method": "ga-pymoo", "population": 50}):
        with pytest.raises(mr.InputError, match=f"(?s)'{function.__name__}'.*{FAULTS[function]}"):
            mr.solve(SMALL, evaluations=3000, **request)


def test_plain_python_is_refused_by_the_search_with_advice():
    with pytest.raises(mr.InputError, match="per_route"):
        mr.solve(SMALL, objective=lambda plan: plan.objective)


def test_a_problem_with_a_compiled_objective_travels_to_another_process():
    problem, tours = MRSRPProblem(SMALL, [late_stops], at_most={"makespan": 50}), np.arange(7)[None]
    assert pickle.loads(pickle.dumps(problem)).evaluate(tours) == problem.evaluate(tours)


def test_data_changes_the_fingerprint_and_not_the_instance_it_came_from(melbourne):
    with_due = melbourne.with_data(due=range(17))
    assert with_due.data["due"].tolist() == list(range(17))
    assert not melbourne.data
    assert len({melbourne.fingerprint, with_due.fingerprint, melbourne.with_data(due=[1] * 17).fingerprint}) == 3
    assert with_due.with_data(due=None).fingerprint == melbourne.fingerprint
    with pytest.raises(mr.InputError, match=r"due.*17"):
        melbourne.with_data(due=[1, 2])


def test_pandas_takes_plans_fronts_and_results_and_html_keeps_text_as_text(melbourne):
    hostile = SMALL.replace(name="<b>x</b>")
    result, found = mr.solve(hostile, evaluations=500), mr.front(hostile, evaluations=2000)
    stops = pd.DataFrame(result.plan.records())
    assert (stops["severity"] * stops["completion"]).sum() == pytest.approx(result.objective)
    assert (
        pd.DataFrame(found.front.records())[list(found.front.objectives)].to_numpy().tolist()
        == found.front.values.tolist()
    )
    assert pd.DataFrame(result.records())["objective"].iloc[-1] == result.objective
    for shown in (result, result.plan, found, found.front):
        assert "<table" in shown._repr_html_()
        assert "<b>x" not in shown._repr_html_()
