"""A compiled function is the one that the user sees, and a slip in it is a named error."""

import math
import os
import pickle
import subprocess
import sys
import types

import numba
import numpy as np
import pytest
from numba.extending import register_jitable

import mrsrp_evo as mr
from mrsrp_evo.problems import MRSRPProblem
from mrsrp_evo.search import Draft
from mrsrp_evo.studies import run_study
from tests.waiting import PATIENCE

# Completions are 5 and 9 on the one route.
TWO = mr.Instance.from_arrays(severity=[2, 3], travel=[[0, 5, 7], [5, 0, 4], [7, 4, 0]], vehicle_centre=[0])
PLAN = mr.Plan(TWO, [[0, 1]])


def module(text, **names):
    made = types.ModuleType("theirs")
    vars(made).update(np=np, numba=numba, mr=mr, **names)
    exec(compile(text, "theirs.py", "exec"), vars(made))
    return made


def test_every_kind_of_value_that_a_function_reads_is_followed():
    settings = module("RATE = 1.0\ndef plain(x):\n    return x * RATE")
    theirs = module(
        """
NUMBER, SMALL, LARGE, PAIR, DEEP = 1.0, np.ones(2), np.ones(200_000), (1.0, np.ones(2)), 1.0
@numba.njit("f8(f8)")
def helper(x):
    return x * DEEP
def make(held):
    def cost(route, data):
        return helper(NUMBER * SMALL[1] * LARGE[-1] * PAIR[1][0] * held * settings.RATE * settings.plain(1.0))
    return cost
""",
        settings=settings,
    )
    function = theirs.make(1.0)
    objective = mr.per_route(function)
    assert objective(PLAN) == 1
    theirs.SMALL[1], theirs.LARGE[-1], theirs.PAIR[1][0] = 2, 3, 5
    assert objective(PLAN) == 30
    theirs.NUMBER = 7.0
    assert objective(PLAN) == 210
    theirs.DEEP = 11.0
    assert objective(PLAN) == 2310
    function.__closure__[0].cell_contents = 0.5
    assert objective(PLAN) == 1155
    settings.RATE = 2.0
    assert objective(PLAN) == pickle.loads(pickle.dumps(objective))(PLAN) == 4620


def deadline_of_a_module():
    settings = module("DEADLINE = 6.0")
    text = "late = mr.per_route(lambda route, data: (route.completion > settings.DEADLINE).sum())"
    return settings, module(text, settings=settings).late


def test_a_changed_function_is_another_objective_everywhere(tmp_path):
    settings, late = deadline_of_a_module()
    problem = MRSRPProblem(TWO, late)
    study = {"instances": [TWO], "algorithms": [{"method": "memetic"}], "objectives": [late], "evaluations": 20}

    def values():
        problem._toolkit.local_search(PLAN.tour[None], np.random.default_rng(1))
        searched = problem._toolkit._of_thread.searcher.state.terms["total"][0]
        studied = run_study(study, tmp_path / "study", report=False)[0].objective
        return problem.evaluate(PLAN.tour)[0], searched, Draft(PLAN, late).cost, studied

    assert values() == (1,) * 4
    assert mr.solve(TWO, objective=late, generations=2, checkpoint=tmp_path / "run.json").objective == 1
    settings.DEADLINE = 0.0
    assert values() == (2,) * 4
    assert len(list(tmp_path.glob("study/runs/*.json"))) == 2
    with pytest.raises(mr.InputError, match="another run"):
        mr.solve(TWO, objective=late, generations=4, checkpoint=tmp_path / "run.json")


def test_a_run_keeps_the_globals_of_its_start_and_warns_of_a_change():
    settings, late = deadline_of_a_module()
    with pytest.warns(mr.InputWarning, match="changed during the run"):
        result = mr.solve(TWO, objective=late, evaluations=50, callback=lambda _: setattr(settings, "DEADLINE", 99.0))
    assert result.objective == 1


@numba.njit(parallel=True)
def one_too_far(values):
    total = 0.0
    for k in numba.prange(len(values) + 1):
        total += values[k]
    return total


@register_jitable
def entry(values, k):
    return values[k]


