import csv

import numpy as np
import pytest
from hypothesis import given

import mrsrp_evo as mr
from mrsrp_evo.encodings._dispatch import dispatch
from tests import reference
from tests.cases import ROOT, case, seeds

HEURISTICS = ["greedy", "augmented-greedy", "2-node", "3-node", "scheduling", "monte-carlo"]


def plain_rule(instance, greedy):
    """Algorithms 1 and 4 without limits, on the plain evaluator."""
    points, m = instance.points, instance.n_vehicles
    no_speed_up = instance.replace(points=[mr.Point(p.name, p.severity, p.demand, p.processing) for p in points])
    routes = [[] for _ in range(m)]

    def end(subject, v, route):
        return reference.evaluate(subject, [route if k == v else [] for k in range(m)])[0][3]

    def rank(v, i):
        if greedy:
            return end(no_speed_up, v, [*routes[v], i])
        team = {t: max(points[j].demand[t] for j in [*routes[v], i]) for t in ("r1", "r2")}
        work = max(points[i].processing[t] - points[i].reduction[t] * (team[t] - points[i].demand[t]) for t in team)
        here = len(instance.centres) + routes[v][-1] if routes[v] else v % len(instance.centres)
        return (
            end(instance, v, routes[v])
            + reference.travel_time(instance, None, here, len(instance.centres) + i)
            + max(0, work)
        )

    def urgency(i):
        return -points[i].severity if greedy else sum(points[i].processing.values()) / points[i].severity

    for i in sorted(range(len(points)), key=urgency):
        routes[min(range(m), key=lambda v: round(rank(v, i), 7))].append(i)
    return routes, reference.evaluate(no_speed_up, routes)[0][0]


@given(seeds)
def test_the_rules_match_a_plain_implementation(seed):
    instance = mr.generate(points=14, vehicles=4, centres=2, seed=seed)
    routes, nominal = plain_rule(instance, greedy=True)
    greedy = mr.solve(instance, "greedy")
    assert greedy.plan == mr.solve(instance, "augmented-greedy").plan == mr.Plan(instance, routes)
    assert greedy.details["nominal_objective"] == pytest.approx(nominal)
    assert mr.solve(instance, "scheduling").plan == mr.Plan(instance, plain_rule(instance, greedy=False)[0])


@pytest.mark.parametrize("scenario", [3, 7])
def test_means_are_within_3_percent_of_table_6(scenario):
    with (ROOT / "studies" / "published.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if (row["table"], row["scenario"]) == ("6", str(scenario))]
    published = {row["method"]: float(row["mean"]) for row in rows}
    instances = [mr.generate(scenario, seed=seed) for seed in range(1, 101)]
    for method in HEURISTICS:
        settings = {"repeats": 100} if "node" in method or method == "monte-carlo" else {}
        results = [mr.solve(instance, method, **settings) for instance in instances]
        mean = np.mean([result.details.get("nominal_objective", result.objective) for result in results])
        assert mean == pytest.approx(published[method], rel=0.03)


def test_monte_carlo_draws_evenly_from_the_best_share_of_vehicles():
    release = [5, 0, 9, 1, 7, 1, 8, 2, 6, 4]
    instance = mr.Instance.from_arrays(severity=[1], travel=np.ones((2, 2)), vehicle_centre=[0] * 10, release=release)
    draws = (np.arange(400)[:, None] + 0.5) / 400
    tours = dispatch(instance.arrays, np.zeros((400, 1), int), spread=0.3, draws=draws)
    assert np.bincount(np.argmax(tours == 0, axis=1), minlength=10).tolist() == [0, 100] * 4 + [0, 0]


@pytest.mark.parametrize(
    ("method", "start"), [("2-node", "greedy"), ("3-node", "greedy"), ("monte-carlo", "scheduling")]
)
def test_repeats_improve_on_their_start(method, start):
    instance = case("paper-n40-v6")
    result = mr.solve(instance, method)
    assert result.objective < mr.solve(instance, start).objective
    assert result.evaluations >= 10_000


@pytest.mark.parametrize("method", HEURISTICS)
def test_melbournes_dead_end_is_repaired_and_reported(method, melbourne):
    result = mr.solve(melbourne, method)
    assert result.feasible
    assert "was repaired" in result.notes[0]


def test_k_node_says_when_no_route_is_long_enough():
    result = mr.solve(case("paper-n2-v1"), "3-node")
    assert result.objective == pytest.approx(561.8021, abs=5e-5)
    assert "more than 3 stops" in result.notes[0]
