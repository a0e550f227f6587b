"""Each part of the default solver, in a test that fails if the part does nothing."""

import itertools

import numpy as np
import pytest

import mrsrp_evo as mr
from mrsrp_evo.algorithms._memetic import ways
from mrsrp_evo.algorithms._memetic.ceilings import meet_ceilings
from mrsrp_evo.algorithms._memetic.directions import Directions
from mrsrp_evo.algorithms._memetic.population import Members
from mrsrp_evo.algorithms._memetic.search import MemeticSearch
from mrsrp_evo.algorithms._memetic.settings import MemeticSettings
from mrsrp_evo.algorithms._memetic.worker import Worker
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.runs._budget import Budget
from mrsrp_evo.runs._run import ActiveRun

SETTINGS = MemeticSettings.parse({})


def worker_and_parents(instance, evaluations=300):
    first, second = (mr.solve(instance, evaluations=evaluations, seed=seed, seeding="none").plan for seed in (1, 2))
    worker = Worker(ActiveRun(instance), SETTINGS.parts(instance), SETTINGS)
    worker.searcher.calibrate(first.tour)
    return worker, first, second


def children(way, instance):
    worker, first, second = worker_and_parents(instance)
    made = []
    for seed in range(12):
        changed = way(worker, first.tour, second.tour, 10**6, np.random.default_rng(seed))
        made.append((mr.Plan.from_tour(instance, worker.searcher.current), set(changed.tolist())))
    return first, second, made


def legs(plan):
    centres = [vehicle.centre for vehicle in plan.instance.vehicles]
    return {leg for c, route in zip(centres, plan.routes, strict=True) for leg in itertools.pairwise((c, *route))}


@pytest.mark.parametrize("way", [ways.route_exchange, ways.edge_assembly])
def test_a_crossover_brings_in_legs_of_the_second_parent_and_says_where(way):
    first, second, made = children(way, mr.generate(points=60, kind="towns"))
    for child, changed in made:
        assert (legs(child) - legs(first)) & legs(second)
        assert changed == {point for _, point in legs(child) - legs(first)}


def test_the_double_bridge_reorders_one_route_by_more_than_a_reversal():
    first, _, made = children(ways.double_bridge, mr.generate(points=80, kind="few"))
    for child, _ in made:
        ((before, after),) = [pair for pair in zip(first.routes, child.routes, strict=True) if pair[0] != pair[1]]
        assert sorted(before) == sorted(after)
    assert any(len({*map(frozenset, legs(child))} - {*map(frozenset, legs(first))}) > 2 for child, _ in made)


def test_the_team_cut_takes_members_from_a_vehicle_and_restores_its_limit():
    """Both vehicles gain by the largest team, so only a cut makes one of them give it up."""
    instance = mr.Instance.from_arrays(
        severity=np.ones(12),
        travel=np.ones((13, 13)),
        vehicle_centre=[0, 0],
        team_demand=[10, 2] * 6,
        processing=[20] * 12,
        reduction=[1] * 12,
    )
    worker, first, _ = worker_and_parents(instance)
    assert [load["r1"] for load in first.loads] == [10, 10]
    worker.searcher.reset_penalties(1000)
    ways.team_cut(worker, first.tour, first.tour, 10**6, np.random.default_rng(1))
    assert sorted(load["r1"] for load in mr.Plan.from_tour(instance, worker.searcher.current).loads) == [2, 10]
    assert (worker.searcher.state.capacity == np.inf).all()


def test_a_reheated_copy_is_annealed_in_one_region():
    instance = mr.generate(points=300, kind="field", tightness=0)
    worker, first, _ = worker_and_parents(instance)
    outcome = worker.offspring(ways.reheat, first.tour, first.tour, 20_000, np.random.default_rng(1))
    child = mr.Plan.from_tour(instance, outcome.tour)
    assert child.objective < first.objective
    assert len(legs(child) & legs(first)) > 200


def test_a_newcomer_is_annealed_and_not_only_descended():
    instance, rng = mr.generate(points=150, kind="towns"), np.random.default_rng(1)
    worker, first, _ = worker_and_parents(instance, evaluations=1)
    worker.searcher.anneal(rng, 1_000_000, 0, 0)
    descended = worker.searcher.best_score
    worker.newcomer(worker.searcher.best, 1_000_000, worker.hot, rng)
    assert worker.searcher.best_score < (descended[0], 0.999 * descended[1]) < (first.violation, first.objective)


def test_the_population_drops_a_near_copy_before_a_worse_plan(melbourne):
    tour = np.arange(melbourne.tour_length)
    near, far = tour[[1, 0, *tour[2:]]], tour[::-1]
    for spacing, survivor in [(0.3, far), (0.0, near)]:
        members = Members(melbourne)
        for cost, member in enumerate([tour, near, far]):
            members.admit(member, (0, cost), 2, spacing)
        assert np.array_equal(members.tours, [tour, survivor])


def test_a_stalled_population_is_renewed_around_its_best(melbourne):
    run = ActiveRun(melbourne, budget=Budget(evaluations=10**6))
    search, sizes = MemeticSearch(run, MemeticSettings.parse({"patience": 1, "population": 3})), []
    for _ in range(15):
        search.step()
        sizes.append(len(search.members.tours))
    assert (3, 1) in itertools.pairwise(sizes)
    assert search.members.scores[0][1] == run.best.values[0]


def test_a_far_ceiling_is_met_before_the_search_begins():
    instance = mr.generate(points=40, kind="field")
    start = mr.solve(instance, "scheduling").plan
    objectives = Objectives("weighted_completion", {"travel_time": 0.6 * start.value("travel_time")})
    run = ActiveRun(instance, objectives=objectives, budget=Budget(evaluations=50_000))
    assert run.record(start.tour)[1] > 0
    (tour,) = meet_ceilings(run, SETTINGS, SETTINGS.parts(instance))
    assert objectives.plan(instance, tour).feasible


def test_a_front_looks_mostly_into_its_widest_gap_and_at_right_angles_to_it(melbourne):
    run = ActiveRun(melbourne, objectives=Objectives(["weighted_completion", "processing_time"]))
    tours = np.array([np.roll(np.arange(melbourne.tour_length), k) for k in range(4)])
    run.record_evaluated(tours, np.array([[100, 200], [101, 199], [102, 198], [200, 150.0]]), np.zeros(4))
    into_gap = [d for d in (Directions(run).gap() for _ in range(40)) if (d.start == tours[3]).all()]
    assert len(into_gap) > 10
    assert into_gap[0].weights @ [98, -48] == pytest.approx(0, abs=0.01)
