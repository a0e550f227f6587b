"""`dispatch`, against a plain construction that times every pair with the reference evaluator."""

import math

import numpy as np
import pytest
from hypothesis import given, settings

import mrsrp_evo as mr
from mrsrp_evo.heuristics._pairs import TERMINALS
from mrsrp_evo.heuristics._rules import Rule
from mrsrp_evo.studies import run_study
from tests import reference
from tests.cases import extended_instances, random_instance, unservable

FREE = random_instance(3, 9, 3, limited=False)


def ratio(c):
    return (c.clock + c.travel + c.work) / c.severity


def plain_pairs(instance, routes):
    """The terminals of each pair that adds least to the violation, by vehicle and point."""
    before, found = [], {}
    (weighted, *_), violation = reference.evaluate(instance, routes, before)
    for v, route in enumerate(routes):
        clock = [instance.vehicles[v].release, *(done for w, *_, done in before if w == v)][-1]
        for point in sorted(set(range(instance.n_points)).difference(*routes)):
            visits, longer = [], [*routes[:v], [*route, point], *routes[v + 1 :]]
            values, excess = reference.evaluate(instance, longer, visits)
            leg, start, done = next(visit[2:] for visit in visits if visit[1] == point)
            times = {"clock": clock, "travel": leg, "start": clock + leg, "work": done - start, "completion": done}
            found[v, point] = excess - violation, times | {"added": values[0] - weighted, "stops": len(route)}
    least = min(excess for excess, _ in found.values())
    return {pair: times for pair, (excess, times) in found.items() if excess == least}


@settings(max_examples=60)
@given(extended_instances(max_points=7))
def test_a_rule_sees_what_the_model_says_and_its_least_score_is_taken(instance):
    rng, steps = np.random.default_rng(1), []

    def at_random(pairs):
        steps.append((pairs, rng.random(len(pairs))))
        return steps[-1][1]

    tour, routes = Rule(at_random, instance).draft(), [[] for _ in instance.vehicles]
    for pairs, scores in steps:  # read only now, so they must not have changed since
        expected = plain_pairs(instance, routes)
        assert list(zip(pairs.vehicle, pairs.point, strict=True)) == list(expected)
        timed = np.flatnonzero(pairs.start < instance._closed_time)  # the reference gives a closed road no time
        for k in timed:
            times = expected[pairs.vehicle[k], pairs.point[k]]
            assert {key: getattr(pairs, key)[k] for key in times} == pytest.approx(times, abs=1e-6)
        assert all(getattr(pairs, key).shape == scores.shape for key in TERMINALS)
        routes[pairs.vehicle[scores.argmin()]].append(pairs.point[scores.argmin()])
    assert mr.Plan.from_tour(instance, tour) == mr.Plan(instance, routes)


def test_the_other_terminals_on_a_small_case():
    instance = mr.Instance.from_arrays(
        severity=[1, 2, 4],
        travel=[[0, 1, 2, 3], [9, 0, 4, 5], [9, 6, 0, 7], [9, 8, 2, 0]],
        vehicle_centre=[0, 0],
        supply_demand=[6, 5, 2],
        supply_capacity=[10, 5],
        team_demand=[2, 3, 1],
        processing=[1, 1, 1],
    ).with_data(due=[7, 8, math.nan], work=[0, 1, 0])
    steps = []
    mr.dispatch(instance, lambda c: steps.append(c) or c.point)
    second = steps[1]  # vehicle 0 has served point 0, and has no room for point 1
    expected = {
        "vehicle": [0, 1, 1],
        "point": [2, 1, 2],
        "severity": [4, 2, 4],
        "clock": [2, 0, 0],
        "now": [0, 0, 0],
        "soonest": [4, 3, 4],
        "options": [2, 1, 2],
        "onward": [2, 7, 2],
        "growth": [0, 3, 1],
        "room": [0.2, 0, 0.6],
        "waiting": [2, 2, 2],
        "backlog": [6, 6, 6],
        "due": [math.nan, 8, math.nan],
    }
    for key, values in expected.items():
        assert getattr(second, key) == pytest.approx(values, nan_ok=True), key
    assert second.data["work"].tolist() == [0, 1, 0]


