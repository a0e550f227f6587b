"""Waiting, unserved points, unequal vehicles and timing rules, against the plain evaluator."""

import copy
import dataclasses
import json
import pickle
import runpy
import types
import warnings

import numpy as np
import pytest
from hypothesis import given

import mrsrp_evo as mr
from mrsrp_evo.exact import bound
from mrsrp_evo.heuristics._constructive import priority_order
from mrsrp_evo.io import load_front, load_plan
from mrsrp_evo.model._objectives import Objectives
from tests import own_rules, reference
from tests.cases import random_instance, rich_instance, rich_instances, seeds, unservable
from tests.own_objectives import EVERY

LINE = {"severity": [1, 2, 3], "travel": np.abs(np.subtract.outer(range(4), range(4))), "vehicle_centre": [0, 0]}
SLOWDOWN = np.ones(3)


def line(**more):
    return mr.Instance.from_arrays(**LINE, processing=[4, 4, 4], **more)


@given(rich_instances(8, 4), seeds)
def test_any_permutation_is_a_plan_with_the_plain_evaluators_figures(instance, seed):
    tour = np.random.default_rng(seed).permutation(instance.tour_length)
    plan, names, visits = mr.Plan.from_tour(instance, tour), [*list(EVERY)[:7], "unserved"], []
    true, scores = reference.figures(instance, plan.routes), Objectives(names).score(instance, tour[None])
    assert scores.values[0] == pytest.approx([true[name] for name in names])
    assert scores.violation[0] == plan.violation == pytest.approx(true["violation"])
    assert list(plan.objectives.values()) == scores.values[0, :4].tolist()
    reference.evaluate(instance, plan.routes, visits)
    times = [time for stops in plan.schedule for stop in stops for time in (stop.start, stop.completion)]
    assert times == pytest.approx([time for visit in visits for time in visit[3:]])
    assert mr.Plan.from_tour(instance, plan.tour) == plan


def test_a_users_objectives_count_the_unserved_points():
    names = list(EVERY)[7:]
    for seed in range(10):
        instance = rich_instance(seed, 6, 2)
        plan = mr.Plan.from_tour(instance, np.random.default_rng(seed).permutation(instance.tour_length))
        true = reference.figures(instance, plan.routes)
        assert [plan.value(EVERY[name]) for name in names] == pytest.approx([true[name] for name in names])


def test_a_worked_example():
    instance = line(earliest=[3, 0, 0], fallback=[None, 50, 40], work_factor=[0.5, 1], team=[3, 0], reduction=[1, 0, 0])
    plan = mr.Plan(instance, [[0, 1], []])
    assert [(stop.start, stop.processing) for stop in plan.schedule[0]] == [(3, 0.5), (4.5, 2)]
    assert list(plan.objectives.values()) == [3.5 + 2 * 6.5 + 3 * 40, 2.5, 50, 6.5]
    assert (plan.unserved, plan.value("unserved"), plan.loads) == ((2,), 3, [{"r1": 3}, {"r1": 0}])
    assert [record["waiting"] for record in plan.records()] == [2, 0]
    assert mr.Plan.from_tour(instance, [4, 0, 2, 3, 1]).routes == ((), (1, 0))
    with pytest.raises(mr.InputError, match=r"no route serves 'P1'.*fallback"):
        mr.Plan(instance, [[1], [2]])


def test_views_tell_what_is_served_and_read_the_vehicles_data():
    @mr.per_route
    def bill(route, data):
        vehicle, points, _, _, _ = route
        return data.rate[vehicle] * len(points) + (0 if route.served else 1000 * route.completion[-1])

    instance = line(fallback=[9, 8, 7], vehicle_data={"rate": [10, 20]})
    plan = mr.Plan(instance, [[], [1]])
    assert bill(plan) == 9020
    assert bill(mr.Plan(line().with_vehicle_data(rate={"V1": 1, "V2": 2}), [[0, 2], [1]])) == 4
    assert mr.per_plan(lambda plan, data: data.severity[~plan.served].sum())(plan) == 4


