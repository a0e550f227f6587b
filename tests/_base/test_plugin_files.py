"""Plug-ins as users write them: with modules beside them, and as lambdas, partials and closures."""

import functools
import sys

import pytest

import mrsrp_evo as mr
from mrsrp_evo._base.identity import PluginFinder
from mrsrp_evo._base.plugins import load_plugin
from mrsrp_evo.problems import MRSRPProblem
from mrsrp_evo.studies._spec.plugins import usable
from mrsrp_evo.studies._spec.study import read_study


def write_plugin(folder, value):
    (folder / "kit").mkdir(parents=True, exist_ok=True)
    (folder / "kit" / "__init__.py").write_text("from .numbers import VALUE\n")
    (folder / "kit" / "numbers.py").write_text(f"VALUE = {value}\n")
    (folder / "helpers.py").write_text("import kit.numbers\nVALUE = kit.numbers.VALUE\n")
    (folder / "mine.py").write_text(
        "import kit\ndef goal(plan):\n    import helpers\n    return kit.VALUE + helpers.VALUE\n"
    )
    return f"{folder / 'mine.py'}:goal"


def test_each_plugin_imports_the_modules_beside_it(tmp_path):
    path = list(sys.path)
    one, other = (load_plugin("objective", write_plugin(tmp_path / str(value), value)) for value in (1, 2))
    assert (one(None), other(None)) == (2, 4)
    assert sys.path == path
    assert "helpers" not in sys.modules


def test_those_modules_count_in_the_digest_and_travel(tmp_path):
    before, after = (PluginFinder(tmp_path).capture("objective", write_plugin(tmp_path, value)) for value in (1, 2))
    assert before.digest != after.digest
    with usable(before) as (name,):
        assert load_plugin("objective", name)(None) == 2


def shift(parent, rng, by=1):
    return [*parent[by:], *parent[:by]]


def shifting(by):
    def shifted(parent, rng):
        return shift(parent, rng, by)

    return shifted


MUTATIONS = {
    "lambda: p[::-1]": lambda p, rng: p[::-1],
    "lambda: shift(p, rng)": lambda p, rng: shift(p, rng),
    "shift(by=2)": functools.partial(shift, by=2),
    "shift(by=3)": functools.partial(shift, by=3),
    "shifted (by=4)": shifting(4),
    "shifted (by=5) #1": shifting(5),
    "shifted (by=5) #2": shifting(5),
}


def test_operators_get_distinct_readable_names(melbourne):
    result = mr.solve(melbourne, "ga-deap", population=4, generations=1, mutation=list(MUTATIONS.values()))
    assert [score["name"] for score in result.details["operators"][1:]] == list(MUTATIONS)
    assert result.settings["mutation"] == list(MUTATIONS)


def test_a_grid_names_them_too():
    ga = {"method": "ga-deap", "name": "{mutation}", "grid": {"mutation": list(MUTATIONS.values())}}
    study = read_study({"instances": ["melbourne"], "algorithms": [ga]})
    assert [algorithm.name for algorithm in study.algorithms] == list(MUTATIONS)


def test_objectives_get_distinct_names_and_the_instance(melbourne):
    def mean_completion(plan, instance):
        return plan.objectives["flow_time"] / instance.n_points

    problem = MRSRPProblem(melbourne, [lambda plan: plan.objective, lambda plan: len(plan.routes), mean_completion])
    assert problem.objectives == ("lambda: plan.objective", "lambda: len(plan.routes)", "mean_completion")
    values = problem.evaluate(problem.encode(plan := mr.solve(melbourne, "greedy").plan))
    assert values.tolist() == [plan.objective, 4, plan.objectives["flow_time"] / 17]


def test_a_checkpoint_tells_two_partials_apart(melbourne, tmp_path):
    settings = {"population": 4, "generations": 2, "checkpoint": tmp_path / "run.json"}
    mr.solve(melbourne, "ga-deap", mutation=functools.partial(shift, by=2), **settings)
    with pytest.raises(mr.InputError, match="settings changed"):
        mr.solve(melbourne, "ga-deap", mutation=functools.partial(shift, by=3), **settings)
