"""Scenarios: their factors and files, and a plan's values in them."""

import dataclasses
import json
import pickle

import numpy as np
import pandas as pd
import pytest

import mrsrp_evo as mr
from tests import reference
from tests.cases import FEATURES, ROOT, rich_instance
from tests.own_objectives import EVERY

SAMPLES = ROOT / "tests" / "samples"
pytestmark = pytest.mark.filterwarnings("ignore:no point has a fallback")


@pytest.fixture(scope="module")
def field():
    return mr.generate(points=60, vehicles=6, kind="field")


@pytest.fixture(scope="module")
def pair():
    return mr.Plan(mr.load("paper-n2-v1"), [[0, 1]])


@pytest.mark.parametrize("features", [(), FEATURES[:4], FEATURES])
@pytest.mark.parametrize("seed", range(4))
def test_values_are_those_of_a_plain_simulation(features, seed):
    instance, rng, count = rich_instance(seed, 7, 3, features), np.random.default_rng(seed), 37
    places = 7 + len(instance.centres)
    travel, work = rng.uniform(0, 3, (count, *([places] * 2 if seed % 2 else [7]))), rng.uniform(0, 2, (count, 7))
    scenarios, plan = mr.Scenarios(travel, work), mr.Plan.from_tour(instance, rng.permutation(instance.tour_length))
    simulated = reference.simulated(instance, plan.routes, travel, work)
    for name, objective in (EVERY | {"unserved": "unserved"}).items():
        values = [figures[name] for figures in simulated]
        level = np.mean(values) + 1e-3
        assert scenarios.values(plan, objective) == pytest.approx(values), name
        assert plan.value(scenarios.mean(objective)) == pytest.approx(np.mean(values))
        assert plan.value(scenarios.chance(objective, above=level)) == np.mean(np.array(values) > level)
        for share in (0.01, 0.1, 1):
            assert scenarios.worst(objective, share)(plan) == pytest.approx(reference.worst_share(values, share))


def test_no_factor_opens_a_closed_road_or_closes_an_open_one():
    travel = [[0, 1, 1], [1, 0, np.inf], [1, 1, 0]]
    instance = mr.Instance.from_arrays(severity=[1, 1], travel=travel, vehicle_centre=[0])
    instance = instance.with_timing(travel=lambda leg, data: leg.travel + 1)
    scenarios = mr.Scenarios(travel=[[0, 0], [1000, 1000]])
    assert scenarios.values(mr.Plan(instance, [[1, 0]]), "makespan").tolist() == [2, 2002]
    assert scenarios.values(mr.Plan(instance, [[0, 1]]), "makespan").min() > 2002


def _matrix(points, closed=0.0, scale=1.0):
    rng = np.random.default_rng(1)
    travel = np.where(rng.random((points + 1,) * 2) < closed, np.inf, scale * rng.uniform(1, 9, (points + 1,) * 2))
    np.fill_diagonal(travel, 0)
    return mr.Instance.from_arrays(severity=np.ones(points), travel=travel, vehicle_centre=[0])


@pytest.mark.parametrize("correlation", [0, 0.3, 0.8, 1])
@pytest.mark.parametrize("kind", ["map", "asymmetric", "closed", "no travel"])
def test_drawn_factors_have_their_mean_spread_and_correlation(field, kind, correlation):
    instance = field if kind == "map" else _matrix(30, 0.7 * (kind == "closed"), kind != "no travel")
    travel, work = mr.Scenarios.lognormal(4000, travel=0.4, work=0.1, correlation=correlation).factors(instance)
    n, logs = instance.n_points, np.log(travel)
    assert [travel.mean(), work.mean(), logs.std(), np.log(work).std()] == pytest.approx([1, 1, 0.4, 0.1], abs=0.02)
    times = instance.arrays.travel.min(axis=0)[:n, :n]
    times, found = np.minimum(times, times.T) + np.diag([np.inf] * n), np.corrcoef(logs.T)
    assert np.median(found[range(n), times.argmin(axis=1)]) == pytest.approx(correlation, abs=0.04)
    assert abs(np.corrcoef(travel[:, 0], work[:, 0])[0, 1]) < 0.06
    if kind == "map" and 0 < correlation < 1:
        assert found[times > np.median(times)].mean() < correlation / 3