def test_parameters_may_name_terminals_and_data():
    instance = FREE.with_data(due=np.arange(9.0)[::-1])
    named = mr.dispatch(instance, lambda work, clock, travel, *, severity, k=1: k * (clock + travel + work) / severity)
    assert named == mr.dispatch(instance, ratio)
    assert all(list(route) == sorted(route)[::-1] for route in mr.dispatch(instance, lambda due: due).routes)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "rule",
    [
        lambda c: 3,
        lambda c: math.nan,
        lambda c: c.stops * 0 / 0,
        lambda c: np.exp(1e6 + c.work),
        lambda c: np.log(0 * c.work),
        lambda c: np.ma.divide(c.work, 0),
        lambda c: c.work >= 0,
        lambda c: [0] * len(c),
    ],
)
def test_a_rule_that_tells_nothing_apart_takes_the_first_done(rule):
    assert mr.dispatch(FREE, rule) == mr.dispatch(FREE, lambda c: c.start + c.work)


def test_nan_comes_last():
    plan = mr.dispatch(FREE, lambda c: np.where(c.vehicle == 2, 1e300, np.nan))
    assert [len(route) for route in plan.routes] == [0, 0, 9]


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda c: c.work[1:], r"rule 'lambda: c.work\[1:\]' must return a score for each of the 27 pairs"),
        (lambda c: c.work[:, None], r"got the shape \(27, 1\)"),
        (lambda c: None, "must return real numbers, got None"),
        (lambda c: c.work * 1j, "must return real numbers"),
        (lambda c: c.severty, "rule 'lambda: c.severty' failed: .*Did you mean 'severity'"),
        (lambda work, speed: work, "unknown terminal 'speed'"),
        (lambda: 1, r"must take \(pairs\)"),
        (lambda c: c.point.fill(99), "read-only"),
        (3, "rule must be a name or a function"),
        ("nearest", "unknown rule 'nearest'"),
    ],
)
def test_a_bad_rule_is_named(rule, message):
    with pytest.raises(mr.InputError, match=message):
        mr.dispatch(FREE, rule)


def test_a_dead_end_is_repaired_or_marked(melbourne):
    assert not mr.Plan.from_tour(melbourne, Rule(ratio, melbourne).draft()).feasible
    assert mr.dispatch(melbourne, ratio).feasible
    result = mr.solve(melbourne, "dispatch", rule=ratio)
    assert (result.plan, result.evaluations) == (mr.dispatch(melbourne, ratio), 1)
    assert "was repaired" in result.notes[0]
    assert mr.dispatch(unservable(), ratio).violation == 1


def test_a_method_pays_a_step_for_each_pair_and_keeps_nothing_past_its_budget():
    def twice(run):
        mr.dispatch(run.instance, lambda c: -ratio(c))
        mr.dispatch(run.instance, ratio)

    each = 3 * sum(range(1, 10)) // 9
    whole, cut = (mr.solve(FREE, twice, evaluations=budget) for budget in (1000, each + 5))
    assert (whole.evaluations, whole.plan) == (2 * each, mr.dispatch(FREE, ratio))
    assert cut.evaluations == each + 5
    assert cut.objective > whole.objective


def test_a_rule_in_a_file_serves_a_study_of_any_objective(tmp_path):
    (tmp_path / "mine.py").write_text("def near(travel):\n    return travel\n")
    algorithms = [{"method": "dispatch", "name": "near", "rule": f"{tmp_path / 'mine.py'}:near"}, "dispatch"]
    study = {"instances": ["melbourne"], "algorithms": algorithms, "seeds": 1, "objectives": ["travel_time"]}
    found = {run.algorithm: run.objective for run in run_study(study, tmp_path / "out", report=False)}
    assert found["near"] == mr.dispatch(mr.load("melbourne"), lambda c: c.travel).value("travel_time")
    assert found["near"] != found["dispatch"]
    with pytest.raises(mr.InputError, match="cannot keep the ceiling on makespan"):
        mr.solve(FREE, "dispatch", at_most={"makespan": 5})