def test_defaults_leave_an_instance_as_it_was():
    same = line(earliest=[0, 0, 0], fallback=[np.inf] * 3, work_factor=[1, 1], team=[0, 0]).with_timing(work=None)
    assert (same, same.tour_length, same.to_dict()["version"]) == (line(), 4, 1)
    assert same._arrays is same.arrays


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"earliest": [0, -1, 0]}, r"'P2'.*earliest must not be negative"),
        ({"fallback": [1, 2]}, "fallback must have one entry for each of 3 points"),
        ({"work_factor": [1, np.inf]}, r"'V2'.*work_factor must be finite"),
        ({"team": [[1, 1], [1, 1]]}, "team must have shape"),
        ({"vehicle_data": {"a": [1]}}, "each of 2 vehicles"),
        ({"vehicle_data": {"a": [1, 2]}, "data": {"a": [1, 2, 3]}}, "both have the data 'a'"),
    ],
)
def test_bad_fields_are_named(fields, message):
    with pytest.raises(mr.InputError, match=message):
        line(**fields)


def test_a_file_holds_a_rules_name_and_needs_its_function(tmp_path):
    instance, path = rich_instance(3, 4, 2).with_vehicle_data(rate=[1, 2]), tmp_path / "rich.json"
    instance.save(path)
    document, bare, tour = json.loads(path.read_text()), mr.load(path), np.arange(instance.tour_length)
    assert (document["version"], document["timing"]["work"]["name"]) == (3, "tiring")
    assert bare == instance != instance.with_timing(work=None)
    with pytest.raises(mr.InputError, match=r"work rule 'tiring'.*load\(path, work="):
        bare.evaluate(tour)
    with pytest.raises(mr.InputError, match="is not the work rule 'tiring'"):
        mr.load(path, work=lambda stop, data: stop.work)
    loaded = mr.load(path, work=own_rules.tiring, travel=f"{own_rules.__file__}:rush_hour")
    for twin in (loaded, pickle.loads(pickle.dumps(instance)), copy.copy(instance)):
        assert twin == instance
        assert twin.evaluate(tour).objectives.tolist() == instance.evaluate(tour).objectives.tolist()