def test_the_spread_may_differ_by_place(field):
    spreads = np.linspace(0, 0.8, field.n_points)
    by_name = {point.name: spread for point, spread in zip(field.points[::-1], spreads[::-1], strict=True)}
    ways = (spreads, "doubt", by_name, pd.Series(by_name))
    first, *others = (mr.Scenarios.lognormal(3000, work=way).factors(field.with_data(doubt=spreads)) for way in ways)
    assert np.log(first[1]).std(axis=0) == pytest.approx(spreads, abs=0.04)
    assert (first[0] == 1).all()
    assert all(np.array_equal(first, other) for other in others)


def test_fresh_scenarios_share_no_draw(field):
    drawn = mr.Scenarios.lognormal(5, travel=0.3, work=0.3, seed=0)
    sets = [drawn, drawn.fresh(5), drawn.fresh(5, seed=1), drawn.fresh(5).fresh(5), mr.Scenarios.lognormal(5, 0.3, 0.3)]
    rows = [tuple(row) for each in sets for table in each.factors(field) for row in table]
    assert len(set(rows)) == len(rows)
    assert np.array_equal(drawn.fresh(5).factors(field), sets[1].factors(field))
    with pytest.raises(mr.InputError, match="only drawn"):
        mr.Scenarios(work=[[1]]).fresh(5)


def test_intervals_hold_the_true_value_as_often_as_they_claim(pair):
    truth = mr.Scenarios.lognormal(400_000, travel=0.3, work=0.3, seed=1000)
    for make in (lambda s: s.mean("makespan"), lambda s: s.worst("makespan", 0.2), lambda s: s.chance("makespan", 150)):
        true = make(truth)(pair)
        found = [make(mr.Scenarios.lognormal(2, 0.3, 0.3, seed=seed)).estimate(pair, 500) for seed in range(120)]
        assert 0.89 < np.mean([each.low <= true <= each.high for each in found]) < 1


ROWS = [
    {"scenario": "calm"},
    {"scenario": "flood", "point": "P2", "travel": 3, "work": 0.5},
    {"scenario": "flood", "travel": 2},
    {"scenario": "bridge", "from": "P1", "point": "P2", "travel": 10},
]


def _samples():
    return {
        "arrays": mr.Scenarios(travel=np.arange(18).reshape(2, 3, 3), work=pd.DataFrame({"P2": [1, 2], "P1": [3, 4]})),
        "table": mr.Scenarios.from_table(ROWS),
        "drawn": mr.Scenarios.lognormal(3, travel=0.3, work=[0.1, 0.2], correlation=0.5, seed=7).fresh(2),
    }


def test_a_table_lists_only_what_differs(pair, tmp_path):
    pd.DataFrame(ROWS).to_csv(tmp_path / "commas.csv", index=False)
    pd.DataFrame(ROWS).to_csv(tmp_path / "semicolons.csv", index=False, sep=";", decimal=",")
    read = [mr.load_scenarios(tmp_path / name) for name in ("commas.csv", "semicolons.csv")]
    for scenarios in (*read, *map(mr.Scenarios.from_table, (ROWS, pd.DataFrame(ROWS)))):
        assert scenarios.values(pair, "travel_time") == pytest.approx([7.38, 2 * 3.07 + 3 * 4.31, 3.07 + 43.1])
        assert scenarios.values(pair, "processing_time") == pytest.approx([111.89, 60.61 + 51.28 / 2, 111.89])


@pytest.mark.parametrize("name", ["s.json", "s.json.gz", "s.npz"])
def test_saved_scenarios_come_back(pair, tmp_path, name):
    for scenarios in _samples().values():
        scenarios.save(tmp_path / name)
        for copy in (mr.load_scenarios(tmp_path / name), pickle.loads(pickle.dumps(scenarios))):
            assert copy == scenarios
            assert copy.values(pair).tolist() == scenarios.values(pair).tolist()


def test_the_frozen_samples_keep_their_meaning(pair):
    values = json.loads((SAMPLES / "scenarios-v1" / "values.json").read_text())
    for name, wanted in values.items():
        loaded = mr.load_scenarios(SAMPLES / "scenarios-v1" / name)
        assert loaded == _samples()[name.partition(".")[0]]
        assert loaded.values(pair) == pytest.approx(wanted, rel=1e-6)
    assert len(values) == 4


