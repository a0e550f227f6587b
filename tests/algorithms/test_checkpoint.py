import itertools
import json
import runpy
import shutil
from pathlib import Path

import pytest

import mrsrp_evo as mr
from tests.cases import SAMPLES, case

ELABORATE = {
    "mutation": ["swap", "ruin-and-recreate"],
    "adaptive": True,
    "constraints": "adaptive",
    "local_search": 0.1,
}
RUNS = [
    (mr.solve, "memetic", {}),
    (mr.front, "memetic", {}),
    *(
        (search, method, {"population": 14} | extra)
        for search, methods in [
            (mr.solve, ["ga-pymoo", "ga-deap"]),
            (mr.front, ["nsga2-pymoo", "nsga2-deap", "nsga3", "sms-emoa", "moead"]),
        ]
        for method in methods
        for extra in ({}, ELABORATE)
    ),
]


def outcome(result):
    plans = result.front.plans if hasattr(result, "front") else result.plan
    uses = [(score["uses"], score["improvements"]) for score in result.details.get("operators", [])]
    history = [(step.evaluations, step.objective) for step in result.history]
    return plans, result.evaluations, result.generations, history, uses, result.details.get("diversity")


@pytest.mark.parametrize(("search", "method", "settings"), RUNS)
def test_a_run_extended_by_generations_equals_an_unbroken_one(search, method, settings, tmp_path):
    instance, path = case("field-n15-v5"), tmp_path / "run.json"
    search(instance, method, generations=5, checkpoint=path, **settings)
    resumed = search(instance, method, generations=12, checkpoint=path, **settings)
    assert outcome(resumed) == outcome(search(instance, method, generations=12, **settings))


@pytest.mark.parametrize(("search", "method", "settings"), RUNS)
def test_an_interrupted_run_resumes_to_the_same_end(search, method, settings, tmp_path):
    instance, path, calls = case("field-n15-v5"), tmp_path / "run.json", itertools.count()
    budget = {"evaluations": 30_000 if method == "memetic" else 3000 if "local_search" in settings else 300}
    unbroken = search(instance, method, stop=lambda: next(calls) < 0, **budget, **settings)
    halfway, calls = next(calls) // 2, itertools.count()
    assert search(
        instance, method, checkpoint=path, stop=lambda: next(calls) > halfway, **budget, **settings
    ).interrupted
    assert 0 < json.loads(path.read_text())["evaluations"] < unbroken.evaluations
    assert outcome(search(instance, method, checkpoint=path, **budget, **settings)) == outcome(unbroken)


def test_another_runs_checkpoint_is_refused_and_kept(melbourne, tmp_path):
    path = tmp_path / "run.json"
    mr.solve(melbourne, generations=2, checkpoint=path)
    saved = path.read_bytes()
    with pytest.raises(mr.InputError, match=r"run\.json.*seed changed"):
        mr.solve(melbourne, generations=4, seed=2, checkpoint=path)
    assert path.read_bytes() == saved


@pytest.mark.parametrize("method", ["memetic", "ga-pymoo", "ga-deap"])
@pytest.mark.parametrize("key", ["generator", "best", "state"])
def test_a_damaged_checkpoint_gets_a_clear_error(method, key, melbourne, tmp_path):
    path = tmp_path / "run.json"
    mr.solve(melbourne, method, generations=1, checkpoint=path)
    path.write_text(json.dumps(json.loads(path.read_text()) | {key: {}}))
    with pytest.raises(mr.InputError, match=r"run\.json"):
        mr.solve(melbourne, method, generations=3, checkpoint=path)


@pytest.mark.parametrize(
    ("search", "method", "settings"),
    [
        (mr.solve, "memetic", {}),
        (mr.front, "memetic", {}),
        (mr.solve, "ga-deap", {"population": 6}),
        (mr.front, "nsga3", {"population": 6}),
    ],
)
def test_frozen_version_1_checkpoints_resume(search, method, settings, tmp_path):
    path = shutil.copy(SAMPLES / "checkpoint-v1" / f"{search.__name__}-{method}.json", tmp_path)
    with open(path) as file:
        saved = json.load(file)
    result = search(case("paper-n8-v4"), method, generations=5, checkpoint=path, **settings)
    assert [list(step) for step in result.history[: len(saved["history"])]] == saved["history"]
    assert (saved["generations"], result.generations) == (3, 5)


def test_a_checkpoint_goes_on_with_the_default_operators_that_began_it(tmp_path):
    path = shutil.copy(SAMPLES / "checkpoint-v1" / "front-nsga3.json", tmp_path)
    old = mr.front(case("paper-n8-v4"), "nsga3", generations=5, population=6, checkpoint=path)
    new = mr.front(case("paper-n8-v4"), "nsga3", generations=5, population=6)
    assert (old.settings["crossover"], new.settings["crossover"]) == ("partially-matched", "best-cost-route")
    assert old.details["operators"][0]["name"] == "partially-matched"
    assert old.details["operators"][0]["uses"] > 12


def test_a_checkpoint_cannot_name_an_operator_of_its_own(tmp_path):
    text = (SAMPLES / "checkpoint-v1" / "front-nsga3.json").read_text()
    (path := tmp_path / "run.json").write_text(text.replace("partially-matched", "mine.py:cross"))
    with pytest.raises(mr.InputError, match=r"run\.json: the checkpoint is damaged"):
        mr.front(case("paper-n8-v4"), "nsga3", generations=5, population=6, checkpoint=path)


@pytest.fixture
def calls(tmp_path, monkeypatch):
    """What made the second release's checkpoints with a user's functions, in a copy of their folder."""
    monkeypatch.chdir(shutil.copytree(SAMPLES / "own-code-v1", tmp_path / "moved"))
    return runpy.run_path("calls.py")


@pytest.mark.filterwarnings("ignore:.*could not be checked")
@pytest.mark.parametrize("form", ["functions", "plugins"])
@pytest.mark.parametrize("name", ["solve-memetic", "front-memetic", "solve-ga"])
def test_a_released_checkpoint_with_a_users_functions_resumes_whole(name, form, calls):
    (search, arguments), instance = calls["searches"](form)[name], mr.generate(**calls["INSTANCE"])
    path = Path(f"{name}-{form}.json")
    saved = json.loads(path.read_text())
    plans = {mr.Plan.from_tour(instance, tour) for tour in saved["archive"] or [saved["best"]]}

    spent = search(instance, generations=6, checkpoint=path, **arguments)
    assert (set(spent.front) if search is mr.front else {spent.plan}) == plans
    assert (spent.evaluations, [list(step) for step in spent.history]) == (saved["evaluations"], saved["history"])

    more = search(instance, generations=9, checkpoint=path, **arguments)
    assert (more.generations, more.history[: len(spent.history)]) == (9, spent.history)
    assert more.evaluations > saved["evaluations"]
    assert min(spent.seconds, more.seconds) >= saved["seconds"]