SLIPS = {
    "data.severity[route.points + 1].sum()": r"IndexError.*theirs\.py, line 2",
    "np.ones((2, 2))[route.points, 2].sum()": "IndexError",
    "data.severity[np.ones(3) > 0].sum()": "IndexError",
    "[1.0, 2.0][len(route.points)]": "IndexError",
    "data.severity.flat[2]": "IndexError",
    "one_too_far(route.start)": r"IndexError.*test_own_code\.py",
    "entry(route.start, -3)": "IndexError",
    "np.add(route.start, 1.0, route.start).sum()": "read-only",
    "TABLE[0]": "cannot use 'TABLE'; make it an array",
    "route.end": "a route has only vehicle, points",
    "missing": "the name 'missing' is not defined",
    "sum(x for x in route.start)": "generator expression",
}


@pytest.mark.parametrize("slip", SLIPS)
def test_a_slip_is_a_named_error(slip):
    text = f"def mine(route, data):\n    return {slip}"
    function = module(text, one_too_far=one_too_far, entry=entry, TABLE=[1.0]).mine
    with pytest.raises(mr.InputError, match=f"'mine'.*{SLIPS[slip]}"):
        mr.per_route(numba.njit(function))(PLAN)


def test_right_indices_of_every_form_pass():
    def mine(route, data):
        table = np.arange(6.0).reshape(2, 3)
        return table[..., -3][route.points - 2].sum() + table[None, 1, 2][0] + table[data.severity > 2, 1].sum()

    assert mr.per_route(mine)(PLAN) == 3 + 5 + 4


def test_a_compiled_mutation_is_checked_too():
    mutation = numba.njit(lambda parent, rng: parent[parent + 1])
    with pytest.raises(mr.InputError, match=r"mutation .*IndexError"):
        mr.solve(TWO, mutation=[mutation], crossover=[], generations=20)


def test_a_closed_road_takes_the_longest_open_ones_time_where_a_function_cannot_bear_its_own():
    closed = mr.Instance.from_arrays(severity=[1, 1], travel=[[0, 5, 7], [5, 0, np.inf], [7, 4, 0]], vehicle_centre=[0])
    plan, by_hour = mr.Plan(closed, [[0, 1]]), np.arange(20.0)
    steep = mr.per_plan(lambda plan, data: np.exp(20 * plan.completion[1]))
    tabled = mr.per_route(lambda route, data: by_hour[int(route.completion[-1])])
    assert steep(plan) == pytest.approx(math.exp(20 * 12))
    assert plan.value(lambda plan: math.exp(20 * plan.schedule[0][1].completion)) == pytest.approx(math.exp(20 * 12))
    assert tabled(plan) == 12
    assert mr.solve(closed, objective=tabled, evaluations=50).plan.routes == ((1, 0),)


def test_without_numba_an_objective_runs_as_python_and_the_search_says_why_it_cannot():
    script = """
import mrsrp_evo as mr
instance = mr.Instance.from_arrays(severity=[2], travel=[[0, 5], [5, 0]], vehicle_centre=[0])
print(mr.per_route(lambda route, data: float(repr(route.completion.tolist()[0])))(mr.Plan(instance, [[0]])))
mr.solve(instance)
"""
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(
        [sys.executable, "-c", script], env=environment, capture_output=True, text=True, timeout=PATIENCE
    )
    assert done.stdout == "5.0\n"
    assert "cannot run under NUMBA_DISABLE_JIT" in done.stderr


def any_points(draft, rng):
    return np.random.permutation(draft.n_points)[:4]  # noqa: NPY002


@pytest.mark.parametrize(("ruin", "workers"), [(any_points, 1), (numba.njit(any_points), 2)], ids=["plain", "compiled"])
def test_the_seed_covers_the_global_generators_also_across_a_checkpoint(ruin, workers, tmp_path):
    instance, before = mr.generate(points=12, vehicles=2, seed=1), np.random.get_state()[1].copy()  # noqa: NPY002
    request = {"ruin": [ruin], "workers": workers, "population": 2}

    def tally(**more):
        return [(o["uses"], o["gain"]) for o in mr.solve(instance, **request, **more).details["operators"]]

    tally(generations=2, checkpoint=tmp_path / "run.json")
    assert tally(generations=4, checkpoint=tmp_path / "run.json") == tally(generations=4)
    assert (np.random.get_state()[1] == before).all()  # noqa: NPY002


def test_workers_that_share_a_global_generator_get_a_warning():
    with pytest.warns(mr.InputWarning, match="cannot be repeated"):
        mr.solve(mr.generate(points=12, vehicles=2, seed=1), ruin=[any_points], workers=2, evaluations=300)