def test_a_file_is_never_unpickled_and_its_faults_are_named(tmp_path):
    np.savez(tmp_path / "objects.npz", work=np.array([[{}]], object))
    (tmp_path / "cut.npz").write_bytes((SAMPLES / "scenarios-v1" / "arrays.npz").read_bytes()[:200])
    (tmp_path / "newer.json").write_text('{"format": "mrsrp-scenarios", "version": 2}')
    (tmp_path / "bad.csv").write_text("scenario,point,work\na,P1,1\na,P2,-1\n")
    causes = {"objects.npz": "plain arrays", "cut.npz": "damaged", "newer.json": "version", "bad.csv": "row 3: work"}
    for name, cause in causes.items():
        with pytest.raises(mr.InputError, match=f"{name}: .*{cause}"):
            mr.load_scenarios(tmp_path / name)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: mr.Scenarios(), "give factors"),
        (lambda: mr.Scenarios(work=[1, 2]), r"shape \(scenarios, points\), got \(2,\)"),
        (lambda: mr.Scenarios(travel=np.ones((2, 3, 4))), "places, places"),
        (lambda: mr.Scenarios(travel=np.ones((2, 2, 2))), r"\(2, 3, 3\) with the centres first"),
        (lambda: mr.Scenarios(work=np.ones((2, 5))), r"needs the shape \(2, 2\)"),
        (lambda: mr.Scenarios(np.ones((2, 2)), np.ones((3, 2))), "2 scenarios, but work has 3"),
        (lambda: mr.Scenarios(work=np.ones((0, 2))), "at least 1"),
        (lambda: mr.Scenarios(work=[[1, -1]]), r"work\[0, 1\] is -1"),
        (lambda: mr.Scenarios(travel=[[np.nan, 1]]), "must be finite"),
        (lambda: mr.Scenarios(travel=[[np.inf, 1]]), "road that fails"),
        (lambda: mr.Scenarios(travel=np.broadcast_to(1.0, (10**5, 10**3, 10**3))), "limit of 50,000,000"),
        (lambda: mr.Scenarios.lognormal(10**9), "limit of 1,000,000"),
        (lambda: mr.Scenarios.lognormal(5, travel=30), "at most 3"),
        (lambda: mr.Scenarios.lognormal(5, work=-1), "negative"),
        (lambda: mr.Scenarios.lognormal(5, work=[0.1]), "1 values"),
        (lambda: mr.Scenarios.lognormal(5, work="doubt"), "unknown column"),
        (lambda: mr.Scenarios.lognormal(5, correlation=2), "from 0 to 1"),
        (lambda: mr.Scenarios.from_table([{"scenario": 1, "point": "P9", "work": 2}]), "unknown point 'P9'"),
        (lambda: mr.Scenarios.from_table([{"scenario": 1, "wrok": 2}]), "Did you mean 'work'"),
        (lambda: mr.Scenarios.from_table([{"scenario": 1, "work": 2}] * 2), "row 2: an earlier row"),
        (lambda: mr.Scenarios.lognormal(5).worst("makespan", share=0), "share must be"),
        (lambda: mr.Scenarios.lognormal(5).mean(lambda plan: 1), "plain Python"),
        (lambda: (s := mr.Scenarios.lognormal(5)).mean(s.mean("makespan")), "over scenarios already"),
    ],
)
def test_bad_input_gets_its_cause(pair, make, cause):
    with pytest.raises(mr.InputError, match=cause):
        make().values(pair)


def test_scenarios_serve_one_instance_after_another(pair):
    scenarios = mr.Scenarios.from_table(ROWS[1:3])
    turned = pair.instance.replace(
        points=[dataclasses.replace(p, name=n) for p, n in zip(pair.instance.points, ("P2", "P1"), strict=True)]
    )
    assert scenarios.values(pair, "travel_time") == pytest.approx([2 * 3.07 + 3 * 4.31])
    assert scenarios.values(mr.Plan(turned, [[0, 1]]), "travel_time") == pytest.approx([3 * 3.07 + 2 * 4.31])
