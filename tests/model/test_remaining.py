"""A plan divided at a time, against the plain evaluator."""

import dataclasses
import datetime
import json
import math
import pickle

import numpy as np
import pytest

import mrsrp_evo as mr
from mrsrp_evo.io import save_instance
from mrsrp_evo.model._objectives import Objectives
from tests import reference
from tests.cases import FEATURES, enriched, extended, random_instance


def random_plan(instance, rng):
    return mr.Plan.from_tour(instance, rng.permutation(instance.tour_length))


def on_a_map(instance, rng, keys):
    def placed(parts):
        return [dataclasses.replace(p, **dict(zip(keys, rng.uniform(0, 0.2, 2), strict=True))) for p in parts]

    speed = 0.02 if "x" in keys else 2
    travel = {"profile1": mr.Travel(speed=speed, detour=1.3), "profile2": mr.Travel(speed=2 * speed)}
    return instance.replace(centres=placed(instance.centres), points=placed(instance.points), travel=travel)


def just_within_limits(plan, rng):
    """In amounts that floats cannot hold, with each limit at what the plan takes, a hair below it, above, or absent."""
    instance, scale = plan.instance, rng.choice([0.1, 1e9 / 7])

    def scaled(demand):
        return {name: amount * (scale if name.startswith("e") else 1) for name, amount in demand.items()}

    def limits(used):
        return {name: used[name] * rng.choice([1, 1 - 9e-10, 1.7]) for name in used if rng.random() < 0.8}

    instance = instance.replace(points=[dataclasses.replace(p, demand=scaled(p.demand)) for p in instance.points])
    loads = list(zip(instance.vehicles, mr.Plan(instance, plan.routes).loads, strict=True))
    centres = [
        dataclasses.replace(
            c, stock=limits({r: sum(load[r] for v, load in loads if v.centre == c.name) for r in loads[0][1]})
        )
        for c in instance.centres
    ]
    vehicles = [dataclasses.replace(vehicle, capacity=limits(load)) for vehicle, load in loads]
    return mr.Plan(instance.replace(centres=centres, vehicles=vehicles), plan.routes)


def drawn_plan(seed):
    rng = np.random.default_rng(seed)
    instance = random_instance(seed, *rng.integers([1, 1, 0, 0], [11, 5, 3, 3]))
    if seed % 4 > 1:
        instance = on_a_map(instance, rng, ("x", "y") if seed % 4 == 2 else ("lat", "lon"))
    if seed % 5:
        instance = enriched(instance, seed, [feature for feature in FEATURES if rng.random() < 0.6])
    plan = random_plan(instance, rng)
    if seed % 4 == 1:  # closed roads that the plan does not drive
        closed = mr.Plan(extended(instance, seed, 0.1), plan.routes)
        plan = plan if any(violation.kind == "closed" for violation in closed.violations) else closed
    return (just_within_limits(plan, rng) if seed % 3 else plan), rng


def timetable(plan):
    """By the plain evaluator: each stop's vehicle, departure and completion, by name."""
    visits, instance, stops = [], plan.instance, {}
    reference.evaluate(instance, plan.routes, visits)
    clocks = [vehicle.release for vehicle in instance.vehicles]
    for v, point, _, _, completion in visits:
        stops[instance.points[point].name], clocks[v] = (instance.vehicles[v].name, clocks[v], completion), completion
    return stops


def completions(plan):
    return {} if plan is None else {stop["point"]: stop["completion"] for stop in plan.records()}


