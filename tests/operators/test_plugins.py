import itertools
import random

import pytest

import mrsrp_evo as mr
from mrsrp_evo.operators import check_operator, on_plans
from tests.cases import ROOT

SHIPPED = [
    ("crossover", "template.py:crossover"),
    ("mutation", "template.py:mutation"),
    ("mutation", "urgent_first.py:urgent_first"),
    ("crossover", "precedence.py:precedence"),
]


@pytest.mark.parametrize(("kind", "name"), SHIPPED)
def test_shipped_plugins_pass_the_checker_and_run_in_both_frameworks(kind, name, melbourne):
    plugin = str(ROOT / "operators" / name)
    assert check_operator(plugin, kind, trials=10) > 0.3
    for method in ("ga-pymoo", "ga-deap"):
        result = mr.solve(melbourne, method, generations=5, population=20, **{kind: plugin})
        assert {score["name"]: score["uses"] for score in result.details["operators"]}[name.split(":")[1]] > 0


def in_place(parent, rng):
    rng.shuffle(parent)
    return parent


def unseeded(parent, rng):
    return random.sample(list(parent), len(parent))


@pytest.mark.parametrize(
    ("operator", "fault"),
    [
        (in_place, "changed a parent"),
        (unseeded, "different children for one seed"),
        (lambda parent, rng: parent[1:], "expected chromosomes of 15 genes"),
        (lambda parent, rng: parent * 0, "not a permutation"),
        (lambda parent, rng: None, "returned None"),
        (lambda parent, rng: 1 / 0, r"ZeroDivisionError.*test_plugins.py, line"),
        (lambda parent: parent, r"must take \(parent, rng\)"),
        (on_plans(lambda parent, rng: parent.routes), "expected a Plan"),
    ],
)
def test_the_checker_names_each_fault(operator, fault):
    with pytest.raises(mr.InputError, match=fault):
        check_operator(operator, "mutation")


def test_a_plugin_can_ask_for_the_instance(melbourne):
    sizes = set()

    def by_severity(parent, rng, instance):
        sizes.add(instance.n_points)
        return parent[::-1]

    mr.solve(melbourne, "ga-pymoo", generations=3, population=10, mutation=by_severity)
    assert sizes == {17}


def test_a_package_entry_point_names_an_operator(tmp_path, monkeypatch):
    (tmp_path / "lab_operators.py").write_text("def flip(parent, rng):\n    return parent[::-1]\n")
    info = tmp_path / "lab-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: lab\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[mrsrp_evo.mutations]\nlab-flip = lab_operators:flip\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert check_operator("lab-flip", "mutation") == 1
    with pytest.raises(mr.InputError, match="Did you mean 'lab-flip'"):
        check_operator("lab-flop", "mutation")


@pytest.mark.parametrize("method", ["memetic", "nsga2-pymoo", "nsga2-deap"])
def test_an_own_objective_makes_a_front(method, melbourne):
    objectives = ["weighted_completion", f"{ROOT / 'operators' / 'template.py'}:objective"]
    front = mr.front(melbourne, method, objectives=objectives, generations=15).front
    sent = [sum(load["surgeons"] + load["health professionals"] for load in plan.loads) for plan in front]
    assert front.values[:, 1].tolist() == sent
    assert len(sent) > 1
    assert all(earlier > later for earlier, later in itertools.pairwise(sent))