def test_plans_and_fronts_list_the_unserved_points(tmp_path):
    instance, path = line(fallback=[9, 8, None]), tmp_path / "plan.json"
    plan = mr.Plan(instance, [[2], []])
    mr.Front(["unserved", "makespan"], [plan]).save(path)
    assert load_front(path, instance).plans == (plan,)
    assert json.loads(path.read_text())["plans"][0]["unserved"] == plan.to_dict()["unserved"] == ["P1", "P2"]
    plan.save(path)
    assert (load_plan(path, instance), load_plan(path, instance).metadata) == (plan, {})
    path.write_text(json.dumps(plan.to_dict() | {"unserved": ["P1", "P3"]}))
    with pytest.raises(mr.InputError, match=r"'P3' is .* also on a route"):
        load_plan(path, instance)
    path.write_text(json.dumps(plan.to_dict() | {"unserved": ["P1"]}))
    with pytest.warns(mr.InputWarning, match="1 more"):
        assert load_plan(path, instance) == plan


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"work": lambda stop, data: 5 - stop.start}, "work rule .* gave -1 for 'V1' at 'P2', where stop.start is 6"),
        ({"travel": lambda leg, data: data.severity[leg.point + 1]}, r"travel rule .* at 'P3'.*out of bounds .* line"),
        ({"travel": lambda leg, data: leg.start}, "reads leg.start, but a leg has only"),
        ({"work": lambda stop: 1}, r"must take \(stop, data\)"),
    ],
)
def test_a_faulty_rule_is_named(rules, message):
    with pytest.raises(mr.InputError, match=message) as caught:
        mr.Plan(line().with_timing(**rules), [[0, 1, 2], []]).value("travel_time")
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_a_rule_keeps_the_values_that_it_read_and_never_sees_a_closed_road():
    def slowed(leg, data):
        return leg.travel * SLOWDOWN[leg.point] * np.exp(leg.departure // 20 * 1000)

    instance = line().replace(travel={"profile1": mr.Travel(np.where(LINE["travel"] == 3, np.inf, LINE["travel"]))})
    before = instance.with_timing(travel=slowed)
    SLOWDOWN[0] += 1
    assert before != instance.with_timing(travel=slowed)
    assert mr.Plan(before, [[0, 1], [2]]).objective == mr.Plan(instance, [[0, 1], [2]]).objective
    assert [broken.resource for broken in mr.Plan(before, [[2, 1, 0], []]).violations] == ["C1 to P3"]


def test_only_points_without_a_fallback_are_obstacles():
    short = {"supply_demand": [9, 2, 2], "supply_stock": [3]}
    assert len(line(**short).obstacles()) == 2
    assert "at the points that have no fallback is 4" in line(**short, fallback=[1, None, None]).obstacles()[0]
    assert line(**short, fallback=[1, 1, None]).obstacles() == []
    assert "on board" in line(team=[3, 3], team_capacity=[2, 2]).obstacles()[0]
    one_is_unusable = {"team": [3, 0], "team_capacity": [2, 2], "supply_demand": [1, 1, 1], "supply_capacity": [2, 2]}
    assert "total capacity is 2" in line(**one_is_unusable).obstacles()[0]
    assert "fallback" in mr.solve(unservable(), "greedy", evaluations=1).notes[-1]


def test_a_run_warns_if_nothing_counts_the_unserved_points():
    instance = rich_instance(1, 3, 2, ["fallback"])
    with pytest.warns(mr.InputWarning, match="counts the unserved"):
        Objectives(["makespan", "travel_time"]).check(instance)
    with pytest.warns(mr.InputWarning, match="counts the unserved"):
        bound(instance, seconds=0.01, objective="travel_time")
    with pytest.warns(mr.InputWarning, match="no point has a fallback"):
        Objectives("unserved").check(random_instance(1, 3, 2))
    with warnings.catch_warnings(action="error"):
        Objectives("makespan", {"unserved": 1}).check(instance)


def test_a_point_of_next_to_no_severity_comes_last_without_a_warning():
    instance = random_instance(1, 3, 1)
    first, *others = instance.points
    slight = dataclasses.replace(first, severity=1e-320)
    with warnings.catch_warnings(action="error"):
        assert priority_order(instance.replace(points=[slight, *others]))[-1] == 0


RULE = """import numpy as np
def slowed(work):
    return work * settings.RATE
def rule(stop, data):
    return slowed(stop.work) + sum([np.sqrt(stop.start) for _ in range(2)])
"""


def under_rule(file, text=RULE, rate=2.0):
    file.write_text(text)
    settings = types.ModuleType("settings")
    settings.RATE = rate
    return line().with_timing(work=(rule := runpy.run_path(str(file), {"settings": settings})["rule"])), rule, settings


def test_a_rules_digest_is_that_of_its_source_and_of_what_it_reads(tmp_path):
    def digest(*given, **named):
        return under_rule(tmp_path / f"{len([*tmp_path.iterdir()])}.py", *given, **named)[0].timing.work.digest

    same = f"start = 7\n\n{RULE}".replace("data):", "data):  # why\n    'What.'")
    assert digest() == digest(same) == "9cebd0059ca96da1b39d"  # under any version of Python
    assert len({digest(), digest(rate=3.0), digest(RULE.replace("*", "+")), digest(RULE.replace("sqrt", "exp"))}) == 4


def test_a_rule_that_is_given_again_reads_a_modules_present_values(tmp_path):
    before, rule, settings = under_rule(tmp_path / "mine.py", "def rule(stop, data):\n    return settings.RATE")
    settings.RATE = 5.0
    plans = [mr.Plan(instance, [[0, 1, 2], []]) for instance in (before, before.with_timing(work=rule))]
    assert [plan.value("processing_time") for plan in plans] == [6, 15]
