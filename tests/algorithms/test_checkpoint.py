import itertools
import json
import runpy
import shutil
import warnings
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
@pytest.mark.parametrize("key", ["generator", "best", "state", "request"])
def test_a_damaged_checkpoint_gets_a_clear_error(method, key, melbourne, tmp_path):
    path = tmp_path / "run.json"
    mr.solve(melbourne, method, generations=1, checkpoint=path)
    path.write_text(json.dumps(json.loads(path.read_text()) | {key: {}}))
    with pytest.raises(mr.InputError, match=r"run\.json"):
        mr.solve(melbourne, method, generations=3, checkpoint=path)


@pytest.mark.filterwarnings("error")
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


@pytest.mark.parametrize("form", ["functions", "plugins"])
@pytest.mark.parametrize("name", ["solve-memetic", "front-memetic", "solve-ga"])
def test_a_released_checkpoint_with_a_users_functions_resumes_whole(name, form, calls):
    (search, arguments), instance = calls["searches"](form)[name], mr.generate(**calls["INSTANCE"])
    path = Path(f"{name}-{form}.json")
    saved = json.loads(path.read_text())
    plans = {mr.Plan.from_tour(instance, tour) for tour in saved["archive"] or [saved["best"]]}

    with pytest.warns(mr.InputWarning, match="earlier mrsrp-evo wrote it, so the code of its .*objective could not"):
        spent = search(instance, generations=6, checkpoint=path, **arguments)
    assert (set(spent.front) if search is mr.front else {spent.plan}) == plans
    assert (spent.evaluations, [list(step) for step in spent.history]) == (saved["evaluations"], saved["history"])

    with warnings.catch_warnings(action="ignore", category=mr.InputWarning):
        more = search(instance, generations=9, checkpoint=path, **arguments)
    assert (more.generations, more.history[: len(spent.history)]) == (9, spent.history)
    assert more.evaluations > saved["evaluations"]
    assert min(spent.seconds, more.seconds) >= saved["seconds"]


OWN = """
STEP = 1
def turn(parent, rng): return [*parent[STEP:], *parent[:STEP]]
def longest(plan): return STEP * max(map(len, plan.routes))
"""
USES = {
    "mutation": lambda own: {"mutation": ["swap", own("turn")]},
    "objective": lambda own: {"objective": own("longest")},
    "at_most": lambda own: {"at_most": {own("longest"): 99}},
}


@pytest.fixture
def resume(tmp_path):
    """Runs one generation more, with a fresh copy of OWN's functions or plug-ins."""
    generations, file = itertools.count(1), tmp_path / "own.py"

    def search(form, use, text=OWN):
        file.write_text(text)
        own = runpy.run_path(str(file)).get if form == "functions" else lambda name: f"{file}:{name}"
        request = {"population": 4, "generations": next(generations), "checkpoint": tmp_path / "run.json"}
        return mr.solve(case("paper-n8-v4"), "ga-deap", **request, **USES[use](own))

    return search


def edit(path, change):
    document = json.loads(path.read_text())
    change(document)
    path.write_text(json.dumps(document))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", ["functions", "plugins"])
@pytest.mark.parametrize("use", USES)
def test_a_checkpoint_takes_the_same_code_and_refuses_an_edit(form, use, resume, tmp_path):
    first, second = resume(form, use), resume(form, use)
    assert second.history[0] == first.history[0]
    saved = (tmp_path / "run.json").read_bytes()
    with pytest.raises(mr.InputError, match=rf"run\.json: .*the code of its {use} changed"):
        resume(form, use, OWN.replace("STEP = 1", "STEP = 2"))
    assert (tmp_path / "run.json").read_bytes() == saved


def test_a_checkpoint_that_knows_only_a_bare_name_resumes_and_then_knows_the_code(resume, tmp_path):
    text = OWN.replace("(parent, rng)", "(parent, rng, spare=1)")
    first = resume("functions", "mutation", text)
    edit(tmp_path / "run.json", lambda saved: saved.pop("code"))
    edit(tmp_path / "run.json", lambda saved: saved["request"]["settings"].update(mutation=["swap", "turn"]))
    with pytest.warns(mr.InputWarning, match="the code of its mutation could not be checked"):
        assert resume("functions", "mutation", text).history[0] == first.history[0]
    with pytest.raises(mr.InputError, match="the code of its mutation changed"):
        resume("functions", "mutation", text.replace("STEP = 1", "STEP = 2"))


@pytest.mark.parametrize(
    ("form", "answer"),
    [
        ("functions", lambda: pytest.warns(mr.InputWarning, match="another version of Python")),
        ("plugins", lambda: pytest.raises(mr.InputError, match="the code of its mutation changed")),
    ],
)
def test_another_python_excuses_a_functions_digest_but_not_a_plugins(form, answer, resume, tmp_path):
    resume(form, "mutation")
    edit(tmp_path / "run.json", lambda saved: saved["code"].update(python="cpython-27", digests={"mutation": ["0"]}))
    with answer():
        resume(form, "mutation")