def test_the_parts_add_up_to_the_whole_and_stay_feasible():
    divided = feasible = 0
    for seed in range(150):
        rest, rng = drawn_plan(seed)
        whole, stops, cost, at = rest, timetable(rest), 0.0, 0.0
        total = reference.evaluate(whole.instance, whole.routes)[0][0]
        for _ in range(3):  # the remainder of a remainder too
            ends = list(completions(rest).values())
            at = max(at, rng.uniform(0, 0.6 * max(ends, default=1)))
            ahead = {name: done for name, (_, departure, done) in stops.items() if departure >= at}
            before, settled, rest = rest, rest.settled(at), rest.remaining(at)
            assert completions(rest) == pytest.approx(ahead), seed
            newly = {name: stops[name][2] for name in completions(before) if name not in ahead}
            assert completions(settled) == pytest.approx(newly), seed
            if rest is None:
                break
            cost += settled.objective if settled else 0
            assert cost + rest.objective == pytest.approx(total, rel=1e-10), seed
            assert rest.feasible or not whole.feasible, seed
            assert min(vehicle.release for vehicle in rest.instance.vehicles) >= at
            if not any(rest.instance.timing):
                assert cost + reference.evaluate(rest.instance, rest.routes)[0][0] == pytest.approx(total), seed
            divided, feasible = divided + 1, feasible + whole.feasible
    assert divided > feasible > 100


def valley(**changes):
    """Three vans share 100 water. `a` needs 30 and has room for 35, `b` needs 10, and `c` is not used."""
    needs = {"p": (20, 2), "q": (10, 4), "r": (10, 1)}
    return mr.Instance(
        resources=[mr.Resource("water", True), mr.Resource("medics", False), mr.Resource("food", True)],
        centres=[mr.Centre("depot", {"water": 100, "medics": 9}, x=0, y=0)],
        vehicles=[mr.Vehicle("a", "depot", capacity={"water": 35}), *(mr.Vehicle(name, "depot") for name in "bc")],
        points=[
            mr.Point(name, 1, {"water": water, "medics": team}, {"medics": 5}, {"medics": 1}, x=10 * k, y=0)
            for k, (name, (water, team)) in enumerate(needs.items(), start=1)
        ],
        travel={"road": mr.Travel(speed=1)},
        **changes,
    )


def test_vehicles_keep_their_team_and_their_share_of_the_supplies():
    plan = mr.Plan(valley(time_unit="h"), [[0, 1], [2], []])
    rest = plan.remaining(at=13)  # when `a` is done at p, and so has not yet set out
    assert rest.named_routes() == {"a": ["q"], "b": [], "c": []}
    assert [(v.centre, v.release, v.team) for v in rest.instance.vehicles] == [
        ("p", 13, {"medics": 4}),
        ("r", 35, {"medics": 1}),
        ("depot", 13, {}),
    ]
    assert {centre.name: centre.stock for centre in rest.instance.centres} == {
        "depot": {"water": 35, "medics": 4},
        "p": {"water": 15, "medics": 4},
        "r": {"water": 20, "medics": 1},
    }
    assert not mr.Plan(rest.instance, [[], [0], []]).feasible  # a team cannot grow
    assert plan.remaining(at=datetime.timedelta(hours=13)) == rest
    assert plan.remaining(at=13.01) is None
    assert plan.settled(at=0) is None
    assert plan.remaining(at=0).instance.fingerprint == plan.instance.fingerprint


@pytest.mark.parametrize("at", [-1, math.nan, "8", None])
def test_a_bad_time_is_refused(at):
    with pytest.raises(mr.InputError, match=r"^at must"):
        mr.Plan(valley(), [[0, 1], [2], []]).remaining(at)


def test_a_passed_fallback_remains_and_a_column_outlasts_its_points(tmp_path):
    instance = valley().with_data(due={"p": 1})
    instance = instance.replace(points=[*instance.points[:2], dataclasses.replace(instance.points[2], fallback=2)])
    rest = mr.Plan(instance, [[0, 1], [], []]).remaining(at=5)
    assert (rest.value("unserved"), rest.value("weighted_tardiness")) == (1, 0)
    save_instance(rest.instance, tmp_path / "rest")
    assert list(mr.load(tmp_path / "rest").data) == ["due"]
    assert not rest.instance.with_data(due=None).data


def test_setting_out_on_a_closed_road_is_pointed_out():
    times = valley().travel_matrix()
    times[0, 1] = np.inf
    with pytest.warns(mr.InputWarning, match="'a' has set out on a closed road"):
        mr.Plan(valley().replace(travel={"road": mr.Travel(times)}), [[0, 1], [2], []]).remaining(at=5)


def test_ceilings_keep_their_slack(tmp_path):
    plan = mr.Plan(valley().with_data(due=[1, 2, 3]), [[0, 1], [2], []])
    names = "weighted_completion", "travel_time", "makespan", "vehicles", "weighted_tardiness"
    limits = {name: plan.value(name) + 1 for name in names} | {(lambda plan: 7.0): 8}
    rest = Objectives("weighted_completion", limits).plan(plan.instance, plan.tour).remaining(at=5)
    assert [(c.value, c.limit) for c in rest.ceilings] == [(28, 29), (10, 11), (28, 36), (1, 2), (26, 27), (7, 8)]
    rest.save(tmp_path / "rest.json")
    assert mr.load_plan(tmp_path / "rest.json", rest.instance).ceilings == rest.ceilings


SLOW = np.arange(20.0)


def nosy(stop, data):
    """It reads a table of its own by point, and the data of all points and vehicles."""
    everything = data.severity.mean() + np.nansum(data.depth) + data.rate.mean()
    return SLOW[stop.point] + stop.position + data.rate[stop.vehicle] + everything


@pytest.fixture(scope="module")
def ruled():
    instance = random_instance(3, 8, 3).with_data(depth={"P1": 4}).with_vehicle_data(rate=[1, 2, 4])
    points = [dataclasses.replace(instance.points[0], fallback=9), *instance.points[1:]]
    return mr.Plan(instance.replace(points=points).with_timing(work=nosy), [[0, 5, 2], [3, 1, 6, 7], [4]])


@pytest.mark.parametrize("name", ["rest.json", "rest.xlsx", "rest"])
def test_rules_go_on_after_saving(ruled, name, tmp_path):
    rest = ruled.remaining(at=15).remaining(at=50)
    assert completions(rest).items() < completions(ruled).items()
    save_instance(rest.instance, tmp_path / name)
    loaded = mr.load(tmp_path / name, work=nosy)
    assert loaded == rest.instance
    assert completions(mr.Plan(loaded, rest.routes)) == completions(rest)


def test_the_search_times_a_remainder_as_the_model_does(ruled):
    instance = ruled.remaining(at=15).instance
    plans = (mr.Plan(instance, routes) for routes in reference.all_routes(instance))
    best = min((plan.violation, plan.objective) for plan in plans)
    found = mr.solve(instance, evaluations=5000).plan
    assert (found.violation, found.objective) == best


def test_rules_go_on_after_editing_and_pickling(ruled):
    rest = ruled.remaining(at=15)
    assert completions(pickle.loads(pickle.dumps(rest))) == completions(rest)
    turned = rest.instance.replace(vehicles=rest.instance.vehicles[::-1])
    assert completions(mr.Plan.from_names(turned, rest.named_routes())) == completions(rest)

    def with_a_new_point(plan):
        instance = plan.instance
        travel = {
            name: mr.Travel(np.pad(way.matrix, (0, 1), constant_values=3)) for name, way in instance.travel.items()
        }
        instance = instance.replace(points=[*instance.points, mr.Point("new", 30)], travel=travel)
        return mr.Plan(instance, [[*plan.routes[0], instance.n_points - 1], *plan.routes[1:]])

    work = [with_a_new_point(plan).schedule[0][-1].processing for plan in (ruled, rest)]
    assert work[0] == work[1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"points": 3}, "expected the lists"),
        ({"points": ["P1"]}, r"points\[0\] must be a list"),
        ({"points": [["P1", {}], ["P1", {}]]}, "duplicate name"),
        ({"points": [["P1", {"height": 1}]]}, "unknown column 'height'"),
        ({"vehicles": [["V1", 0.5]]}, "whole number"),
    ],
)
def test_a_damaged_record_of_the_whole_is_refused(ruled, change, message, tmp_path):
    document = ruled.remaining(at=15).instance.to_dict()
    document["whole"] |= change
    (tmp_path / "rest.json").write_text(json.dumps(document))
    with pytest.raises(mr.InputError, match=f"rest.json: whole: .*{message}"):
        mr.load(tmp_path / "rest.json")
